// SPDX-License-Identifier: GPL-3.0-or-later
// c++ -std=c++17 -pthread -I .venv/include examples/cpp/nearest.cc .venv/lib/libgnuradio-oac.a

#include <gnuradio/oac/nearest_point.h>

#include <iostream>
#include <vector>

int main()
{
    const std::vector<std::complex<float>> points{{1, 1}, {-1, 1}, {-1, -1}, {1, -1}};
    const std::vector<std::complex<float>> samples{{0.9f, 1.2f}, {-0.1f, -3}, {40, -0.5f}};
    const gr::oac::nearest_point index(points.data(), points.size());

    std::vector<std::int32_t> found(samples.size());
    index.query(samples.data(), samples.size(), found.data());
    for (const auto point : found)
        std::cout << point << '\n';
}
