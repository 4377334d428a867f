// SPDX-License-Identifier: GPL-3.0-or-later
// The kernel against brute force, in plain C++ so that scripts/sanitize can instrument all of it.

#include <gnuradio/oac/nearest_point.h>
#include <gnuradio/oac/posterior.h>
#include <gnuradio/oac/spectrum.h>

#include <cstdio>
#include <random>

using namespace gr::oac;
using point = std::complex<float>;

namespace
{
std::mt19937 engine(1);

std::vector<point> draw(std::size_t count, int shape, float scale)
{
    std::normal_distribution<float> normal;
    std::vector<point> points(count);
    for (auto& p : points) {
        const float a = normal(engine), b = normal(engine);
        const point shapes[] = {{a, b},
                                {std::round(3 * a), std::round(3 * b)},
                                {a, 0.7f * a},
                                std::polar(1.0f, 3 * a),
                                {a / (b * b + 1e-6f), b}};
        p = scale * shapes[shape];
    }
    return points;
}

bool search_is_exact(const std::vector<point>& points, std::size_t slots, float scale,
                     const axis_cost& cost, bool portable)
{
    auto samples = draw(slots * 203, 4, scale);
    samples[0] = {NAN, 0}, samples[slots] = {0, INFINITY}, samples[2 * slots] = {3e38f, -3e38f};
    const std::size_t count = points.size() / slots;
    std::vector<std::int32_t> found(203);
    nearest_point(points.data(), count, slots, cost, portable)
        .query(samples.data(), 203, &found[0]);
    const auto total = [&](std::size_t i, std::size_t j) {
        double sum = 0;
        for (std::size_t slot = 0; slot < slots; ++slot) {
            const std::complex<double> a = samples[i * slots + slot], b = points[j * slots + slot];
            sum += cost((a - b).real()) + cost((a - b).imag());
        }
        return sum;
    };
    for (std::size_t i = 2; i < found.size(); ++i) {
        const double chosen = total(i, found[i]);
        for (std::size_t j = 0; j < count; ++j)
            if (total(i, j) < chosen * (1 - 1e-12) - 1e-14)
                return false;
    }
    return found[0] == -1 && found[1] == -1;
}

/// Two points, with a decision grid that holds one constant on part of the plane.
bool posterior_is_right(rule choice)
{
    const cloud sums{1, {{-1, 0}, {1, 0}}, {0, 0}, {0, 1}, {0, 0}, {0, 1}, {0, 1}};
    const std::vector<float> ones(36, 1);
    const posterior_decoder decoder(sums, {}, choice,
                                    {{50, 0}, {1, 1}, {2, 2}, 2, ones, ones, 0, 1});
    const point samples[] = {{0.25f, 0}, {50.5f, 0.5f}, {52.9f, 2.9f}, {NAN, 0}, {-1e5f, 0}};
    double estimates[5], errors[5];
    decoder.decode(samples, 5, estimates, errors);
    const double expected = choice == rule::mean ? 1 / (1 + std::exp(-1.0)) : 1;
    return std::abs(estimates[0] - expected) < 1e-9 && errors[1] == 1 && estimates[2] == 1 &&
           std::isnan(estimates[3]) && estimates[4] == 0;
}

/// With no decision grid and slight noise, a sample on a point decodes to that point's value.
bool near_points_are_found(rule choice, int shape, float scale)
{
    cloud sums{1, draw(300, shape, scale), {}, {}, {}, {}, {0, 1}};
    for (const point p : sums.points) {
        sums.classes.push_back(p.real() > 0.1f * scale);
        sums.means.push_back(sums.classes.back());
    }
    sums.log_weights = sums.variances = std::vector<double>(300, 0.0);
    auto samples = sums.points;
    samples.insert(samples.end(), {{NAN, 0}, {0, -INFINITY}, {50 * scale, 0}});
    std::vector<double> estimates(samples.size()), errors(samples.size());
    posterior_decoder(sums, {axis_cost::kind::squared, 1e-6 * scale, 2, 1, {}}, choice)
        .decode(samples.data(), samples.size(), estimates.data(), errors.data());
    return std::equal(sums.means.begin(), sums.means.end(), estimates.begin()) &&
           std::isnan(estimates[300]) && std::isnan(estimates[301]) && estimates[302] == 1;
}

/// Where every wave is 1, the first spectrum is the total chance and no symbol has a slope.
bool spectrum_is_right(spectrum_terms::kind form, std::size_t columns)
{
    using complex = std::complex<double>;
    std::vector<double> scores{0, 1};
    if (form == spectrum_terms::kind::partial_powers)
        scores = {0, 1, -1, 1};
    const spectrum_terms terms{form, 5, 2, 2, {0.5, 0.5}, {0.5, 0.5, 1e-9, 1 - 1e-9}, scores};
    const plane_waves waves{{0, 1, 2},
                            std::vector<double>(columns, 1.0),
                            std::vector<complex>(6, 1.0),
                            std::vector<complex>(2 * columns, 1.0)};
    std::vector<complex> spectra(2 * 3 * columns);
    double slopes[4];
    terms.evaluate(waves, spectra.data());
    terms.gradient(waves, spectra.data(), slopes);
    return std::abs(spectra[3 * columns - 1] - 1.0) < 1e-12 && slopes[0] == 0 && slopes[3] == 0;
}
} // namespace

int main()
{
    int results[2] = {};
    using kind = axis_cost::kind;
    for (const kind form : {kind::squared, kind::absolute, kind::cauchy, kind::power, kind::table})
        for (int shape = 0; shape < 5; ++shape)
            for (const float scale : {1e-30f, 1.0f, 1e25f})
                for (const std::size_t count : {2, 14, 120}) {
                    const axis_cost cost{form, 0.3 * scale, 1.5, 0.5, {0, 1, 3}};
                    const std::size_t slots = 1 + (engine() % 4 == 0);
                    const auto points = draw(count, shape, scale);
                    ++results[search_is_exact(points, slots, scale, cost, engine() % 2)];
                }
    for (const bool portable : {false, true})
        ++results[search_is_exact(draw(25'000, 0, 1), 1, 1, {}, portable)];
    for (const rule choice : {rule::mean, rule::mode, rule::median})
        ++results[posterior_is_right(choice)];
    for (const rule choice : {rule::mean, rule::mode, rule::median})
        for (int shape = 0; shape < 4; ++shape)
            for (const float scale : {1e-20f, 1.0f, 1e25f})
                ++results[near_points_are_found(choice, shape, scale)];
    for (const auto form : {spectrum_terms::kind::partial_powers, spectrum_terms::kind::additive})
        for (const std::size_t columns : {1, 4, 7})
            ++results[spectrum_is_right(form, columns)];
    std::printf("sanitized: %d passed, %d failed\n", results[1], results[0]);
    return results[0] != 0;
}
