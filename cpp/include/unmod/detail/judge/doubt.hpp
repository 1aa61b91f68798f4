// The one rule that sets doubt. A slip hides near a contested sample more often than on it, so
// doubt covers whole disturbances: spells of strained samples, and a few more on either side.
//
// A disturbance is doubted if it holds a contested sample. So is one that lies near it: where a
// signal's transients are too much for the search, a wrong decoding of the next can pass for right.
// For the same reason, two that lie close together are one, unless all is calm between them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "unmod/detail/judge/slopes.hpp"

namespace unmod::detail {

/// In steps: a change of slope that could be the remains of a larger one.
inline constexpr double kSharpChange = 0.25;

/// Whether [from, to) is slow and smooth enough to need no model.
template <class T>
bool is_calm(const Track<T>& track, Slopes<T>& slopes, Index from, Index to) noexcept {
    return slopes.find_change(from + 1, to, kSharpChange) >= to && !track.outruns_unwrap(from, to);
}

/// Whether a sharp change of slope at n stands among calm ones. A transient that is too fast looks
/// like a short burst of noise that fills the range. If it recurs, a predictor can learn that wrong
/// shape and meet it with no strain.
template <class T>
bool is_ragged(const Track<T>& track, Slopes<T>& slopes, Index n, Index known) noexcept {
    constexpr Index reach = 24;
    constexpr double clearly = 4;  // over most of the samples around
    const double size = std::abs(slopes.change(n));
    if (!(size > kSharpChange) || std::abs(slopes[n - 1]) > T(0.5) || std::abs(slopes[n]) > T(0.5))
        return false;
    const Index first = std::max(track.begin() + 2, n - reach), last = std::min(known, n + reach);
    Index calm = 0;
    for (Index i = first; i < last; ++i)
        calm += clearly * std::abs(slopes.change(i)) < size ? 1 : 0;
    return 5 * calm > 3 * (last - first);
}

/// Sets `kDoubt` in [from, to), from the evidence in the samples before `known`.
template <class T>
void spread_doubt(const Track<T>& track, Index from, Index to, Index known) noexcept {
    // A lull within a disturbance may last half as long as it has so far, between these limits.
    constexpr Index short_pause = 12, long_pause = 80, fringe = 9;
    // As far as a stream can see ahead. Noise strains one sample now and then, but seldom two.
    constexpr Index near = 1024, fewest_signs = 2;
    // Fewer samples than a search's window are too few to vouch for their own model, unless side
    // information does.
    constexpr Index close = 128;
    constexpr std::uint8_t causes = flag::kContested | flag::kOpen;
    const Index start = std::max(track.begin(), from - near), limit = std::min(known, to + near);
    Slopes<T> slopes(track, known);
    const auto signs = [&](Index n) {
        const std::uint8_t bits = track.flags_at(n);
        if ((bits & causes) != 0) return fewest_signs;
        return Index{(bits & flag::kFilled) == 0 &&
                     ((bits & flag::kStrained) != 0 || is_ragged(track, slopes, n, known))};
    };
    Index contest = track.find_flags(start, limit, causes);
    Index doubted = start - close;  // where the last doubt ended
    for (Index first = std::max(start, from - near / 4); contest < limit && first < to + close;) {
        if (first > contest + near) contest = track.find_flags(contest + 1, limit, causes);
        if (first > contest + near) continue;
        first = std::max(first, contest - near);
        const Index calm_until = std::min({contest + near + 1, to + close, limit});
        const Index flagged = track.find_flags(first, calm_until - 1, causes | flag::kStrained);
        first = slopes.find_change(first, flagged, kSharpChange);
        Index last = first, weight = 0, pause = 1;
        for (Index n = first; n < std::min(limit, last + pause); ++n) {
            const Index own = signs(n);
            if (own == 0) continue;
            weight += own;
            last = n + 1;
            pause = std::clamp((last - first) / 2, short_pause, long_pause);
        }
        if (weight >= fewest_signs && contest < limit) {
            const bool joined = track.side == nullptr && first - doubted < close &&
                                !is_calm(track, slopes, doubted, first - fringe);
            track.add_flags(std::max(from, joined ? doubted : first - fringe),
                            std::min(to, last + fringe), flag::kDoubt);
            doubted = last + fringe;
        }
        first = std::max(last, first + 1);
    }
}

}  // namespace unmod::detail
