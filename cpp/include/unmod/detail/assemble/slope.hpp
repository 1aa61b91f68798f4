// A slope is a level of the increments: adding a whole number to each of a run's leaves its samples
// as they were. It is chosen once for a run, however many pieces that was decoded in.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <iterator>
#include <numeric>

#include "unmod/detail/track.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// To each increment from `from` on, until the signal is lost. The track need have no samples.
template <class T>
void add_slope(const Track<T>& track, Index from, std::int32_t slope) noexcept {
    const Index to = track.find_flags(from, track.end(), flag::kLost);
    for (; from < to; ++from) track.set_increment(from, track.increment(from) + slope);
}

/// A run keeps the slope that it began with, unless it spends most of its time near one whole
/// slope, and its median or its mean is just that. It is then a level signal in disguise.
template <class T>
void choose_slopes(const Track<T>& track) noexcept {
    constexpr Index parts = 9;
    for (Index first = track.begin() + 1, last = 0; first < track.end(); first = last + 1) {
        last = track.find_flags(first, track.end(), flag::kLost);
        if (last - first < tuning::kShortestTrend) continue;
        const Index size = (last - first) / parts;
        // A glance at each part clears most runs.
        const Index glance = std::min(size, tuning::kLongWindow);
        Index level = 0;
        for (Index at = first; at + size <= last; at += size)
            level += 4 * std::abs(track.rise(at, at + glance)) < glance ? 1 : 0;
        if (2 * level > parts) continue;
        double slopes[parts];
        for (Index i = 0; i < parts; ++i) {
            const Index at = first + i * size;
            slopes[i] = static_cast<double>(track.rise(at, at + size)) / static_cast<double>(size);
        }
        std::nth_element(slopes, slopes + parts / 2, std::end(slopes));
        const std::int32_t whole = nearest_count(slopes[parts / 2]);
        const double mean = std::accumulate(slopes, std::end(slopes), 0.0) / parts;
        const auto near = [&](double own) { return std::abs(own - whole) < 0.25; };
        if (whole != 0 && 2 * std::count_if(slopes, std::end(slopes), near) > parts &&
            std::min(std::abs(slopes[parts / 2] - whole), std::abs(mean - whole)) <
                tuning::kSteadySlope)
            add_slope(track, first, -whole);
    }
}

}  // namespace unmod::detail
