// What the values alone say, in any order.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace unmod::detail {

/// The least and the greatest of some values.
struct Extent {
    double low = std::numeric_limits<double>::infinity(), high = -low;

    void add(double value) noexcept {
        low = std::min(low, value);
        high = std::max(high, value);
    }
    [[nodiscard]] double span() const noexcept { return std::max(high - low, 0.0); }

    /// Of the finite ones.
    template <class T>
    static Extent of(const T* values, std::size_t length) noexcept {
        Extent extent;
        for (std::size_t n = 0; n < length; ++n) {
            if (std::isfinite(values[n])) extent.add(static_cast<double>(values[n]));
        }
        return extent;
    }
};

template <class T>
bool are_whole_numbers(const T* values, std::size_t length) noexcept {
    return std::all_of(values, values + length,
                       [](T value) { return !std::isfinite(value) || value == std::floor(value); });
}

/// Whether values could wrap at a `step` that is wider than their extent. Folded values fill their
/// range, so they leave no gap at its ends that is wide enough to hold many of them.
template <class T>
bool may_wrap_at(const T* values, std::size_t length, double step) noexcept {
    constexpr std::size_t many = 8;
    const Extent extent = Extent::of(values, length);
    double quantum = extent.span();
    for (std::size_t n = 0; n < length; ++n) {
        const auto value = static_cast<double>(values[n]);
        const double depth = std::min(value - extent.low, extent.high - value);
        if (depth > 0) quantum = std::min(quantum, depth);
    }
    const double gap = step - extent.span() - quantum;
    std::size_t lowest = 0, highest = 0;
    for (std::size_t n = 0; n < length; ++n) {
        lowest += static_cast<double>(values[n]) - extent.low < gap - quantum / 2 ? 1U : 0U;
        highest += extent.high - static_cast<double>(values[n]) < gap - quantum / 2 ? 1U : 0U;
    }
    return std::min(lowest, highest) < many;
}

}  // namespace unmod::detail
