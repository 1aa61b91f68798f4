// Two answers need no search: numpy.unwrap's, and "never folded". One of them stands in wherever
// nothing was decoded.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// Marks [from, to) as lost, and gives it numpy.unwrap's increments, or those that obey the marks.
/// So does the sample after it, if that lies before `known`.
template <class T>
void unwrap_plainly(const Track<T>& track, Index from, Index to, Index known) noexcept {
    Index before = from - 1;
    while (before >= track.begin() && !track.has_value(before)) --before;
    for (Index n = from; n < std::min(to + 1, known); ++n) {
        if (n < to) track.flags_at(n) = track.present(n) ? flag::kLost : flag::kMissing;
        const T earlier = track.value(before < track.begin() ? n : before);
        const Clue clue = track.has_marks() ? Clue(track, n) : Clue();
        track.set_increment(n, clue.least_increment((track.value(n) - earlier) * track.scale));
        if (track.has_value(n)) before = n;
    }
}

/// In nats, of "never folded" over numpy.unwrap on [from, to), where nothing could be predicted.
/// Each is uniform in the narrowest box that holds it: the samples, or numpy.unwrap's changes.
template <class T>
double gain_by_holding(const Track<T>& track, Index from, Index to) noexcept {
    double steepest = 0, value = 0, low = 0, high = 0, count = 0;
    for (; from < to; ++from) {
        const auto jump = static_cast<double>(track.jump(from));
        if (!usable(jump)) continue;
        steepest = std::max(steepest, std::abs(wrap(jump)));
        low = std::min(low, value += jump);
        high = std::max(high, value);
        count += 1;
    }
    return count * std::log((2 * steepest + 1e-3) / (high - low + 1e-3));
}

/// Gives increments to the undecoded samples [from, to). They follow numpy.unwrap if the data
/// favour that. Otherwise the count is held, so that noise comes back as it is and cannot wander
/// off.
template <class T>
void stand_in(const Track<T>& track, Index from, Index to, Index known) noexcept {
    constexpr Index longest = 256;
    unwrap_plainly(track, from, to, known);
    if (track.has_marks()) return;
    const double needed =
        to - from < tuning::kEnoughToTell ? tuning::kClearLead : -tuning::kClearLead;
    const Index chunks = (to - from + longest - 1) / longest;
    for (Index i = 0; i < chunks; ++i) {
        const Index first = std::max(from + (to - from) * i / chunks, track.begin() + 1),
                    last = from + (to - from) * (i + 1) / chunks;
        if (first >= last || (track.any_flags(first, last) & flag::kLost) == 0 ||
            track.find_fold(first, last) == last)
            continue;
        if (gain_by_holding(track, first, last) < needed) continue;
        for (Index n = first; n < last; ++n) track.set_increment(n, 0);
    }
}

}  // namespace unmod::detail
