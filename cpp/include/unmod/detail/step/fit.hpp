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
#include "unmod/detail/search/burg.hpp"

namespace unmod::detail {

struct StepFit {
    double step = 0;
    double error = std::numeric_limits<double>::infinity();  ///< standard error
};

template <class T>
class StepFitter {
  public:
    static constexpr std::size_t kLongest = 8192;

    static constexpr std::size_t bytes() noexcept { return bytes_for<double>(kLongest) + 5 * bytes_for<T>(kLongest); }

    /// Reads `length <= kLongest` samples, decoded with `step`.
    static StepFit fit(const T* folded, const std::int32_t* folds, const std::uint8_t* trusted,
                       std::size_t length, double step, Arena arena, const Kernels<T>& kernels) noexcept {
        constexpr std::size_t order = 16;
        constexpr int rounds = 3;
        if (length < 2 * order) return {};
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
        const auto [first, size] = longest_run(trusted, length);
        if (size < 2 * order) return {};

        StepFit ratio{1, 0};
        for (int round = 0; round < rounds; ++round) {
            const std::size_t taught = std::min<std::size_t>(size - 1, 1024);
            for (std::size_t n = 0; n < taught; ++n) {
                sound[n] = static_cast<double>(jumps[first + n]) + ratio.step * static_cast<double>(increments[first + n]);
            }
            const Model model = learn(sound, taught, order, kernels);
            const std::size_t rows = count - model.order;
            prediction_errors(model, jumps, count, errors, kernels);
            prediction_errors(model, increments, count, slopes, kernels);
            kernels.blend(1, errors, static_cast<T>(ratio.step), slopes, rows, errors);
            kernels.blend(1, slopes, 1, increments + model.order, rows, past);
            const std::size_t used = drop_tainted(trusted, length, model.order, {errors, slopes, past});
            const StepFit change = regress(errors, slopes, past, rows, used, kernels);
            if (!std::isfinite(change.error)) return {};
            ratio = {ratio.step + change.step, change.error};
            if (std::abs(change.step) < 2 * change.error) break;
        }
        return {ratio.step * step, ratio.error * step};
    }

  private:
    struct Run {
        std::size_t first, size;
    };

    /// The change of step that best cancels `errors`. A large error helps to cause a fold, which
    /// biases least squares. The part of each slope that is due to `past` folds is free of that,
    /// and serves as an instrument wherever it is strong enough.
    static StepFit regress(const T* errors, const T* slopes, const T* past, std::size_t rows,
                           std::size_t used, const Kernels<T>& kernels) noexcept {
        const auto dot = [&](const T* a, const T* b) { return static_cast<double>(kernels.dot(a, b, rows)); };
        const double leverage = dot(slopes, slopes);
        if (!(leverage > 0)) return {};
        const double plain = -dot(errors, slopes) / leverage;
        const double left = std::max(dot(errors, errors) - square(plain) * leverage, 0.0);
        const double variance = left / static_cast<double>(used);
        const double plain_error = std::sqrt(variance / leverage) + left / leverage / 2;
        const double strength = dot(past, slopes);
        const double error = std::sqrt(variance * dot(past, past)) / std::abs(strength);
        return error < plain_error ? StepFit{-dot(errors, past) / strength, error} : StepFit{plain, plain_error};
    }

    static Run longest_run(const std::uint8_t* trusted, std::size_t length) noexcept {
        Run best{0, 0};
        for (std::size_t n = 0, first = 0; n < length; ++n) {
            if (trusted[n] == 0) first = n + 1;
            if (n + 1 - first > best.size) best = {first, n + 1 - first};
        }
        return best;
    }

    /// Zeroes the errors whose window holds an untrusted sample. Returns how many are left.
    static std::size_t drop_tainted(const std::uint8_t* trusted, std::size_t length, std::size_t order, std::initializer_list<T*> series) noexcept {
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
