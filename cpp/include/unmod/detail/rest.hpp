// Tells a signal at rest from one that only lingers on some level between two folds.
#pragma once

#include <cmath>
#include <cstddef>

namespace unmod::detail {

/// Whether the samples hover around zero. `scale` is one over the step. NaN is passed over.
template <class T>
bool rests_at_zero(const T* samples, std::size_t length, T scale) noexcept {
    constexpr T largest_mean = T(0.15);    // in steps
    constexpr T largest_drift = T(0.15);   // between the means of the two halves
    T sums[2] = {};
    for (std::size_t n = 0; n < length; ++n) {
        if (std::isfinite(samples[n])) sums[2 * n < length ? 0 : 1] += samples[n] * scale;
    }
    const T count = static_cast<T>(length);
    return std::abs(sums[0] + sums[1]) < largest_mean * count &&
           2 * std::abs(sums[0] - sums[1]) < largest_drift * count;
}

}  // namespace unmod::detail
