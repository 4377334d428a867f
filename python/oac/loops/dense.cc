// The layers of a small network. Every array of activations is [unit, example], so that the vector
// lanes run along the examples, and a layer may have any width. See numerics/network.py.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <vector>

#include "../../../lib/cpu.h"

namespace py = pybind11;

namespace
{

using Array = py::array_t<float, py::array::c_style | py::array::forcecast>;
using Output = py::array_t<float, py::array::c_style>;
using Index = py::ssize_t;
template <int lanes>
struct pack_of {
    // A typedef, since an alias template would lose the attributes.
    typedef float type __attribute__((vector_size(4 * lanes), aligned(4), may_alias));
};

/// out[j, n] = bias[j] + Σ_i weight(i, j) in[i, n]. With `rectify` it is held at 0 or more, and
/// with a `gate` it is 0 wherever that is.
struct product {
    const float *weights, *bias, *in, *gate;
    float* out;
    Index inputs, outputs, count, input_step, output_step;
    bool rectify;

    template <int lanes, int units, int packs>
    void tile(Index j, Index n) const
    {
        using pack = typename pack_of<lanes>::type;
        pack sums[units][packs];
        for (int u = 0; u < units; ++u)
            for (int p = 0; p < packs; ++p)
                sums[u][p] = pack{} + (bias ? bias[j + u] : 0.0f);
        for (Index i = 0; i < inputs; ++i) {
            const pack* row = reinterpret_cast<const pack*>(in + i * count + n);
            const float* weight = weights + i * input_step + j * output_step;
            for (int u = 0; u < units; ++u)
                for (int p = 0; p < packs; ++p)
                    sums[u][p] += weight[u * output_step] * row[p];
        }
        for (int u = 0; u < units; ++u)
            for (int p = 0; p < packs; ++p) {
                const Index at = (j + u) * count + n + p * lanes;
                const pack sum = sums[u][p];
                const pack sign = gate ? *reinterpret_cast<const pack*>(gate + at) : sum;
                *reinterpret_cast<pack*>(out + at) =
                    gate || rectify ? (sign > 0 ? sum : pack{}) : sum;
            }
    }

    template <int lanes, int packs>
    void columns(Index n) const
    {
        Index j = 0;
        for (; j + 4 <= outputs; j += 4)
            tile<lanes, 4, packs>(j, n);
        for (; j < outputs; ++j)
            tile<lanes, 1, packs>(j, n);
    }

    template <int lanes>
    void run() const
    {
        Index n = 0;
        for (; n + 3 * lanes <= count; n += 3 * lanes)
            columns<lanes, 3>(n);
        // The last pack overlaps the one before, as single examples would be eight times slower.
        for (; n < count && count >= lanes; n += lanes)
            columns<lanes, 1>(std::min(n, count - lanes));
        for (; n < count; ++n)
            columns<1, 1>(n);
    }
};

/// out[i, j] = Σ_n left[i, n] right[j, n].
struct correlation {
    const float *left, *right;
    float* out;
    Index rows, columns, count;

    template <int lanes, int high, int wide>
    void tile(Index i, Index j) const
    {
        using pack = typename pack_of<lanes>::type;
        pack sums[high][wide] = {};
        const Index whole = count - count % lanes;
        for (Index n = 0; n < whole; n += lanes)
            for (int b = 0; b < wide; ++b)
                for (int a = 0; a < high; ++a)
                    sums[a][b] += *reinterpret_cast<const pack*>(left + (i + a) * count + n) *
                                  *reinterpret_cast<const pack*>(right + (j + b) * count + n);
        for (int a = 0; a < high; ++a)
            for (int b = 0; b < wide; ++b) {
                using half = typename pack_of<lanes / 2>::type;
                const pack sum = sums[a][b];
                half halves[2];
                std::memcpy(halves, &sum, sizeof sum);
                const half both = halves[0] + halves[1];
                float total = 0;
                for (int lane = 0; lane < lanes / 2; ++lane)
                    total += both[lane];
                for (Index n = whole; n < count; ++n)
                    total += left[(i + a) * count + n] * right[(j + b) * count + n];
                out[(i + a) * columns + j + b] = total;
            }
    }

    template <int lanes, int high>
    void band(Index i) const
    {
        Index j = 0;
        for (; j + 4 <= columns; j += 4)
            tile<lanes, high, 4>(i, j);
        for (; j < columns; ++j)
            tile<lanes, high, 1>(i, j);
    }

    template <int lanes>
    void run() const
    {
        Index i = 0;
        for (; i + 3 <= rows; i += 3)
            band<lanes, 3>(i);
        for (; i < rows; ++i)
            band<lanes, 1>(i);
    }
};

/// logs[i] = weight × asinh(in[i]), and its derivative. The C library's has no vector form.
struct inverse_sinh {
    const float* __restrict in;
    float* __restrict logs, * __restrict slopes;
    Index count;
    float weight;

    template <int lanes>
    void run() const
    {
        constexpr std::int32_t root_of_half = 0x3f3504f3, mantissa_bits = 23;
        for (Index i = 0, end = count; i < end; ++i) {
            const float size = std::sqrt(in[i] * in[i] + 1);
            float x = std::fabs(in[i]) + size;
            // Taking out a power of 2 leaves x near 1, where the series of 2 atanh(t) is short.
            std::int32_t bits;
            std::memcpy(&bits, &x, sizeof x);
            const std::int32_t octaves = (bits - root_of_half) >> mantissa_bits;
            bits -= octaves << mantissa_bits;
            std::memcpy(&x, &bits, sizeof x);
            const float t = (x - 1) / (x + 1), u = t * t;
            const float series = t * (2 + u * (2.f / 3 + u * (2.f / 5 + u * (2.f / 7))));
            logs[i] = weight * std::copysign(0.69314718f * float(octaves) + series, in[i]);
            slopes[i] = weight / size;
        }
    }
};

#ifdef OAC_X86
template <typename Job>
__attribute__((target("avx2,fma"), flatten)) void run_wide(const Job& job)
{
    job.template run<8>();
}
#endif

template <typename Job>
void run(const Job& job)
{
#ifdef OAC_X86
    const bool wide = gr::oac::use_avx2() && __builtin_cpu_supports("fma");
    py::gil_scoped_release unlocked;
    if (wide)
        return run_wide(job);
#else
    py::gil_scoped_release unlocked;
#endif
    job.template run<4>();
}

void require(bool sound)
{
    if (!sound)
        throw std::invalid_argument("the arrays' sizes do not match");
}

/// A layer's outputs [out, n], for weights[in, out], biases[out] and inputs[in, n].
Output forward(const Array& weights, const Array& biases, const Array& inputs, bool rectify)
{
    const Index width = weights.shape(1), count = inputs.shape(1);
    require(inputs.shape(0) == weights.shape(0) && (biases.size() == width || !biases.size()));
    Output outputs({width, count});
    run(product{weights.data(), biases.size() ? biases.data() : nullptr, inputs.data(), nullptr,
                outputs.mutable_data(), weights.shape(0), width, count, width, 1, rectify});
    return outputs;
}

/// A loss's gradient in a layer's inputs, from its `slope` [out, n] in the outputs. The gradients
/// in the weights, and in any biases after them, go into `gradient`. With `rectified`, the inputs
/// were.
Output backward(const Array& weights, const Array& inputs, const Array& slope, bool rectified,
                Output gradient)
{
    const Index before = weights.shape(0), after = weights.shape(1), count = inputs.shape(1);
    const bool biased = gradient.size() == (before + 1) * after;
    require(inputs.shape(0) == before && slope.shape(0) == after && slope.shape(1) == count &&
            (biased || gradient.size() == before * after));
    float* found = gradient.mutable_data();
    run(correlation{inputs.data(), slope.data(), found, before, after, count});
    if (biased) {
        const std::vector<float> ones(count, 1);
        run(correlation{ones.data(), slope.data(), found + before * after, 1, after, count});
    }
    Output result({before, count});
    run(product{weights.data(), nullptr, slope.data(), rectified ? inputs.data() : nullptr,
                result.mutable_data(), after, before, count, 1, after, false});
    return result;
}

/// For finite values[unit, example]: `weight` times their inverse sinh, and its derivative.
py::tuple signed_logs(const Array& values, float weight)
{
    Output logs({values.shape(0), values.shape(1)}), slopes({values.shape(0), values.shape(1)});
    run(inverse_sinh{values.data(), logs.mutable_data(), slopes.mutable_data(), values.size(),
                     weight});
    return py::make_tuple(logs, slopes);
}

/// Updates Adam's running `mean` and `square` of the gradient, and gives the step of size `rate`.
Output adam_step(const Array& gradient, Output mean, Output square, float rate)
{
    const Index count = gradient.size();
    require(mean.size() == count && square.size() == count);
    Output result(count);
    const float* __restrict slope = gradient.data();
    float* __restrict first = mean.mutable_data(), * __restrict second = square.mutable_data();
    float* __restrict step = result.mutable_data();
    // The small constants keep the averages of unused weights out of the slow denormal range.
    for (Index i = 0; i < count; ++i) {
        const float size = std::fabs(slope[i]) + 1e-12f;
        first[i] += 0.1f * (slope[i] + 1e-20f - first[i]);
        second[i] += 0.01f * (size * size - second[i]);
        step[i] = rate * first[i] / (std::sqrt(second[i]) + 1e-9f);
    }
    return result;
}

} // namespace

PYBIND11_MODULE(_dense, module)
{
    module.def("forward", forward);
    module.def("backward", backward, py::arg(), py::arg(), py::arg(), py::arg(),
               py::arg().noconvert());
    module.def("signed_logs", signed_logs);
    module.def("adam_step", adam_step, py::arg(), py::arg().noconvert(), py::arg().noconvert(),
               py::arg());
}
