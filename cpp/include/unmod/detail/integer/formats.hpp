// The fixed-point formats of the integer stream. Qn means that one fold step is 2^n.
#pragma once

#include <cstdint>

// Keeps a function out of its callers, so that their stack frames and registers stay their own.
#ifdef __GNUC__
#define UNMOD_APART [[gnu::noinline]]
#else
#define UNMOD_APART
#endif

namespace unmod::detail::integer {

static_assert((-3 >> 1) == -2, "a right shift must keep the sign");

/// Increments, predictions and errors are Q10. An increment is at most 16 steps, 2^14.
inline constexpr int kPoint = 10;
inline constexpr std::int32_t kStep = 1 << kPoint;
inline constexpr std::int32_t kSteepest = 16 * kStep;

/// The samples that are held, and how many come in between two reviews of the lock.
inline constexpr std::uint32_t kHeld = 64, kHop = 16;

constexpr std::int32_t steps(double share) noexcept {
    return static_cast<std::int32_t>(share * kStep);
}

/// The remainder, from -1/2 to 1/2 of a step.
constexpr std::int32_t wrapped(std::int32_t value) noexcept {
    return static_cast<std::int32_t>(static_cast<std::uint32_t>(value) << (32 - kPoint)) >>
           (32 - kPoint);
}

// <algorithm> is missing from some embedded toolchains.
constexpr std::int32_t least(std::int32_t a, std::int32_t b) noexcept { return a < b ? a : b; }
constexpr std::int32_t most(std::int32_t a, std::int32_t b) noexcept { return a < b ? b : a; }
constexpr std::int32_t within(std::int32_t value, std::int32_t limit) noexcept {
    return least(most(value, -limit), limit);
}
constexpr std::int32_t magnitude(std::int32_t value) noexcept { return value < 0 ? -value : value; }

template <int bits>
constexpr std::int32_t rounded(std::int32_t value) noexcept {
    return (value + (1 << (bits - 1))) >> bits;
}

/// The last `kHeld` values. Each is stored twice, so that any run of them is contiguous.
class History {
  public:
    void set(std::uint32_t time, std::int32_t value) noexcept {
        values_[time % kHeld] = values_[time % kHeld + kHeld] = static_cast<std::int16_t>(value);
    }
    /// Those before it lie at negative indices.
    [[nodiscard]] const std::int16_t* at(std::uint32_t time) const noexcept {
        return values_ + time % kHeld + kHeld;
    }

  private:
    std::int16_t values_[2 * kHeld] = {};
};

}  // namespace unmod::detail::integer
