// The predictors as the M-algorithm uses them: on samples, newest first, with taps that sum to 1.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

template <class T>
struct Mixture {
    T taps[kPredictors][kLongTaps];
    std::size_t length = kTaps;  ///< of the taps in use: `kTaps` or `kLongTaps`
    float variance[kPredictors];
    float share[kComponents];
    float kept;  ///< 1 less the shares
    float outlier_rate = tuning::kRareOutliers;
    std::size_t incumbent = 0;  ///< the predictor that led before the search

    void set(std::size_t slot, const Model& model, std::size_t order,
             double error_variance) noexcept {
        double of_differences[kLongTaps], before = -1;
        model.write_taps(order, of_differences, kLongTaps);
        for (std::size_t j = 0; j < kLongTaps; ++j) {
            taps[slot][j] = static_cast<T>(of_differences[j] - before);
            before = of_differences[j];
        }
        variance[slot] = static_cast<float>(std::clamp(error_variance, 10 * kLeastVariance, 1e8));
    }

    void set_all(const Model& model, std::size_t order) noexcept {
        length = model.order < kTaps ? kTaps : kLongTaps;
        set(0, model, order, model.variance[order]);
        for (std::size_t slot = 1; slot < kPredictors; ++slot) {
            std::copy_n(taps[0], kLongTaps, taps[slot]);
            variance[slot] = variance[0];
        }
    }

    void set_shares(float steady, float restless) noexcept {
        std::fill_n(share, kPredictors, steady);
        std::fill_n(share + kPredictors, kPredictors, restless);
        kept = 1 - kPredictors * (steady + restless);
    }

    void raise_share(std::size_t component, float to) noexcept {
        kept -= to - share[component];
        share[component] = to;
    }
};

}  // namespace unmod::detail
