// The centre of a run, from a second-order model of its values x:
//     x[n - lag] + x[n + lag] - 2 centre = c (x[n] - centre).
// A tone obeys that exactly, so a fraction of its period gives its centre. For noise, c is 0 and
// the centre is the mean. A trend has c = 2, and no centre.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/assemble/stretch.hpp"

namespace unmod::detail {

/// Of `count` evenly spaced values, by least squares at the lag that gives the least variance.
inline Centre fit_centre(const double* values, std::size_t count) noexcept {
    constexpr std::size_t fewest_rows = 6;  // two parameters, and enough left to show the misfit
    Centre best;
    for (std::size_t lag = 1; count >= 2 * lag + std::max(fewest_rows, lag); lag *= 2) {
        const auto rows = static_cast<double>(count - 2 * lag);
        const auto bend = [&](std::size_t n) {
            return values[n - lag] - 2 * values[n] + values[n + lag];
        };
        double mean = 0, mean_bend = 0, spread = 0, cross = 0, bends = 0;
        for (std::size_t n = lag; n + lag < count; ++n) {
            mean += values[n] / rows;
            mean_bend += bend(n) / rows;
        }
        for (std::size_t n = lag; n + lag < count; ++n) {
            spread += square(values[n] - mean);
            cross += (values[n] - mean) * (bend(n) - mean_bend);
            bends += square(bend(n) - mean_bend);
        }
        if (spread + bends == 0) return {mean, tuning::kLeastCentreVariance};
        const double pull = -cross / spread;  // 2 - c
        if (!(pull > 0)) continue;
        const double offset = mean_bend / pull;
        // Rows a lag apart share values, so that many count as one.
        const double misfit =
            std::max(bends + pull * cross, 0.0) / (rows - 2) * static_cast<double>(2 * lag);
        const double variance = misfit / square(pull) * (1 / rows + square(offset) / spread) +
                                tuning::kLeastCentreVariance;
        if (variance < best.variance) best = {mean + offset, variance};
    }
    return best;
}

}  // namespace unmod::detail
