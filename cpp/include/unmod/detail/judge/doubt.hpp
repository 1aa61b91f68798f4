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

#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// In steps: a change of slope that could be the remains of a larger one.
inline constexpr double kSharpChange = 0.25;

/// Whether [from, to) is slow and smooth enough to need no model.
template <class T>
bool is_calm(const Track<T>& track, Index from, Index to) noexcept {
    for (Index n = from + 1; n < to; ++n) {
        if (std::abs(track.change(n)) > T(kSharpChange)) return false;
    }
    return !track.outruns_unwrap(from, to);
}

/// A transient that is too fast looks like a short burst of noise that fills the range. If it
/// recurs, a predictor can learn that wrong shape and meet it with no strain.
template <class T>
bool is_ragged(const Track<T>& track, Index n, Index known) noexcept {
    constexpr Index reach = 24;
    constexpr T clearly = 4;  // over most of the samples around
    if (n < track.begin() + 2) return false;
    const auto change = [&](Index i) { return std::abs(track.change(i)); };
    if (!(change(n) > T(kSharpChange)) || track.outruns_unwrap(n - 1, n + 1)) return false;
    const Index first = std::max(track.begin() + 2, n - reach), last = std::min(known, n + reach);
    Index calm = 0;
    for (Index i = first; i < last; ++i) calm += clearly * change(i) < change(n) ? 1 : 0;
    return 5 * calm > 3 * (last - first);
}

/// The first position in [from, to) with any of `bits` or with a sharp change of slope, or `to`.
template <class T>
Index find_sign(const Track<T>& track, Index from, Index to, std::uint8_t bits) noexcept {
    constexpr Index block = 128;
    for (; from < to; from += block) {
        const Index first = std::max(from, track.begin() + 2), stop = std::min(from + block, to);
        const Index flagged = track.find_flags(from, stop, bits);
        T slopes[block + 1];
        if (first < flagged) track.read_differences(first - 1, flagged - first + 1, slopes);
        for (Index n = first; n < flagged; ++n) {
            if (std::abs(slopes[n - first + 1] - slopes[n - first]) > T(kSharpChange)) return n;
        }
        if (flagged < stop) return flagged;
    }
    return to;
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
    const auto signs = [&](Index n) {
        const std::uint8_t bits = track.flags_at(n);
        if ((bits & causes) != 0) return fewest_signs;
        return Index{(bits & flag::kFilled) == 0 &&
                     ((bits & flag::kStrained) != 0 || is_ragged(track, n, known))};
    };
    Index contest = track.find_flags(start, limit, causes);
    Index doubted = start - close;  // where the last doubt ended
    for (Index first = std::max(start, from - near / 4); contest < limit && first < to + close;) {
        if (first > contest + near) contest = track.find_flags(contest + 1, limit, causes);
        if (first > contest + near) continue;
        first = std::max(first, contest - near);
        // A calm sample is no disturbance, so all those are passed at once.
        const Index calm_until = std::min({contest + near + 1, to + close, limit});
        if (contest < limit && first < calm_until && signs(first) == 0) {
            first = find_sign(track, first + 1, calm_until, causes | flag::kStrained);
            if (first == calm_until) continue;
        }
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
                                !is_calm(track, doubted, first - fringe);
            track.add_flags(std::max(from, joined ? doubted : first - fringe),
                            std::min(to, last + fringe), flag::kDoubt);
            doubted = last + fringe;
        }
        first = std::max(last, first + 1);
    }
}

}  // namespace unmod::detail
