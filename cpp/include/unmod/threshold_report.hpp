// What the data say of the threshold.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace unmod {

struct ThresholdEstimate {
    bool found = false;  ///< false if the data show no folds that can be decoded
    double threshold = 0;
    double error = 0;  ///< standard error

    /// Whether `other` lies over 1% away, and beyond any chance.
    [[nodiscard]] bool contradicts(double other) const noexcept {
        return std::abs(threshold - other) > std::max(0.01 * other, 6 * error);
    }
};

struct ThresholdCheck {
    bool tested = false;        ///< the data had something to say, for or against
    double suggested = 0;       ///< the threshold that they point to instead; 0 if they do not
    bool voids_counts = false;  ///< that is so far off that the counts mean nothing
    std::size_t channel = 0;    ///< of several, the first that objects
};

}  // namespace unmod
