// Tells a decoding that holds the signal from one that has lost it, by Page's CUSUM:
//     height[n] = max(0, height[n - 1] + cost[n] + kLeastGain),
// where cost is minus the log density of a sample, which is below 0 while the signal is held.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/decode/decoding.hpp"

namespace unmod::detail {

struct LockState {
    std::size_t count = 0;  ///< of the decoding's steps, that are to be kept
    bool lost = false;
    bool clean = false;  ///< none of those is ambiguous, or taken as spoiled
};

/// An excursion that is high or long is ambiguous, and one that does not end is a loss. The `last`
/// decoding has nothing after it, so all its steps are kept.
template <class T>
LockState detect_lock(Decoding<T>& decoding, bool last) noexcept {
    using namespace tuning;
    float height = 0, peak = 0;
    std::size_t valley = 0, summit = 0;
    for (std::size_t i = 0; i < decoding.length; ++i) {
        const float cost = decoding.cost[i];
        height += decoding.missing[i] ? std::min(cost, kSpoiledCost) : cost + kLeastGain;
        if (height > peak) {
            peak = height;
            summit = i + 1;
        }
        if (height > 0) continue;
        if (peak > kAmbiguousHeight) decoding.mark_ambiguous(valley, summit);
        height = peak = 0;
        valley = i + 1;
    }
    const bool stalled = decoding.length - valley > to_size(kLookahead);
    if (stalled || peak > kAmbiguousHeight) decoding.mark_ambiguous(valley, decoding.length);

    const bool lost = stalled && height > kAlarmHeight;
    const std::size_t count = lost ? valley : (last ? decoding.length : to_size(kLookahead));
    bool clean = !lost && !decoding.any_ambiguous(count);
    for (std::size_t i = 0; clean && i < count; ++i) clean = !decoding.spoiled(i);
    return {count, lost, clean};
}

}  // namespace unmod::detail
