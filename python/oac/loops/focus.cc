// Finds where in a noisy histogram a decoder should look. See schemes/histogram/features.py.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

namespace py = pybind11;

namespace
{

using Index = py::ssize_t;
using Bins = py::array_t<float, py::array::c_style | py::array::forcecast>;
// Adding this and taking it off again rounds a float, in instructions that every CPU has.
constexpr float rounder = 3 << 22;

/// Scans each column of bins[D, n] from the last bin down, for the first at which the sum of the
/// latest `reach` bins passes `threshold`. A bin under `dead_zone` counts as empty. Unless `node`
/// is 0, the sum is rounded there to a multiple of it. It gives that bin, or -1 if there is none,
/// and then [2 + below + 1 + above, n]: the sum before that bin, the sum with it, and the bins
/// around it. Bins beyond the ends are 0.
py::tuple look(const Bins& bins, Index reach, float threshold, float dead_zone, float node,
               Index below, Index above)
{
    const Index size = bins.shape(0), count = bins.shape(1);
    if (reach < 1 || below < 0 || above < 0)
        throw std::invalid_argument("the reach and the window must not be empty");
    py::array_t<std::int32_t> places(count);
    py::array_t<float> seen({3 + below + above, count});
    const float per_node = node > 0 ? 1 / node : 0;
    const float* in = bins.data();
    std::int32_t* __restrict place = places.mutable_data();
    float* __restrict before = seen.mutable_data(), * __restrict with = before + count;
    float* window = with + count;
    {
        py::gil_scoped_release unlocked;
        std::fill_n(place, count, -1);
        std::fill_n(before, 2 * count, 0.0f);
        std::vector<float> counted(size * count + count), sums(count);
        for (Index i = 0; i < size * count; ++i)
            counted[i] = in[i] > dead_zone ? in[i] : 0;
        // All columns take each step together and without a branch, so that it is vectorised.
        for (Index bin = size - 1; bin >= 0; --bin) {
            const float* __restrict added = counted.data() + bin * count;
            const float* __restrict dropped = counted.data() + std::min(bin + reach, size) * count;
            float* __restrict sum = sums.data();
            for (Index n = 0; n < count; ++n) {
                const float kept = sum[n] - dropped[n];
                const float whole = node * ((kept * per_node + rounder) - rounder);
                const float earlier = (added[n] == 0) & (node > 0) ? whole : kept;
                const float later = earlier + added[n];
                const float old_before = before[n], old_with = with[n];
                const std::int32_t old_place = place[n];
                const bool open = old_place < 0;
                sum[n] = later;
                before[n] = open ? earlier : old_before;
                with[n] = open ? later : old_with;
                place[n] = open & (later > threshold) ? std::int32_t(bin) : old_place;
            }
        }
        for (Index offset = -below; offset <= above; ++offset, window += count)
            for (Index n = 0; n < count; ++n) {
                const Index bin = place[n] + offset, held = std::clamp<Index>(bin, 0, size - 1);
                window[n] = in[held * count + n] * float(bin == held);
            }
    }
    return py::make_tuple(places, seen);
}

/// bins[D, n] times `gain`, held within ±`limit`. numpy's clip takes ten times as long.
py::array_t<float> scaled(const Bins& bins, float gain, float limit)
{
    py::array_t<float> result({bins.shape(0), bins.shape(1)});
    std::transform(bins.data(), bins.data() + bins.size(), result.mutable_data(),
                   [=](float bin) { return std::clamp(bin * gain, -limit, limit); });
    return result;
}

} // namespace

PYBIND11_MODULE(_focus, module)
{
    module.def("look", look);
    module.def("scaled", scaled);
}
