// The fold step that makes decoded samples most predictable.
//
// With A the error filter, the errors are A(diff folded) + step * A(diff counts), which is linear
// in the step. A is learned from the result, so the two are refined in turn.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <limits>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/burg.hpp"

namespace unmod::detail {

struct StepFit {
    double step = 0;
    double error = std::numeric_limits<double>::infinity();  ///< standard error, and bias
    double bias = 0;  ///< the part of the error that averaging does not shrink
};

template <class T>
class StepFitter {
  public:
    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(kLongestBlock) + 5 * bytes_for<T>(kLongestBlock);
    }

    /// Reads samples that were decoded with `step`. Each block has its own filter, as signals
    /// change.
    static StepFit fit(const T* folded, const std::int32_t* folds, const std::uint8_t* trusted,
                       std::size_t length, double step, Arena arena,
                       const Kernels<T>& kernels) noexcept {
        const std::size_t blocks = (length + kLongestBlock - 1) / kLongestBlock;
        double weights = 0, sum = 0, bias = 0;
        // A block with one fold fits any step exactly, so sharp blocks must also agree.
        constexpr double sharp = 0.01;
        double sharp_blocks = 0, sharp_sum = 0, sharp_energy = 0;
        for (std::size_t block = 0; block < blocks; ++block) {
            const std::size_t at = block * length / blocks,
                              size = (block + 1) * length / blocks - at;
            const StepFit own =
                fit_block(folded + at, folds + at, trusted + at, size, step, arena, kernels);
            const double weight = 1 / (square(own.error) + 1e-18);
            weights += weight;
            sum += weight * own.step;
            bias += weight * own.bias;
            if (!(own.error < sharp)) continue;
            sharp_blocks += 1;
            sharp_sum += own.step - 1;
            sharp_energy += square(own.step - 1);
        }
        if (!(weights > 0)) return {};
        const double scatter = sharp_blocks < 2
                                   ? 0
                                   : (sharp_energy - square(sharp_sum) / sharp_blocks) /
                                         (sharp_blocks * (sharp_blocks - 1));
        const double error = std::max(std::sqrt(std::max(1 / weights, scatter)), bias / weights);
        return {step * sum / weights, step * error, 0};
    }

  private:
    static constexpr std::size_t kLongestBlock = 1024;

    /// As a ratio to `step`.
    static StepFit fit_block(const T* folded, const std::int32_t* folds,
                             const std::uint8_t* trusted, std::size_t length, double step,
                             Arena arena, const Kernels<T>& kernels) noexcept {
        constexpr std::size_t order = 24;
        constexpr int rounds = 3;
        if (length <= order) return {};
        const std::size_t count = length - 1;
        T* const jumps = arena.take<T>(count);
        T* const increments = arena.take<T>(count);
        T* const errors = arena.take<T>(count);
        T* const slopes = arena.take<T>(count);
        T* const past = arena.take<T>(count);
        double* const sound = arena.take<double>(count);
        const auto scale = static_cast<T>(1 / step);
        for (std::size_t n = 0; n < count; ++n) {
            const bool both = trusted[n] != 0 && trusted[n + 1] != 0;
            jumps[n] = both ? (folded[n + 1] - folded[n]) * scale : T(0);
            increments[n] = both ? static_cast<T>(std::int64_t{folds[n + 1]} - folds[n]) : T(0);
        }
        const Segments runs = trusted_runs(trusted, length, sound, 2 * order);
        if (runs.count == 0) return {};

        StepFit ratio{1, 0};
        for (int round = 0; round < rounds; ++round) {
            for (std::size_t n = 0; n < count; ++n) {
                sound[n] =
                    static_cast<double>(jumps[n]) + ratio.step * static_cast<double>(increments[n]);
            }
            const Model model = learn(runs, order, kernels);
            const std::size_t rows = count - model.order;
            ErrorFilter<T> filter;
            filter.use(model, model.order).apply(jumps + model.order, rows, errors, kernels);
            filter.apply(increments + model.order, rows, slopes, kernels);
            kernels.blend(1, errors, static_cast<T>(ratio.step), slopes, rows, errors);
            kernels.blend(-1, slopes, 1, increments + model.order, rows, past);
            const std::size_t used =
                drop_tainted(trusted, length, model.order, {errors, slopes, past});
            const StepFit change = regress(errors, slopes, past, rows, used, kernels);
            if (!std::isfinite(change.error)) return {};
            ratio = {ratio.step + change.step, change.error, change.bias};
            if (std::abs(change.step) < 2 * change.error) break;
        }
        return ratio;
    }

    /// The change of step that best cancels `errors`. A large error helps to cause a fold, which
    /// biases least squares. The part of each slope that is due to `past` folds is free of that,
    /// and serves as an instrument wherever it is strong enough.
    static StepFit regress(const T* errors, const T* slopes, const T* past, std::size_t rows,
                           std::size_t used, const Kernels<T>& kernels) noexcept {
        const auto dot = [&](const T* a, const T* b) {
            return static_cast<double>(kernels.dot(a, b, rows));
        };
        const double leverage = dot(slopes, slopes);
        if (!(leverage > 0)) return {};
        const double plain = -dot(errors, slopes) / leverage;
        const double left = std::max(dot(errors, errors) - square(plain) * leverage, 0.0);
        // Errors are largest where the folds are, so each is weighed where it falls.
        double slope_noise = 0, past_noise = 0;
        for (std::size_t n = 0; n < rows; ++n) {
            const double error =
                static_cast<double>(errors[n]) + plain * static_cast<double>(slopes[n]);
            const double variance = std::max(square(error), left / static_cast<double>(used));
            slope_noise += variance * square(static_cast<double>(slopes[n]));
            past_noise += variance * square(static_cast<double>(past[n]));
        }
        const double plain_error = (std::sqrt(slope_noise) + left) / leverage;
        const double strength = dot(past, slopes);
        const double error = std::sqrt(past_noise) / std::abs(strength);
        return error < plain_error ? StepFit{-dot(errors, past) / strength, error}
                                   : StepFit{plain, plain_error, left / leverage};
    }

    /// The stretches of `differences` between trusted samples. Short ones would limit the order, so
    /// they are taken only if there are no others.
    static Segments trusted_runs(const std::uint8_t* trusted, std::size_t length,
                                 const double* differences, std::size_t shortest) noexcept {
        Segments runs;
        for (std::size_t least = shortest; runs.count == 0 && 2 * least >= shortest; least /= 2) {
            for (std::size_t n = 0, first = 0; n <= length && runs.count < Segments::kMost; ++n) {
                if (n < length && trusted[n] != 0) continue;
                if (n > first + least) runs.add(differences + first, n - first - 1);
                first = n + 1;
            }
        }
        return runs;
    }

    /// Zeroes the errors whose window holds an untrusted sample. Returns how many are left.
    static std::size_t drop_tainted(const std::uint8_t* trusted, std::size_t length,
                                    std::size_t order, std::initializer_list<T*> series) noexcept {
        std::size_t clean = 0, used = 0;
        for (std::size_t n = 0; n < length; ++n) {
            clean = trusted[n] != 0 ? clean + 1 : 0;
            if (n <= order) continue;
            if (clean > order + 1) {
                ++used;
            } else {
                for (T* const values : series) values[n - order - 1] = 0;
            }
        }
        return used;
    }
};

}  // namespace unmod::detail
