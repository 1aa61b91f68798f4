// What a record's own amplitudes say of one value: a factor in the score, where it is known.
#pragma once

#include <algorithm>
#include <cmath>

#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// In steps.
struct Swing {
    double centre = 0;
    double pull = 0;                  ///< nats that each sample pays for each step from the centre
    double low = -1e18, high = 1e18;  ///< past these, it pays `tuning::kPullBeyondSwing`

    /// For a record of which nothing else is known: it lies mostly in the converter's range.
    static Swing about(double middle) noexcept {
        return {middle, tuning::kBlindPull, middle - tuning::kBlindSwing,
                middle + tuning::kBlindSwing};
    }

    [[nodiscard]] float cost(double value) const noexcept {
        constexpr double most = 10;  // it keeps odds within a float's range
        const double beyond = std::max({low - value, value - high, 0.0});
        return static_cast<float>(
            std::min(pull * std::abs(value - centre) + tuning::kPullBeyondSwing * beyond, most));
    }

    /// Whether a value lies outside twice its range.
    [[nodiscard]] bool is_far_from(double value) const noexcept {
        return std::abs(value - (low + high) / 2) > high - low;
    }

    /// As seen from a value of `origin`.
    [[nodiscard]] Swing from(double origin) const noexcept {
        return {centre - origin, pull, low - origin, high - origin};
    }
};

}  // namespace unmod::detail
