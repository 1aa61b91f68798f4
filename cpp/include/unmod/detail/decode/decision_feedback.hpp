// Decision feedback: decodes differences along a single path, for as long as every prediction error
// stays small.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/model/levinson.hpp"

namespace unmod::detail {

template <class T>
class DecisionFeedback {
  public:
    static constexpr std::size_t kBlock = 64;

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

    /// Starts from the model's order of known differences, which the caller writes, oldest first,
    /// at the pointer returned.
    T* start_warm() noexcept {
        order_ = full_order_;
        wait_ = 0;
        decoded_ = 0;
        return values_ + kTaps - order_;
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

    /// As `advance` after a warm start, and with the same result. It first guesses that the slope
    /// holds, and checks that by the model's errors, which takes no feedback and so runs in
    /// vectors.
    std::size_t advance_far(const T* jumps, std::size_t count) noexcept {
        constexpr int rest = 4;  // blocks for which a wrong guess is not tried again
        wait_ = std::max(wait_ - 1, 0);
        if (order_ == 0 || wait_ > 0) return advance(jumps, count);
        if (decoded_ > 0) std::copy_n(values_ + decoded_, kTaps, values_);
        decoded_ = 0;
        T* const values = values_ + kTaps;
        T filter[kTaps + 1];
        for (std::size_t j = 0; j < order_; ++j) filter[j] = -full_taps_[order_ - 1 - j];
        filter[order_] = 1;
        kernels_->hold_slope(jumps, count, values);
        kernels_->correlate(filter, order_ + 1, values - order_, count, errors_);
        if (all_within(count, jumps)) return decoded_ = count;
        wait_ = rest;
        return advance(jumps, count);
    }

    /// Those of the last `count` samples decoded.
    void write_increments(const T* jumps, std::size_t count,
                          std::int32_t* increments) const noexcept {
        for (std::size_t n = 0; n < count; ++n)
            increments[n] = static_cast<std::int32_t>(
                Simd<T, 1, Portable>::round(values_[kTaps + n] - jumps[n]));
    }

    /// Of the last `advance`, with `kTaps` older ones before them.
    [[nodiscard]] const T* differences() const noexcept { return values_ + kTaps; }
    [[nodiscard]] const T* errors() const noexcept { return errors_; }

  private:
    /// Past this many steps T cannot show an error, so a small one would mean nothing.
    static constexpr T kLargest = sizeof(T) == 4 ? T(1 << 13) : T(1 << 19);

    [[nodiscard]] bool within(std::size_t n, const T* jumps, T guard) const noexcept {
        return std::abs(errors_[n]) < guard && std::abs(values_[kTaps + n]) < kLargest &&
               std::abs(jumps[n]) < kLargest;
    }

    /// Sums of squares settle it in vector passes, for all but a few blocks.
    [[nodiscard]] bool all_within(std::size_t count, const T* jumps) const noexcept {
        const T* const values = values_ + kTaps;
        if (!(kernels_->dot(values, values, count) + kernels_->dot(jumps, jumps, count) <
              square(kLargest)))
            return false;
        const auto small = [this](T error) { return std::abs(error) < guard_; };
        return kernels_->dot(errors_, errors_, count) < square(guard_) ||
               std::all_of(errors_, errors_ + count, small);
    }

    const Kernels<T>* kernels_;
    int wait_ = 0;
    std::size_t order_ = 0, full_order_ = 0, decoded_ = 0;
    T guard_ = 0;
    T reflection_[kTaps] = {}, early_guard_[kTaps] = {}, early_taps_[kTaps] = {};
    T full_taps_[kTaps + kFollowBlock] = {};
    T values_[kTaps + kBlock] = {};
    T errors_[kBlock] = {};
};

}  // namespace unmod::detail
