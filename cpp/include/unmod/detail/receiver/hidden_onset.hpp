// An onset of about a whole step a sample surprises no predictor: its alias is no change at all. As
// the true slope dies away, the decoded one then comes to rest on a whole number, which a real
// slope seldom does just after it was level.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>

#include "unmod/detail/track.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// Where one may lie in the decoded samples [first, at), if the slope rests on a whole number for
/// `tuning::kProbe` samples from `at` on.
template <class T>
std::optional<Index> hidden_onset(const Track<T>& track, Index first, Index at) noexcept {
    constexpr Index half = tuning::kProbe / 2;
    const Index whole = track.increment(at);
    const auto rests = [&](Index from) {
        const auto excess = static_cast<double>(track.rise(from, from + half) - whole * half);
        return std::abs(excess) <= 1 + tuning::kSteadySlope * half;
    };
    if (whole == 0 || track.increment(at + half) != whole || !rests(at) || !rests(at + half))
        return {};

    first = std::max(first + 2, at - tuning::kHorizon / 2);
    for (Index level = at - half; level >= first; level -= half) {
        if (std::abs(track.rise(level, level + half)) > 1) continue;
        const auto bend = [&](Index n) {
            return std::abs(track.difference(n) - track.difference(n - 1));
        };
        Index onset = level;
        for (Index n = level; n < at; ++n) onset = bend(n) > bend(onset) ? n : onset;
        return onset;
    }
    return {};
}

}  // namespace unmod::detail
