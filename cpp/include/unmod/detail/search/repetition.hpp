// Notices a signal that repeats within a predictor's reach, such as a tone locked to the clock.
// Every decoding that repeats too is then perfectly predictable, so a learned model proves nothing.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/search/burg.hpp"

namespace unmod::detail {

class Repetition {
  public:
    Repetition() = default;

    /// Looks at the jumps between folded samples.
    template <class T>
    Repetition(const T* jumps, std::size_t count) noexcept {
        constexpr double least_motion = 0.12, largest_change = 0.07;
        if (count < 3 * kTaps) return;
        if (mean_change(jumps, count, 1, 1) < square(least_motion)) return;  // smooth, not periodic
        for (std::size_t period = 2; period < kTaps && period_ == 0; ++period) {
            const double change = mean_change(jumps, count, period, square(largest_change));
            if (!(change < square(largest_change))) continue;
            period_ = period;
            noise_ = std::max(change / 4, kLeastVariance);  // four samples' noise is in a change
        }
    }

    explicit operator bool() const noexcept { return period_ > 0; }

    /// Whether a low-order error variance shows a decoding to be nearly a pure tone. With only a
    /// few distinct samples, some decoding is that by chance.
    [[nodiscard]] bool is_pure(double roughness) const noexcept {
        constexpr std::size_t few_phases = 12;
        constexpr double noise_gain = 40;
        return period_ > few_phases && roughness < noise_gain * noise_;
    }

  private:
    /// The mean square of each jump less the one `lag` before, cut short once it passes `limit`.
    template <class T>
    static double mean_change(const T* jumps, std::size_t count, std::size_t lag,
                              double limit) noexcept {
        const auto terms = static_cast<double>(count - lag);
        double sum = 0;
        for (std::size_t n = lag; n < count && sum <= limit * terms; ++n) {
            sum += static_cast<double>(square(wrap(jumps[n] - jumps[n - lag])));
        }
        return sum / terms;
    }

    std::size_t period_ = 0;
    double noise_ = 0;
};

}  // namespace unmod::detail
