// Judges an episode of search by its running cost, which falls while the signal is held.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/search/trellis.hpp"

namespace unmod::detail {

/// A search looks this far past the samples that it settles, and settles as many.
inline constexpr Index kLookahead = 64;

/// A decoding must beat uniform noise by this much a sample, which takes a margin of 2.3.
inline constexpr float kToll = 0.1F;

/// A rise in the running cost that chance seldom explains.
inline constexpr float kDoubtfulClimb = 10;

template <class T>
struct Verdict {
    const Decoding<T>* decoding;
    std::size_t count;  ///< of its steps, that are to be kept
    bool lost;
    bool clean;  ///< nothing in those steps is in doubt, or taken as spoiled
};

template <class T>
void doubt_steps(Decoding<T>& decoding, std::size_t from, std::size_t to) noexcept {
    for (std::size_t i = from; i < to; ++i) decoding.steps[i].doubt = true;
}

/// At a thin margin the right path may have left the beam unseen, so one doubt covers the episode.
template <class T>
void spread_doubt_if_thin(Decoding<T>& decoding) noexcept {
    constexpr float thin_gain = 0.3F;      // a margin of 2.8
    constexpr std::size_t undecided = 24;  // the last steps always have rivals
    float total = 0, present = 0;
    bool any_doubt = false;
    for (std::size_t i = 0; i < decoding.length; ++i) {
        const auto& step = decoding.steps[i];
        total += step.missing ? 0 : step.cost;
        present += step.missing ? 0.0F : 1.0F;
        any_doubt = any_doubt || (step.doubt && i + undecided < decoding.length);
    }
    if (any_doubt && total > -thin_gain * present) doubt_steps(decoding, 0, decoding.length);
}

/// A steep or a long climb is doubted, and one that does not end is a loss. The `last` episode has
/// nothing after it, so all its steps are kept.
template <class T>
Verdict<T> judge(Decoding<T>& decoding, bool last) noexcept {
    constexpr float outlier_cost = 1;
    constexpr std::size_t lookahead = to_size(kLookahead);
    float height = 0, peak = 0;
    std::size_t valley = 0, summit = 0;
    for (std::size_t i = 0; i < decoding.length; ++i) {
        const auto& step = decoding.steps[i];
        height += step.missing ? std::min(step.cost, outlier_cost) : step.cost + kToll;
        if (height > peak) {
            peak = height;
            summit = i + 1;
        }
        if (height > 0) continue;
        if (peak > kDoubtfulClimb) doubt_steps(decoding, valley, summit);
        height = peak = 0;
        valley = i + 1;
    }
    const bool stalled = decoding.length - valley > lookahead;
    if (stalled || peak > (last ? kDoubtfulClimb / 2 : kDoubtfulClimb))
        doubt_steps(decoding, valley, decoding.length);
    spread_doubt_if_thin(decoding);

    const bool lost = stalled && height > kDoubtfulClimb;
    const std::size_t count = lost ? valley : (last ? decoding.length : lookahead);
    const auto troubled = [](const auto& step) {
        return step.doubt || (step.missing && step.cost > 0);
    };
    return {&decoding, count, lost,
            !lost && std::none_of(decoding.steps, decoding.steps + count, troubled)};
}

}  // namespace unmod::detail
