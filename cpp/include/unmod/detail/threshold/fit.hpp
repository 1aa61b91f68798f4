// The fold step that makes decoded samples most predictable, pooled over blocks.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/threshold/extent.hpp"
#include "unmod/detail/threshold/regression.hpp"

namespace unmod::detail {

/// Weighs fits by their precision.
class StepPool {
  public:
    void add(const StepFit& ratio) noexcept {
        const double weight = 1 / (square(ratio.error) + 1e-18);
        weights_ += weight;
        sum_ += weight * ratio.step;
        bias_ += weight * ratio.bias;
        if (!(ratio.error < kSharp)) return;
        sharp_ += 1;
        sharp_sum_ += ratio.step - 1;
        sharp_energy_ += square(ratio.step - 1);
    }

    /// Whether it rests on more than one fit with this error does. A few fits scatter by chance, so
    /// their scatter has no say in that.
    [[nodiscard]] bool outweighs(double error) const noexcept {
        return weights_ * square(error) > 1;
    }

    /// The ratios were to `step`.
    [[nodiscard]] StepFit result(double step) const noexcept {
        if (!(weights_ > 0)) return {};
        const double scatter =
            sharp_ < 2 ? 0
                       : (sharp_energy_ - square(sharp_sum_) / sharp_) / (sharp_ * (sharp_ - 1));
        const double error = std::max(std::sqrt(std::max(1 / weights_, scatter)), bias_ / weights_);
        return {step * sum_ / weights_, step * error, step * bias_ / weights_};
    }

  private:
    /// A block with one fold fits any step exactly, so blocks this sharp must also agree.
    static constexpr double kSharp = 0.01;
    double weights_ = 0, sum_ = 0, bias_ = 0, sharp_ = 0, sharp_sum_ = 0, sharp_energy_ = 0;
};

template <class T>
class StepFitter {
  public:
    static constexpr std::size_t bytes() noexcept { return StepRegression<T>::bytes(); }

    /// Reads samples that were decoded with `step`. Each block has its own filter, as signals
    /// change. A block is content with an error of `enough`, as a share of the step.
    static StepFit fit(const T* folded, const std::int32_t* folds, const std::uint8_t* trusted,
                       std::size_t length, double step, Arena arena, const Kernels<T>& kernels,
                       double enough = 0) noexcept {
        constexpr std::size_t longest = StepRegression<T>::kLongest;
        const std::size_t blocks = (length + longest - 1) / longest;
        const double centre = range_centre(folded, trusted, length);
        StepPool pool;
        for (std::size_t block = 0; block < blocks; ++block) {
            const std::size_t at = block * length / blocks,
                              size = (block + 1) * length / blocks - at;
            const Decoded<T> own{folded + at, folds + at, trusted + at, size};
            pool.add(StepRegression<T>(own, step, centre, arena, kernels).ratio(enough));
        }
        return pool.result(step);
    }

  private:
    static double range_centre(const T* folded, const std::uint8_t* trusted,
                               std::size_t length) noexcept {
        Extent extent;
        for (std::size_t n = 0; n < length; ++n) {
            if (trusted[n] != 0) extent.add(static_cast<double>(folded[n]));
        }
        return extent.span() > 0 ? extent.low / 2 + extent.high / 2 : 0;
    }
};

}  // namespace unmod::detail
