// Tells a signal at rest from one that only lingers on some level between two folds.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace unmod::detail {

/// Whether the samples hover around zero. `scale` is one over the step. NaN is passed over.
/// The means of their quarters may differ by `wander` steps.
template <class T>
bool rests_at_zero(const T* samples, std::size_t length, T scale, T wander = 1) noexcept {
    constexpr std::size_t parts = 4, longest_part = 512;
    constexpr T largest_mean = T(0.15);  // of any part, in steps
    const std::size_t size = std::min(length / parts, longest_part);
    T low = 1, high = -1;
    for (std::size_t part = 0; part < parts; ++part) {
        // From its middle, since a signal takes a while to come to rest.
        const T* const first = samples + part * (length / parts) + (length / parts - size) / 2;
        T sum = 0;
        for (std::size_t n = 0; n < size; ++n)
            sum += std::isfinite(first[n]) ? first[n] * scale : 0;
        if (!(std::abs(sum) < largest_mean * static_cast<T>(size))) return false;
        low = std::min(low, sum / static_cast<T>(size));
        high = std::max(high, sum / static_cast<T>(size));
    }
    return high - low < wander;
}

}  // namespace unmod::detail
