// A first guess at the fold step, with no decoding.
//
// A filter with integer taps turns the counts into other integers. If it also removes most of the
// signal, its output clusters around multiples of the step.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

template <class T>
class StepScan {
  public:
    /// `scratch` holds `length` values.
    StepScan(const T* samples, std::size_t length, double* scratch) noexcept
        : samples_(samples), length_(length), values_(scratch) {}

    /// The step in [low, high] with the clearest clusters, or 0 if there are none.
    double best_step(double low, double high) noexcept {
        constexpr double resolution = 1.004, least_score = 2;
        // Powers of (1 - z), and of (1 - z + z^2), whose zeros lie at a sixth of the sample rate.
        constexpr int filters[][2] = {{1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 0}, {6, 0},
                                      {1, 1}, {2, 1}, {3, 1}, {2, 2}, {3, 2}};
        const std::int32_t candidates = nearest_count(std::log(high / low) / std::log(resolution));
        double best = 0, best_score = least_score;
        for (const auto& filter : filters) {
            apply(filter[0], filter[1]);
            double own = 0, own_score = best_score;
            for (int i = 0; i < candidates; ++i) {
                const double step = low * std::pow(resolution, i);
                if (const double value = score(step); value > own_score) {
                    own = step;
                    own_score = value;
                }
            }
            if (own == 0) continue;
            best = largest_multiple(own, own_score, high);
            best_score = own_score;
        }
        return best;
    }

  private:
    /// Leaves the sizes of the filter's outputs, largest first.
    void apply(int differences, int notches) noexcept {
        std::copy_n(samples_, length_, values_);
        count_ = length_;
        for (int pass = 0; pass < differences && count_ > 1; ++pass) {
            --count_;
            for (std::size_t n = 0; n < count_; ++n) values_[n] -= values_[n + 1];
        }
        for (int pass = 0; pass < notches && count_ > 2; ++pass) {
            count_ -= 2;
            for (std::size_t n = 0; n < count_; ++n) values_[n] += values_[n + 2] - values_[n + 1];
        }
        for (std::size_t n = 0; n < count_; ++n)
            values_[n] = std::isfinite(values_[n]) ? std::abs(values_[n]) : 0;
        std::sort(values_, values_ + count_, std::greater<>());
    }

    /// In standard deviations above an even spread. The cluster at zero fits any step, and is left
    /// out.
    [[nodiscard]] double score(double step) const noexcept {
        constexpr double mean = 128.0 / 315, deviation = 0.3667;  // of (1 - 4 w^2)^4, w uniform
        const auto count = static_cast<std::size_t>(
            std::lower_bound(values_, values_ + count_, step / 2, std::greater<>()) - values_);
        const double scale = 1 / step;
        double sum = 0;
        for (std::size_t n = 0; n < count; ++n)
            sum += square(square(1 - 4 * square(wrap(values_[n] * scale)))) - mean;
        return count == 0 ? 0 : sum / deviation / std::sqrt(static_cast<double>(count));
    }

    /// Multiples of a step are multiples of its fractions too.
    [[nodiscard]] double largest_multiple(double step, double its_score,
                                          double high) const noexcept {
        double largest = step;
        for (int times = 2; times * step < high; ++times) {
            if (score(times * step) > 0.7 * its_score) largest = times * step;
        }
        return largest;
    }

    const T* samples_;
    std::size_t length_, count_ = 0;
    double* values_;
};

}  // namespace unmod::detail
