// SPDX-License-Identifier: GPL-3.0-or-later
// nanoflann behind a C interface, for search.py to load.

#include <nanoflann.hpp>

#include <cstdint>

namespace
{
struct cloud {
    const float* rows;
    std::size_t count;

    std::size_t kdtree_get_point_count() const { return count; }
    float kdtree_get_pt(std::size_t i, std::size_t axis) const { return rows[2 * i + axis]; }
    template <class Box>
    bool kdtree_get_bbox(Box&) const
    {
        return false;
    }
};

struct peer {
    cloud points;
    nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<float, cloud>, cloud, 2> tree{
        2, points};
};
} // namespace

extern "C" {
void* peer_build(const float* rows, std::size_t count) { return new peer{{rows, count}}; }

void peer_free(void* index) { delete static_cast<peer*>(index); }

void peer_query(void* index, const float* samples, std::size_t count, std::uint32_t* found)
{
    float distance;
    for (std::size_t i = 0; i < count; ++i)
        static_cast<peer*>(index)->tree.knnSearch(samples + 2 * i, 1, found + i, &distance);
}
}
