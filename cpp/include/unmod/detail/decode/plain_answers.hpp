// Two answers need no search: numpy.unwrap's, and "never folded". One of them stands in wherever
// nothing was decoded.
#pragma once

#include <algorithm>
#include <cstdint>

#include "unmod/detail/model/description_length.hpp"
#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// The description length of (first, last), if position n had `jump(n)` and `increment(n)`.
template <class T, class Jump, class Increment>
double score(const Track<T>& track, Index first, Index last, Jump jump,
             Increment increment) noexcept {
    double differences[DescriptionLength<T>::kLongest];
    std::size_t count = 0;
    for (Index n = first + 1; n < last; ++n) {
        if (usable(jump(n))) differences[count++] = static_cast<double>(jump(n)) + increment(n);
    }
    if (count == 0) return 0;
    return DescriptionLength<T>::of(differences, count, *track.kernels) +
           side_cost(track, first, last, increment);
}

/// The same, of the track as it is.
template <class T>
double score(const Track<T>& track, Index first, Index last) noexcept {
    const auto jump = [&](Index n) { return track.jump(n); };
    return score(track, first, last, jump, [&](Index n) { return track.increment(n); });
}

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

/// Gives increments to the undecoded samples [from, to). They follow numpy.unwrap if the data
/// favour that. Otherwise the count is held, so that noise comes back as it is and cannot wander
/// off.
template <class T>
void stand_in(const Track<T>& track, Index from, Index to, Index known) noexcept {
    constexpr Index longest = to_index(DescriptionLength<T>::kLongest) / 2;
    unwrap_plainly(track, from, to, known);
    const double needed =
        to - from < tuning::kEnoughToTell ? tuning::kClearLead : -tuning::kClearLead;
    const Index chunks = track.has_marks() ? 0 : (to - from + longest - 1) / longest;
    for (Index i = 0; i < chunks; ++i) {
        const Index first = from + (to - from) * i / chunks,
                    last = from + (to - from) * (i + 1) / chunks;
        if ((track.any_flags(first, last) & flag::kLost) == 0) continue;
        const Index start = std::max(track.begin(), first - longest / 2);
        const auto jump = [&](Index n) { return track.jump(n); };
        const auto held = [&](Index n) { return n < first ? track.increment(n) : 0; };
        if (score(track, start, last) - score(track, start, last, jump, held) < needed) continue;
        for (Index n = first; n < last; ++n) track.set_increment(n, 0);
    }
}

}  // namespace unmod::detail
