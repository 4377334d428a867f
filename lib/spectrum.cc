// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpu.h"

#include <gnuradio/oac/spectrum.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{
/// A term of the spectrum below this is taken as 0. The spectrum of the density peaks at 1.
constexpr double negligible = 1e-24;

// The compiler lowers this to whatever vectors the calling function may use.
constexpr std::size_t lanes = 4;
using doubles = double __attribute__((vector_size(8 * lanes)));

/// One complex number for each of several neighbouring frequencies.
struct alignas(sizeof(doubles)) pack {
    doubles re = {}, im = {};

    pack operator+(const pack& other) const { return {re + other.re, im + other.im}; }
    void operator+=(const pack& other) { *this = *this + other; }
    pack operator*(double factor) const { return {re * factor, im * factor}; }
    pack operator*(const pack& other) const
    {
        return {re * other.re - im * other.im, re * other.im + im * other.re};
    }
    pack squared() const { return {(re - im) * (re + im), (re + re) * im}; }

    static pack of(const std::complex<double>* numbers, std::size_t count)
    {
        pack packed;
        for (std::size_t lane = 0; lane < count; ++lane)
            packed.re[lane] = numbers[lane].real(), packed.im[lane] = numbers[lane].imag();
        return packed;
    }
};

/// Raises packs to one whole power by repeated squaring.
class power
{
public:
    explicit power(unsigned exponent)
        : d_exponent(exponent), d_least(exponent ? std::pow(negligible, 1.0 / exponent) : 0)
    {
        while (d_top_bit <= exponent / 2)
            d_top_bit *= 2;
    }

    /// The magnitude below which a base has a negligible power.
    double least() const { return d_least; }

    /// Each step is taken for all the bases before the next, so that the steps overlap.
    void raise(const pack* bases, std::size_t count, pack* out) const
    {
        const doubles zero = {};
        for (std::size_t i = 0; i < count; ++i) {
            // Left alone, small bases would end as subnormal numbers, which are very slow.
            const pack& z = bases[i];
            const auto kept = z.re * z.re + z.im * z.im > d_least * d_least;
            out[i] = d_exponent ? pack{kept ? z.re : zero, kept ? z.im : zero} : pack{zero + 1};
        }
        for (unsigned bit = d_top_bit / 2; bit; bit /= 2)
            if (d_exponent & bit)
                for (std::size_t i = 0; i < count; ++i)
                    out[i] = out[i].squared() * bases[i];
            else
                for (std::size_t i = 0; i < count; ++i)
                    out[i] = out[i].squared();
    }

private:
    unsigned d_exponent, d_top_bit = 1;
    double d_least;
};

/// Goes over the frequencies a pack at a time, for the spectra or for their gradient.
class sweep
{
public:
    sweep(const spectrum_terms& terms, const plane_waves& waves)
        : d_terms(terms), d_waves(waves), d_levels(terms.levels),
          d_components(terms.weights.size()), d_rows(waves.u.size()), d_columns(waves.v.size()),
          d_additive(terms.form == spectrum_terms::kind::additive),
          d_power(terms.nodes - 1 - d_additive), d_wave(d_levels), d_by_level(d_levels),
          d_pull(d_levels), d_bases(std::max(d_levels, d_components)), d_powers(d_bases.size()),
          d_first(d_components), d_second(d_components), d_spectra(terms.spectra)
    {
        for (std::size_t column = 0; column < d_columns; column += lanes)
            for (std::size_t q = 0; q < d_levels; ++q)
                d_along_y.push_back(
                    pack::of(&waves.along_y[q * d_columns + column], width_at(column)));
        if (!d_additive)
            find_needed_powers();
    }

    void evaluate(std::complex<double>* out)
    {
        for (std::size_t row = 0; row < d_rows; ++row)
            for (std::size_t column = 0; column < d_columns; column += lanes) {
                load_waves(row, column);
                std::fill(d_spectra.begin(), d_spectra.end(), pack{});
                d_additive ? add_moments() : add_partial_powers();
                for (std::size_t n = 0; n < d_spectra.size(); ++n)
                    for (std::size_t lane = 0; lane < width_at(column); ++lane)
                        out[place(n, row, column) + lane] = {d_spectra[n].re[lane],
                                                             d_spectra[n].im[lane]};
            }
    }

    void gradient(const std::complex<double>* adjoint, double* slopes)
    {
        std::vector<pack> sums(d_levels); // The real part is for x and the imaginary part for y.
        for (std::size_t row = 0; row < d_rows; ++row)
            for (std::size_t column = 0; column < d_columns; column += lanes) {
                load_waves(row, column);
                for (std::size_t n = 0; n < d_spectra.size(); ++n)
                    d_spectra[n] = pack::of(adjoint + place(n, row, column), width_at(column));
                std::fill(d_pull.begin(), d_pull.end(), pack{});
                d_additive ? pull_moments() : pull_partial_powers();
                doubles v = {};
                for (std::size_t lane = 0; lane < width_at(column); ++lane)
                    v[lane] = d_waves.v[column + lane];
                // Moving a symbol by (dx, dy) multiplies its wave by 1 - i (u dx + v dy).
                for (std::size_t q = 0; q < d_levels; ++q) {
                    const doubles turn = (d_pull[q] * d_wave[q]).im;
                    sums[q] += {turn * d_waves.u[row], turn * v};
                }
            }
        std::fill_n(slopes, 2 * d_levels, 0.0);
        for (std::size_t q = 0; q < d_levels; ++q)
            for (std::size_t lane = 0; lane < lanes; ++lane)
                slopes[2 * q] += sums[q].re[lane], slopes[2 * q + 1] += sums[q].im[lane];
    }

    OAC_AVX2 void evaluate_avx2(std::complex<double>* out) { evaluate(out); }
    OAC_AVX2 void gradient_avx2(const std::complex<double>* adjoint, double* slopes)
    {
        gradient(adjoint, slopes);
    }

private:
    struct score {
        std::size_t spectrum, level;
        double factor;
    };

    std::size_t width_at(std::size_t column) const { return std::min(lanes, d_columns - column); }
    const double* chances(std::size_t c) const { return &d_terms.chances[c * d_levels]; }
    std::size_t place(std::size_t spectrum, std::size_t row, std::size_t column) const
    {
        return (spectrum * d_rows + row) * d_columns + column;
    }

    /// Lists the scores that are not 0, and each component's first partial sum that can matter.
    void find_needed_powers()
    {
        std::size_t first_scored = d_levels;
        for (std::size_t n = 0; n < d_terms.spectra; ++n)
            for (std::size_t q = 0; q < d_levels; ++q)
                if (const double factor = d_terms.scores[n * d_levels + q]; factor != 0) {
                    d_scores.push_back({n, q, factor});
                    first_scored = std::min(first_scored, q);
                }
        for (std::size_t c = 0; c < d_components; ++c) {
            std::size_t q = 0;
            for (double most = 0; q < d_levels; ++q)
                if ((most += std::abs(chances(c)[q])) > d_power.least())
                    break;
            d_first_needed.push_back(std::max(q, first_scored));
        }
    }

    void load_waves(std::size_t row, std::size_t column)
    {
        const doubles zero = {};
        for (std::size_t q = 0; q < d_levels; ++q) {
            const auto x = d_waves.along_x[row * d_levels + q];
            d_wave[q] =
                pack{zero + x.real(), zero + x.imag()} * d_along_y[column / lanes * d_levels + q];
        }
    }

    /// The partial sums of component c go to d_bases, and their powers K - 1 to d_powers.
    void raise_partial_sums(std::size_t c)
    {
        pack sum;
        for (std::size_t q = 0; q < d_levels; ++q)
            d_bases[q] = sum = sum + d_wave[q] * chances(c)[q];
        const std::size_t first = d_first_needed[c];
        d_power.raise(d_bases.data() + first, d_levels - first, d_powers.data() + first);
    }

    void add_partial_powers()
    {
        std::fill(d_by_level.begin(), d_by_level.end(), pack{});
        for (std::size_t c = 0; c < d_components; ++c) {
            raise_partial_sums(c);
            for (std::size_t q = d_first_needed[c]; q < d_levels; ++q)
                d_by_level[q] += d_powers[q] * d_bases[q] * d_terms.weights[c];
        }
        for (const auto& s : d_scores)
            d_spectra[s.spectrum] += d_by_level[s.level] * s.factor;
    }

    /// Adds to d_pull the derivative of Σ adjoint · spectra with respect to each level's wave.
    void pull_partial_powers()
    {
        std::fill(d_by_level.begin(), d_by_level.end(), pack{});
        for (const auto& s : d_scores)
            d_by_level[s.level] += d_spectra[s.spectrum] * (s.factor * d_terms.nodes);
        for (std::size_t c = 0; c < d_components; ++c) {
            raise_partial_sums(c);
            pack later; // A level's wave is in its own partial sum and in all the later ones.
            for (std::size_t q = d_levels; q--;) {
                if (q >= d_first_needed[c])
                    later += d_powers[q] * d_by_level[q];
                d_pull[q] += later * (d_terms.weights[c] * chances(c)[q]);
            }
        }
    }

    /// For each component, Σ p a^n W goes to d_bases (n = 0), d_first and d_second, where a is
    /// what a level adds. The bases' powers K - 2 go to d_powers.
    void mix_addends()
    {
        for (std::size_t c = 0; c < d_components; ++c) {
            pack plain, first, second;
            for (std::size_t q = 0; q < d_levels; ++q) {
                const pack term = d_wave[q] * chances(c)[q], scored = term * d_terms.scores[q];
                plain += term, first += scored;
                if (d_terms.spectra > 2)
                    second += scored * d_terms.scores[q];
            }
            d_bases[c] = plain, d_first[c] = first, d_second[c] = second;
        }
        d_power.raise(d_bases.data(), d_components, d_powers.data());
    }

    void add_moments()
    {
        const double nodes = d_terms.nodes;
        mix_addends();
        for (std::size_t c = 0; c < d_components; ++c) {
            const pack all_but_two = d_powers[c] * d_terms.weights[c];
            const pack all_but_one = all_but_two * d_bases[c];
            d_spectra[0] += all_but_one * d_bases[c];
            d_spectra[1] += all_but_one * d_first[c] * nodes;
            if (d_terms.spectra > 2)
                d_spectra[2] += all_but_one * d_second[c] * nodes +
                                all_but_two * d_first[c].squared() * (nodes * (nodes - 1));
        }
    }

    /// As pull_partial_powers, for the additive kind.
    void pull_moments()
    {
        const double nodes = d_terms.nodes;
        mix_addends();
        for (std::size_t c = 0; c < d_components; ++c) {
            const pack common = d_powers[c] * (d_terms.weights[c] * nodes);
            const pack by_plain =
                common * (d_spectra[0] * d_bases[c] + d_spectra[1] * d_first[c] * (nodes - 1));
            const pack by_first = common * d_bases[c] * d_spectra[1];
            for (std::size_t q = 0; q < d_levels; ++q)
                d_pull[q] += (by_plain + by_first * d_terms.scores[q]) * chances(c)[q];
        }
    }

    const spectrum_terms& d_terms;
    const plane_waves& d_waves;
    const std::size_t d_levels, d_components, d_rows, d_columns;
    const bool d_additive;
    const power d_power;
    std::vector<score> d_scores;
    std::vector<std::size_t> d_first_needed;
    std::vector<pack> d_along_y;
    // The rest is scratch space for one pack of frequencies.
    std::vector<pack> d_wave, d_by_level, d_pull, d_bases, d_powers, d_first, d_second;
    std::vector<pack> d_spectra; ///< For the gradient, it holds the adjoint.
};

void check(const spectrum_terms& terms, const plane_waves& waves, std::size_t most_moments)
{
    const bool form_ok = terms.form == spectrum_terms::kind::additive
                             ? terms.nodes >= 2 && terms.scores.size() == terms.levels &&
                                   terms.spectra >= 2 && terms.spectra <= most_moments
                             : terms.nodes && terms.scores.size() == terms.spectra * terms.levels;
    if (!form_ok || !terms.levels || terms.chances.size() != terms.weights.size() * terms.levels ||
        waves.along_x.size() != waves.u.size() * terms.levels ||
        waves.along_y.size() != waves.v.size() * terms.levels)
        throw std::invalid_argument("the spectrum's terms and waves are inconsistent");
}
} // namespace

void spectrum_terms::evaluate(const plane_waves& waves, std::complex<double>* out) const
{
    check(*this, waves, 3);
    sweep frequencies(*this, waves);
    use_avx2() ? frequencies.evaluate_avx2(out) : frequencies.evaluate(out);
}

void spectrum_terms::gradient(const plane_waves& waves, const std::complex<double>* adjoint,
                              double* slopes) const
{
    check(*this, waves, 2);
    sweep frequencies(*this, waves);
    use_avx2() ? frequencies.gradient_avx2(adjoint, slopes) : frequencies.gradient(adjoint, slopes);
}

} // namespace gr::oac
