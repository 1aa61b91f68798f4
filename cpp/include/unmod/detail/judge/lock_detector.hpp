// Tells a decoding that holds the signal from one that has lost it, by Page's CUSUM:
//     height[n] = max(0, height[n - 1] + cost[n] + kLeastGain),
// where cost is minus the log density of a sample, which is below 0 while the signal is held.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/decode/decoding.hpp"

namespace unmod::detail {

/// A search looks this far past the samples that it settles, and settles as many.
inline constexpr Index kLookahead = 64;

/// A decoding must beat uniform noise by this much a sample, which takes a margin of 2.3.
inline constexpr float kLeastGain = 0.1F;

/// A height that chance seldom explains.
inline constexpr float kAlarmHeight = 10;

struct LockState {
    std::size_t count = 0;  ///< of the decoding's steps, that are to be kept
    bool lost = false;
    bool clean = false;  ///< none of those is contested, or taken as spoiled
};

/// At a thin margin the right path may have left the search unseen, so one rival contests it all.
template <class T>
void contest_all_if_thin(Decoding<T>& decoding) noexcept {
    constexpr float thin_gain = 0.3F;      // a margin of 2.8
    constexpr std::size_t undecided = 24;  // the last steps always have rivals
    float total = 0, present = 0;
    for (std::size_t i = 0; i < decoding.length; ++i) {
        total += decoding.missing[i] ? 0 : decoding.cost[i];
        present += decoding.missing[i] ? 0.0F : 1.0F;
    }
    if (total > -thin_gain * present &&
        decoding.contested(std::max(decoding.length, undecided) - undecided))
        decoding.contest(0, decoding.length);
}

/// An excursion that is high or long is contested, and one that does not end is a loss. The `last`
/// decoding has nothing after it, so all its steps are kept.
template <class T>
LockState detect_lock(Decoding<T>& decoding, bool last) noexcept {
    constexpr float outlier_cost = 1;  // a spoiled sample says little of the lock
    constexpr std::size_t lookahead = to_size(kLookahead);
    float height = 0, peak = 0;
    std::size_t valley = 0, summit = 0;
    for (std::size_t i = 0; i < decoding.length; ++i) {
        const float cost = decoding.cost[i];
        height += decoding.missing[i] ? std::min(cost, outlier_cost) : cost + kLeastGain;
        if (height > peak) {
            peak = height;
            summit = i + 1;
        }
        if (height > 0) continue;
        if (peak > kAlarmHeight) decoding.contest(valley, summit);
        height = peak = 0;
        valley = i + 1;
    }
    const bool stalled = decoding.length - valley > lookahead;
    if (stalled || peak > (last ? kAlarmHeight / 2 : kAlarmHeight))
        decoding.contest(valley, decoding.length);
    contest_all_if_thin(decoding);

    const bool lost = stalled && height > kAlarmHeight;
    const std::size_t count = lost ? valley : (last ? decoding.length : lookahead);
    bool clean = !lost && !decoding.contested(count);
    for (std::size_t i = 0; clean && i < count; ++i) clean = !decoding.spoiled(i);
    return {count, lost, clean};
}

}  // namespace unmod::detail
