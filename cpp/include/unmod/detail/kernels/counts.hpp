// Turns increments into counts, and into the unfolded signal and its differences.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Among increments that are kept as bytes, it stands for one that is kept as a word.
inline constexpr std::int8_t kEscape = -128;

/// Of the counts that a block of increments leads to, from a count of 0 before it.
struct BlockSummary {
    std::int32_t rise;  ///< the last
    std::int32_t area;  ///< their sum, modulo 2^32
    bool moved;         ///< any is not 0
};

/// Of at most 256 increments. Bytes then sum within 16 bits, so twice as many go in a register.
template <class Count, class Tag>
BlockSummary summarise(const Count* increments, std::size_t length) noexcept {
    using Sum = std::conditional_t<sizeof(Count) == 1, std::int16_t, std::uint32_t>;
    Sum rise = 0, any = 0, left = static_cast<Sum>(length);
    decltype(rise * left) area = 0;
    for (std::size_t n = 0; n < length; ++n, --left) {
        // NOLINTNEXTLINE(bugprone-signed-char-misuse): the bytes are numbers
        const auto increment = static_cast<Sum>(increments[n]);
        rise = static_cast<Sum>(rise + increment);
        any = static_cast<Sum>(any | increment);
        area += increment * left;
    }
    return {static_cast<std::int32_t>(rise), static_cast<std::int32_t>(area), any != 0};
}

/// Writes each increment as a byte. Returns a bound on their magnitudes, which says if they fit.
template <class Tag>
std::uint32_t narrow(const std::int32_t* increments, std::size_t length,
                     std::int8_t* bytes) noexcept {
    std::uint32_t bound = 0;
    for (std::size_t n = 0; n < length; ++n) {
        const auto bits = static_cast<std::uint32_t>(increments[n]);
        bound |= increments[n] < 0 ? 0U - bits : bits;
        bytes[n] = static_cast<std::int8_t>(increments[n]);
    }
    return bound;
}

/// out = scale * (samples[n] - samples[n - 1]) + increments[n], or with no increments if null.
template <class T, class Count, class Tag>
void differentiate(const Count* increments, const T* samples, std::size_t length, T scale,
                   T* out) noexcept {
    using S = Widest<T, Tag>;
    std::size_t n = 0;
    for (; n + S::kLanes <= length; n += S::kLanes) {
        typename S::Vector whole{};
        if (increments != nullptr)
            S::convert(Lanes<std::int32_t, S::kLanes, Tag>::widen(increments + n), whole);
        S::store(out + n, (S::load(samples + n) - S::load(samples + n - 1)) * scale + whole);
    }
    for (; n < length; ++n)
        out[n] = (samples[n] - *(samples + n - 1)) * scale +
                 static_cast<T>(increments == nullptr ? 0 : increments[n]);
}

template <class T, class Count, std::size_t Width, class Tag>
struct Accumulator {
    using Counts = Simd<std::int32_t, Width, Tag>;
    using Values = Lanes<T, Width, Tag>;

    /// counts = the running sum of increments from `count`, and signal = samples + step * counts.
    /// Returns the last count. `counts` may be `increments`, or null.
    static std::int32_t run(const Count* increments, const T* samples, std::size_t length,
                            std::int32_t count, T step, std::int32_t* counts, T* signal) noexcept {
        // Adding this first keeps the product rounded, as numpy has it, where a CPU would fuse.
        const T zero = step * 0;
        // A CPU's own prefetcher stops at the end of each page.
        constexpr std::size_t ahead = 32 * kCacheLine;
        std::size_t n = 0;
        auto before = typename Counts::Vector{} + count;
        for (; n + Width <= length; n += Width) {
            const auto rises = Counts::running_sum(Counts::widen(increments + n));
            const auto now = rises + before;
            before += Counts::last(rises);
            if (counts != nullptr) Counts::store(counts + n, now);
            for (std::size_t i = 0; i < sizeof(T) * Width; i += kCacheLine) {
                Counts::prefetch(samples + n, ahead + i);
                Counts::prefetch(signal + n, ahead + i);
            }
            typename Values::Vector values, steps;
            Values::convert(now, steps);
            std::memcpy(&values, samples + n, sizeof values);
            values += steps * step + zero;
            std::memcpy(signal + n, &values, sizeof values);
        }
        std::memcpy(&count, &before, sizeof count);
        if constexpr (Width > 1) {
            return Accumulator<T, Count, 1, Tag>::run(
                increments + n, samples + n, length - n, count, step,
                counts == nullptr ? nullptr : counts + n, signal + n);
        }
        return count;
    }
};

}  // namespace unmod::detail
