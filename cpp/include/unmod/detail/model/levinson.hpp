// Linear predictors of every order up to a limit, held as reflection coefficients, and Levinson's
// recursion.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

/// Raises a predictor from `order` taps to `order + 1`. taps[j] weighs the sample j + 1 back.
template <class T>
void step_up(T* taps, std::size_t order, T reflection) noexcept {
    for (T *low = taps, *high = taps + order; low < high;) {
        const T first = *low, second = *--high;
        *low++ = first - reflection * second;
        *high = second - reflection * first;
    }
    taps[order] = reflection;
}

/// Undoes `step_up`: from `order` taps to `order - 1`.
inline void step_down(double* taps, std::size_t order) noexcept {
    const double reflection = taps[order - 1], scale = 1 / (1 - square(reflection));
    for (std::size_t j = 0; 2 * j + 1 < order; ++j) {
        const double first = taps[j], second = taps[order - 2 - j];
        taps[j] = (first + reflection * second) * scale;
        taps[order - 2 - j] = (second + reflection * first) * scale;
    }
    taps[order - 1] = 0;
}

/// Always in double: the recursions lose as many digits as the signal has over its noise.
template <std::size_t Capacity>
struct LinearPredictor {
    std::size_t order = 0;
    double reflection[Capacity] = {};
    double variance[Capacity + 1] = {};  ///< of the prediction error, at each order

    /// The Levinson recursion on `wanted + 1` lags. It ends early where rounding takes over.
    static LinearPredictor from_autocorrelation(const double* lags, std::size_t wanted) noexcept {
        LinearPredictor model;
        double taps[Capacity];
        model.variance[0] = lags[0];
        for (std::size_t m = 0; m < wanted; ++m) {
            double even = lags[m + 1], odd = 0;  // two sums halve the chain of additions
            for (std::size_t j = 0; j + 1 < m; j += 2) {
                even -= taps[j] * lags[m - j];
                odd -= taps[j + 1] * lags[m - j - 1];
            }
            if (m % 2 == 1) even -= taps[m - 1] * lags[1];
            const double next = (even + odd) / model.variance[m];
            if (!model.append(next)) break;
            step_up(taps, m, next);
        }
        return model;
    }

    /// Adds one order, unless the coefficient would make the model unstable.
    bool append(double next) noexcept {
        if (!(std::abs(next) < 1)) return false;
        reflection[order] = next;
        variance[order + 1] = variance[order] * (1 - square(next));
        ++order;
        return true;
    }

    [[nodiscard]] double error_variance() const noexcept { return variance[order]; }

    /// The lowest order, up to `most`, whose error variance is within a `ratio` of the last's.
    [[nodiscard]] std::size_t lowest_order(double ratio, std::size_t most) const noexcept {
        std::size_t lowest = 0;
        while (lowest < std::min(order, most) && variance[lowest] > ratio * error_variance())
            ++lowest;
        return lowest;
    }

    void scale_variances(double gain) noexcept {
        for (double& value : variance) value *= gain;
    }

    /// The predictor of order `used`, followed by zeros up to `length`.
    template <class T>
    void write_taps(std::size_t used, T* out, std::size_t length) const noexcept {
        double taps[Capacity];
        for (std::size_t m = 0; m < used; ++m) step_up(taps, m, reflection[m]);
        for (std::size_t j = 0; j < length; ++j) out[j] = j < used ? static_cast<T>(taps[j]) : T(0);
    }
};

}  // namespace unmod::detail
