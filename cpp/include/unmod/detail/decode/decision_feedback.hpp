// Decision feedback: decodes differences along a single path, for as long as every prediction error
// stays small.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/model/levinson.hpp"

namespace unmod::detail {

template <class T>
class DecisionFeedback {
  public:
    static constexpr std::size_t kBlock = 64;
    /// Past this many steps T cannot show an error, so a small one would mean nothing.
    static constexpr T kLargest = sizeof(T) == 4 ? T(1 << 13) : T(1 << 19);

    explicit DecisionFeedback(const Kernels<T>& kernels) noexcept : kernels_(&kernels) {}

    /// An error past `guard` ends the path. During a cold start the guard is as wide as it must be.
    template <std::size_t Capacity>
    void use(const LinearPredictor<Capacity>& model, double guard) noexcept {
        constexpr double deviations = 2.2;
        full_order_ = std::min(model.order, kTaps);
        guard_ = static_cast<T>(guard);
        for (std::size_t m = 0; m < full_order_; ++m) {
            reflection_[m] = static_cast<T>(model.reflection[m]);
            early_guard_[m] =
                static_cast<T>(std::max(guard, deviations * std::sqrt(model.variance[m])));
        }
        model.write_taps(full_order_, full_taps_, kTaps + kFollowBlock);
    }

    /// Starts with no history. The order then grows by one with each sample.
    void start_cold() noexcept {
        order_ = 0;
        decoded_ = 0;
    }

    /// Decodes up to `kBlock` jumps of the folded signal. Returns how many came before the first
    /// large error; if that is not all of them, the path must be started again.
    std::size_t advance(const T* jumps, std::size_t count) noexcept {
        if (decoded_ > 0) std::copy_n(values_ + decoded_, kTaps, values_);
        decoded_ = count;
        T* const values = values_ + kTaps;
        std::size_t n = 0;
        for (; n < count && order_ < full_order_; ++n) {
            T predicted = 0;
            for (std::size_t j = 0; j < order_; ++j)
                predicted += early_taps_[j] * *(values + n - 1 - j);
            errors_[n] = wrap(jumps[n] - predicted);
            values[n] = jumps[n] + Simd<T, 1, Portable>::round(predicted - jumps[n]);
            if (!within(n, jumps, early_guard_[order_])) return n;
            step_up(early_taps_, order_, reflection_[order_]);
            ++order_;
        }
        kernels_->follow(full_taps_, order_, jumps + n, count - n, values + n, errors_ + n);
        while (n < count && within(n, jumps, guard_)) ++n;
        return n;
    }

    /// Of the last `advance`, with `kTaps` older ones before them.
    [[nodiscard]] const T* differences() const noexcept { return values_ + kTaps; }
    [[nodiscard]] const T* errors() const noexcept { return errors_; }

  private:
    [[nodiscard]] bool within(std::size_t n, const T* jumps, T guard) const noexcept {
        return std::abs(errors_[n]) < guard && std::abs(values_[kTaps + n]) < kLargest &&
               std::abs(jumps[n]) < kLargest;
    }

    const Kernels<T>* kernels_;
    std::size_t order_ = 0, full_order_ = 0, decoded_ = 0;
    T guard_ = 0;
    T reflection_[kTaps] = {}, early_guard_[kTaps] = {}, early_taps_[kTaps] = {};
    T full_taps_[kTaps + kFollowBlock] = {};
    T values_[kTaps + kBlock] = {};
    T errors_[kBlock] = {};
};

}  // namespace unmod::detail
