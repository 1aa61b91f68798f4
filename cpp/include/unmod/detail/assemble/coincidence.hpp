// A square wave that fills the range can be unwrapped, into one with small jumps that is no harder
// to predict. So can the slope of a steep triangle, into one with slight corners. The score cannot
// tell, but each takes a coincidence: that the series wraps just where it jumps, and nowhere else.
#pragma once

#include <algorithm>
#include <cmath>

#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// Whether a series wraps `fewest` times or more in `range`, and only at jumps that would remain
/// once it was unwrapped. `jump(n)` is its change into n, in steps, and is read 2 past the range.
template <class Jump>
bool wraps_only_at_jumps(Jump jump, Range range, Index fewest) noexcept {
    // In units of half the largest kink elsewhere, and of the roughness beside each wrap.
    constexpr double least_kink = 3;
    constexpr Index enough_to_refute = 8;
    double kinks = 0, beside = 0, elsewhere = std::sqrt(kLeastVariance), previous = 0;
    double wraps = 0, near[5] = {};  // the jumps from n - 2 to n + 2
    bool climbs = false, descends = false;
    const auto stands_out = [&] {
        return kinks > least_kink * std::max(beside, wraps * elsewhere / 2);
    };
    const auto apart = [&](int a, int b) { return std::abs(wrap(near[a] - near[b])); };
    for (Index n = range.first - 4; n < range.last; ++n) {
        std::copy(near + 1, std::end(near), near);
        near[4] = static_cast<double>(jump(n + 2));
        if (n < range.first || !usable(near[0] + near[1] + near[2] + near[3] + near[4])) continue;
        const double kink = std::abs(wrap(near[2]) - (wrap(near[1]) + wrap(near[3])) / 2);
        if (std::abs(near[2]) > 0.5) {
            kinks += kink;
            beside += std::max({apart(0, 1), apart(1, 3), apart(3, 4)});
            // A board whose step is a little off has the coincidence too, but its signal climbs
            // through several levels and comes down again.
            climbs = climbs || (near[2] < 0 && previous < 0);
            descends = descends || (near[2] > 0 && previous > 0);
            previous = near[2];
            if (++wraps >= enough_to_refute && !stands_out()) return false;
        } else if (std::abs(near[1]) <= 0.5 && std::abs(near[3]) <= 0.5) {
            elsewhere = std::max(elsewhere, kink);
        }
    }
    return wraps >= static_cast<double>(fewest) && stands_out() && !(climbs && descends);
}

}  // namespace unmod::detail
