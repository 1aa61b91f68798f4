// The modulo operator, and its inverse once the counts are known.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace unmod {

/// `value` folded into [-threshold, threshold). NaN and infinities give NaN.
template <class T>
T fold(T value, T threshold) noexcept {
    // fmod is exact, and so is the one subtraction after it, so values in range come back as is.
    const T step = 2 * threshold;
    const T rest = std::fmod(value, step);
    if (rest >= threshold) return rest - step;
    return rest < -threshold ? rest + step : rest;
}

/// signal = folded + 2 * threshold * folds. `signal` may be `folded`.
template <class T>
void restore(const T* folded, const std::int32_t* folds, std::size_t length, T threshold,
             T* signal) noexcept {
    const T step = 2 * threshold;
    for (std::size_t n = 0; n < length; ++n)
        signal[n] = folded[n] + step * static_cast<T>(folds[n]);
}

}  // namespace unmod
