// Erasures: the missing samples in one path's history, as a small Kalman filter.
//
// A missing sample enters the history as its prediction. Every later prediction error then says
// something about it, and corrects it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/kernels/filter.hpp"

namespace unmod::detail {

template <class T>
class Erasures {
  public:
    /// With more than this, the oldest is taken as known.
    static constexpr std::size_t kMost = 6;

    void clear() noexcept { count_ = 0; }
    [[nodiscard]] bool empty() const noexcept { return count_ == 0; }

    void assign(const Erasures& other) noexcept {
        count_ = other.count_;
        if (count_ > 0) *this = other;
    }

    /// Adds their share to the variance of each prediction.
    void add_variances(const T (*taps)[kLongTaps], float* variances) const noexcept {
        float weights[kMost][kPredictors];
        for (std::size_t i = 0; i < count_; ++i) {
            float shared[kPredictors];
            for (std::size_t p = 0; p < kPredictors; ++p) {
                weights[i][p] = static_cast<float>(taps[p][age_[i]]);
                shared[p] = covariance_[i][i] * weights[i][p];
            }
            for (std::size_t j = 0; j < i; ++j) {
                for (std::size_t p = 0; p < kPredictors; ++p)
                    shared[p] += 2 * covariance_[i][j] * weights[j][p];
            }
            for (std::size_t p = 0; p < kPredictors; ++p) variances[p] += shared[p] * weights[i][p];
        }
        for (std::size_t p = 0; p < kPredictors; ++p) variances[p] = std::max(variances[p], 0.0F);
    }

    /// Takes in a prediction error. `noise` is its variance without the erasures.
    void observe(const T* taps, float noise, float error, T* history) noexcept {
        float shared[kMost];
        const float precision = 1 / (noise + spread(taps, shared));
        for (std::size_t i = 0; i < count_; ++i) {
            history[age_[i]] += static_cast<T>(shared[i] * precision * error);
            for (std::size_t j = 0; j < count_; ++j)
                covariance_[i][j] -= shared[i] * shared[j] * precision;
        }
    }

    /// The history has moved on by one sample, which is known.
    void age() noexcept {
        for (std::size_t i = 0; i < count_; ++i) ++age_[i];
        if (count_ > 0 && age_[count_ - 1] == kTaps) --count_;
    }

    /// The history has moved on by one sample, which is only a prediction by `taps`.
    void add(const T* taps, float noise) noexcept {
        float shared[kMost];
        const float own = noise + spread(taps, shared);
        age();
        count_ = std::min(count_ + 1, kMost);
        for (std::size_t i = count_ - 1; i > 0; --i) {
            age_[i] = age_[i - 1];
            for (std::size_t j = count_ - 1; j > 0; --j)
                covariance_[i][j] = covariance_[i - 1][j - 1];
        }
        for (std::size_t i = 1; i < count_; ++i)
            covariance_[0][i] = covariance_[i][0] = shared[i - 1];
        age_[0] = 0;
        covariance_[0][0] = own;
    }

  private:
    /// Also gives the covariance of each unknown with the prediction.
    float spread(const T* taps, float* shared) const noexcept {
        float total = 0;
        for (std::size_t i = 0; i < count_; ++i) {
            shared[i] = 0;
            for (std::size_t j = 0; j < count_; ++j)
                shared[i] += covariance_[i][j] * static_cast<float>(taps[age_[j]]);
            total += shared[i] * static_cast<float>(taps[age_[i]]);
        }
        return std::max(total, 0.0F);
    }

    std::size_t count_;
    std::uint8_t age_[kMost];  ///< newest first
    float covariance_[kMost][kMost];
};

}  // namespace unmod::detail
