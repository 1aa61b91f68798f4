// Increments that need no feedback, and so no chain from one sample to the next.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

template <class T, std::size_t Width, class Tag>
struct PlainIncrements {
    using S = Simd<T, Width, Tag>;
    using V = typename S::Vector;

    /// numpy.unwrap's increments for samples[0] on, which reads samples[-1] too. `scale` is one
    /// over the step. Returns the largest square of a change that is left, in steps. That is over
    /// 1/4, or NaN, if a sample was not finite or a jump too large to count.
    static T run(const T* samples, std::size_t length, T scale, std::int32_t* increments) noexcept {
        constexpr T largest_jump = 1 << 20;
        V worst{}, poison{};
        std::size_t n = 0;
        for (; n + Width <= length; n += Width) {
            const V jump = (S::load(samples + n) - S::load(samples + n - 1)) * scale;
            const V whole = S::round(jump), size = jump * (1 / largest_jump);
            worst = S::max(worst, (jump - whole) * (jump - whole) + size * size);
            poison += jump * 0;
            typename Lanes<std::int32_t, Width, Tag>::Vector counts;
            Lanes<std::int32_t, Width, Tag>::convert(size * size < 1 ? -whole : V{}, counts);
            std::memcpy(increments + n, &counts, sizeof counts);
        }
        T lanes[Width], largest = 0;
        S::store(lanes, worst);
        if constexpr (Width > 1)
            largest =
                PlainIncrements<T, 1, Tag>::run(samples + n, length - n, scale, increments + n);
        for (const T lane : lanes) largest = lane > largest ? lane : largest;
        return largest + S::sum(poison);
    }
};

/// Guesses `length` unfolded differences from their folded `jumps`, as if the slope never changed
/// by half a step. It carries on from values[-1].
template <class T, class Tag>
void hold_slope(const T* jumps, std::size_t length, T* values) noexcept {
    using S = Widest<T, Tag>;
    if (length == 0) return;
    T count = Simd<T, 1, Tag>::round(*(values - 1) - jumps[0]);
    values[0] = jumps[0] + count;
    std::size_t n = 1;
    for (auto before = typename S::Vector{} + count; n + S::kLanes <= length; n += S::kLanes) {
        const auto now = S::load(jumps + n);
        const auto rises = S::running_sum(S::round(S::load(jumps + n - 1) - now));
        S::store(values + n, now + (rises + before));
        before += S::last(rises);
    }
    count = Simd<T, 1, Tag>::round(values[n - 1] - jumps[n - 1]);
    for (; n < length; ++n) {
        count += Simd<T, 1, Tag>::round(jumps[n - 1] - jumps[n]);
        values[n] = jumps[n] + count;
    }
}

/// The whole steps by which `values` exceed their `jumps`. Both must be small enough to count.
template <class T, class Tag>
void count_steps(const T* values, const T* jumps, std::size_t length,
                 std::int32_t* increments) noexcept {
    using S = Widest<T, Tag>;
    using Counts = Simd<std::int32_t, S::kLanes, Tag>;
    std::size_t n = 0;
    for (; n + S::kLanes <= length; n += S::kLanes) {
        typename Counts::Vector counts;
        Counts::convert(S::round(S::load(values + n) - S::load(jumps + n)), counts);
        Counts::store(increments + n, counts);
    }
    for (; n < length; ++n)
        increments[n] = static_cast<std::int32_t>(Simd<T, 1, Tag>::round(values[n] - jumps[n]));
}

/// How many samples come before the first whose error is not under `guard`, or whose value or jump
/// is not under `largest`. NaN is neither.
template <class T, class Tag>
std::size_t count_within(const T* errors, T guard, const T* values, const T* jumps, T largest,
                         std::size_t length) noexcept {
    using S = Widest<T, Tag>;
    constexpr std::size_t block = 32;
    const T limit = guard * guard, size_limit = largest * largest;
    std::size_t n = 0;
    for (; n + block <= length; n += block) {
        typename S::Vector passed{};
        for (std::size_t i = n; i < n + block; i += S::kLanes) {
            const auto error = S::load(errors + i), value = S::load(values + i),
                       jump = S::load(jumps + i);
            const auto sized = value * value + jump * jump < size_limit ? passed + 1 : passed;
            passed = error * error < limit ? sized : passed;
        }
        if (S::sum(passed) < T{block}) break;
    }
    while (n < length && errors[n] * errors[n] < limit &&
           values[n] * values[n] + jumps[n] * jumps[n] < size_limit)
        ++n;
    return n;
}

}  // namespace unmod::detail
