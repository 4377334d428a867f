// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../box_tree.h"

#include <gnuradio/oac/posterior.h>

#include <limits>
#include <numeric>

namespace gr::oac
{

/// The posterior of one sample, summed over every point that carries weight in it.
///
/// A point's *score* is its log prior weight plus its log-likelihood. A k-d tree skips each box in
/// which even the heaviest point, at the nearest corner, would score far below the best so far.
class exact_sum
{
public:
    /// A point that scores this far below the best is left out.
    static constexpr double negligible = 20;

    struct term {
        double weight; ///< First the point's score, and then its share of the posterior.
        std::int32_t id;
    };

    exact_sum(cloud sums, axis_cost cost)
        : d_tree(tree_of(sums)), d_sums(std::move(sums)), d_cost(std::move(cost)),
          d_heaviest(d_tree.subtrees().size(), -infinity)
    {
        for (std::size_t at = d_heaviest.size(); at--;) {
            const auto& subtree = d_tree.subtrees()[at];
            if (subtree.second)
                d_heaviest[at] = std::max(d_heaviest[at + 1], d_heaviest[subtree.second]);
            else
                for (auto place = subtree.begin; place < subtree.end; ++place)
                    d_heaviest[at] = std::max(d_heaviest[at], d_sums.log_weights[d_tree.id(place)]);
        }
    }

    const cloud& sums() const { return d_sums; }

    /// The estimate and the root of its expected squared error. `terms` is scratch space.
    std::pair<double, double> decide(const float* sample, rule choice,
                                     std::vector<term>& terms) const
    {
        terms.clear();
        double best = -infinity;
        if (all_finite(sample, d_tree.dims()))
            gather(0, sample, best, terms);
        return conclude(terms, best, choice);
    }

    /// As `decide`, from the scores of the points that matter and the best of those scores.
    std::pair<double, double> conclude(std::vector<term>& terms, double best, rule choice) const
    {
        if (terms.empty())
            return {std::nan(""), std::nan("")};
        double total = 0, estimate = 0, squared = 0;
        for (auto& t : terms)
            total += t.weight = std::exp(t.weight - best);
        if (choice == rule::mean)
            for (const auto& t : terms)
                estimate += t.weight / total * d_sums.means[t.id];
        else
            estimate = d_sums.values[choose_class(terms, choice, total)];
        for (const auto& t : terms) {
            const double miss = d_sums.means[t.id] - estimate;
            squared += t.weight * (miss * miss + d_sums.variances[t.id]);
        }
        return {estimate, std::sqrt(squared / total)};
    }

    /// As `decide`, where one point has all of the posterior.
    std::pair<double, double> conclude_from_one(std::int32_t id, rule choice) const
    {
        const double mean = d_sums.means[id];
        const double estimate = choice == rule::mean ? mean : d_sums.values[d_sums.classes[id]];
        return {estimate, std::sqrt((mean - estimate) * (mean - estimate) + d_sums.variances[id])};
    }

private:
    static constexpr double infinity = std::numeric_limits<double>::infinity();

    static box_tree tree_of(const cloud& sums)
    {
        std::vector<std::int32_t> ids(sums.means.size());
        std::iota(ids.begin(), ids.end(), 0);
        const auto* rows = reinterpret_cast<const float*>(sums.points.data());
        return box_tree({rows, rows + 2 * sums.points.size()}, std::move(ids), 2 * sums.slots);
    }

    double bound(std::size_t at, const float* sample) const
    {
        double score = d_heaviest[at];
        for (std::size_t axis = 0; axis < d_tree.dims(); ++axis)
            score -= d_cost(d_tree.gap(at, axis, sample[axis]));
        return score;
    }

    void gather(std::size_t at, const float* sample, double& best, std::vector<term>& terms) const
    {
        const auto& subtree = d_tree.subtrees()[at];
        if (subtree.second) {
            const std::size_t children[] = {at + 1, subtree.second};
            const double bounds[] = {bound(children[0], sample), bound(children[1], sample)};
            const bool better = bounds[1] > bounds[0];
            for (const bool side : {better, !better})
                if (bounds[side] > best - negligible)
                    gather(children[side], sample, best, terms);
            return;
        }
        for (auto place = subtree.begin; place < subtree.end; ++place) {
            double score = d_sums.log_weights[d_tree.id(place)];
            for (std::size_t axis = 0; axis < d_tree.dims(); ++axis)
                score -= d_cost(double(sample[axis]) - d_tree.row(place)[axis]);
            best = std::max(best, score);
            if (score > -infinity && score >= best - negligible)
                terms.push_back({score, d_tree.id(place)});
        }
    }

    std::int32_t choose_class(std::vector<term>& terms, rule choice, double total) const
    {
        const auto class_of = [&](const term& t) { return d_sums.classes[t.id]; };
        std::sort(terms.begin(), terms.end(),
                  [&](const term& a, const term& b) { return class_of(a) < class_of(b); });
        std::int32_t chosen = class_of(terms.back());
        double run = 0, most = 0;
        for (std::size_t i = 0; i < terms.size(); ++i) {
            const bool continues = i && class_of(terms[i]) == class_of(terms[i - 1]);
            run = terms[i].weight + (choice == rule::median || continues ? run : 0);
            if (choice == rule::median && run >= total / 2)
                return class_of(terms[i]);
            if (choice == rule::mode && run > most)
                most = run, chosen = class_of(terms[i]);
        }
        return chosen;
    }

    box_tree d_tree;
    cloud d_sums;
    axis_cost d_cost;
    std::vector<double> d_heaviest;
};

} // namespace gr::oac
