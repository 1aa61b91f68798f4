// Sums increments into counts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Of the counts that a block of increments leads to, from a count of 0 before it.
struct BlockSummary {
    std::int32_t rise;  ///< the last
    std::int32_t area;  ///< their sum, modulo 2^32
    bool moved;         ///< any is not 0
};

template <class Tag>
BlockSummary summarise(const std::int32_t* increments, std::size_t length) noexcept {
    using S = Widest<std::uint32_t, Tag>;
    const auto* const bits = reinterpret_cast<const std::uint32_t*>(increments);
    typename S::Vector totals{}, earlier{}, moved{};
    std::size_t n = 0;
    for (; n + S::kLanes <= length; n += S::kLanes) {
        earlier += totals;
        totals += S::load(bits + n);
        moved |= S::load(bits + n);
    }
    std::uint32_t rise = S::sum(totals), any = S::sum((moved | -moved) >> 31);
    std::uint32_t area = S::sum(earlier * std::uint32_t{S::kLanes} + S::running_sum(totals));
    for (; n < length; ++n) {
        rise += bits[n];
        area += rise;
        any |= bits[n];
    }
    return {static_cast<std::int32_t>(rise), static_cast<std::int32_t>(area), any != 0};
}

template <class T, std::size_t Width, class Tag>
struct Accumulator {
    using Counts = Simd<std::int32_t, Width, Tag>;
    using Values = Lanes<T, Width, Tag>;

    /// counts = the running sum of increments from `count`, and signal = samples + step * counts.
    /// Returns the last count. `counts` may be `increments`.
    static std::int32_t run(const std::int32_t* increments, const T* samples, std::size_t length,
                            std::int32_t count, T step, std::int32_t* counts, T* signal) noexcept {
        // Adding this first keeps the product rounded, as numpy has it, where a CPU would fuse.
        const T zero = step * 0;
        std::size_t n = 0;
        for (; n + Width <= length; n += Width) {
            const auto rises = Counts::running_sum(Counts::load(increments + n));
            const auto now = rises + count;
            count += Counts::last(rises);
            Counts::store(counts + n, now);
            typename Values::Vector values, steps;
            Values::convert(now, steps);
            std::memcpy(&values, samples + n, sizeof values);
            values += steps * step + zero;
            std::memcpy(signal + n, &values, sizeof values);
        }
        if constexpr (Width > 1) {
            return Accumulator<T, 1, Tag>::run(increments + n, samples + n, length - n, count, step,
                                               counts + n, signal + n);
        }
        return count;
    }
};

}  // namespace unmod::detail
