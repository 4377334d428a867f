// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of the precoder, channel and noise blocks. In numpy each takes several passes over the
// samples, and every pass hands the GIL to another block's thread.

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace py = pybind11;

namespace
{

using Sample = std::complex<float>;
using Samples = py::array_t<Sample, py::array::c_style>;

constexpr py::ssize_t floats_in_cache = 4096;

const float* axes_of(const Samples& samples, py::ssize_t count)
{
    if (samples.size() != count)
        throw std::invalid_argument("the arrays' sizes do not match");
    return reinterpret_cast<const float*>(samples.data());
}

/// Writes or adds gain * in. The product is spelt out, as std::complex's does not vectorise.
template <bool adding>
void multiply(const float* in, Sample gain, float* out, py::ssize_t floats)
{
    const float a = gain.real(), b = gain.imag();
    for (py::ssize_t i = 0; i < floats; i += 2) {
        const float real = a * in[i] + -b * in[i + 1], imag = a * in[i + 1] + b * in[i];
        out[i] = adding ? out[i] + real : real;
        out[i + 1] = adding ? out[i + 1] + imag : imag;
    }
}

/// Writes the sum over k of gains[k] * inputs[k] into `output`.
void weighted_sum(const std::vector<Samples>& inputs, const std::vector<Sample>& gains,
                  Samples output)
{
    if (inputs.empty() || inputs.size() != gains.size())
        throw std::invalid_argument("each input needs a gain");
    std::vector<const float*> streams;
    for (const Samples& input : inputs)
        streams.push_back(axes_of(input, output.size()));
    float* out = reinterpret_cast<float*>(output.mutable_data());
    const py::ssize_t total = 2 * output.size();

    py::gil_scoped_release unlocked;
    for (py::ssize_t start = 0; start < total; start += floats_in_cache) {
        const py::ssize_t floats = std::min(floats_in_cache, total - start);
        multiply<false>(streams[0] + start, gains[0], out + start, floats);
        for (std::size_t k = 1; k < streams.size(); ++k)
            multiply<true>(streams[k] + start, gains[k], out + start, floats);
    }
}

/// Steele, Lea and Flood's SplitMix64 generator.
struct random_bits {
    std::uint64_t state;

    std::uint64_t operator()()
    {
        std::uint64_t bits = state += 0x9e3779b97f4a7c15;
        bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
        return bits ^ (bits >> 31);
    }

    /// Uniform, above 0 and up to 1.
    double uniform() { return double(((*this)() >> 11) + 1) * 0x1p-53; }
};

/// Standard normal draws by Marsaglia and Tsang's ziggurat method. The bell is covered by layers of
/// equal area. A point in a random layer is taken at once if it lies under the layer above.
class ziggurat
{
public:
    ziggurat()
    {
        const double tail_area = std::sqrt(M_PI / 2) * std::erfc(tail_start / M_SQRT2);
        const double area = tail_start * bell(tail_start) + tail_area;
        double width = tail_start;
        d_widths[0] = float(area / bell(width));
        for (int layer = 1; layer < layers; ++layer) {
            d_widths[layer] = float(width);
            width = std::sqrt(-2 * std::log(std::min(bell(width) + area / width, 1.0)));
        }
    }

    /// A draw from 32 random `bits`. About one in seventy needs more, from `random`.
    float operator()(std::uint32_t bits, random_bits& random) const
    {
        for (;; bits = std::uint32_t(random())) {
            const unsigned layer = bits % layers;
            const float x = (float(std::int32_t(bits) >> 8) + 0.5f) * 0x1p-23f * d_widths[layer];
            if (std::abs(x) < d_widths[layer + 1])
                return x;
            if (layer == 0)
                return std::copysign(tail(random), x);
            const double low = bell(d_widths[layer]), high = bell(d_widths[layer + 1]);
            if (low + random.uniform() * (high - low) < bell(x))
                return x;
        }
    }

private:
    static constexpr int layers = 256;
    static constexpr double tail_start = 3.6541528853610088; // where that many layers close

    static double bell(double x) { return std::exp(-x * x / 2); }

    static float tail(random_bits& random)
    {
        while (true) {
            const double excess = -std::log(random.uniform()) / tail_start;
            if (random.uniform() < bell(excess))
                return float(tail_start + excess);
        }
    }

    std::array<float, layers + 1> d_widths{};
};

/// Writes `input` plus Gaussian noise of power scale² into `output`. Returns the generator's state.
std::uint64_t add_gaussian(const Samples& input, float scale, std::uint64_t state, Samples output)
{
    static const ziggurat normal;
    const float* in = axes_of(input, output.size());
    float* out = reinterpret_cast<float*>(output.mutable_data());
    const py::ssize_t floats = 2 * output.size();

    py::gil_scoped_release unlocked;
    const float deviation = scale * float(M_SQRT1_2);
    random_bits random{state};
    for (py::ssize_t i = 0; i < floats; i += 2) {
        const std::uint64_t bits = random();
        out[i] = in[i] + deviation * normal(std::uint32_t(bits), random);
        out[i + 1] = in[i + 1] + deviation * normal(std::uint32_t(bits >> 32), random);
    }
    return random.state;
}

} // namespace

PYBIND11_MODULE(_channel_loops, module)
{
    module.def("weighted_sum", weighted_sum);
    module.def("add_gaussian", add_gaussian);
}
