// The fixed-point formats of the integer stream. Qn means that one fold step is 2^n. Nothing is
// wider than 32 bits, and a fuzzer runs it under UBSan.
//
//     quantity                        format   bound, as an integer
//     a code's phase                  Q32      none: it is modulo 1 on purpose
//     an increment                    Q10      2^14; a larger one drops the lock
//     the lattice's errors            Q8       2^14; learning stops at a stage that could pass it
//     the sums of their squares       Q16      2^31
//     reflection coefficients         Q15      2^15
//     taps                            Q12      2^19
//     a prediction                    Q22      modulo 2^32 on purpose; exact within 512 steps
//     the distance of one trial       Q10      2^27
//     a repeating track's differences Q10      2^18, and 2^20 for their sums
#pragma once

#include <stdint.h>

// Keeps a function out of its callers, so that their stack frames and registers stay their own.
#ifdef __GNUC__
#define UNMOD_APART [[gnu::noinline]]
#else
#define UNMOD_APART
#endif

namespace unmod::detail::integer {

static_assert(sizeof(int) >= 4, "the integer stream needs an int of 32 bits");
static_assert((-3 >> 1) == -2, "a right shift must keep the sign");

/// Increments, predictions and errors are Q10. An increment is at most 16 steps, 2^14.
inline constexpr int kPoint = 10;
inline constexpr int32_t kStep = 1 << kPoint;
inline constexpr int32_t kSteepest = 16 * kStep;

/// The samples that are held, and how many come in between two reviews of the lock.
inline constexpr uint32_t kHeld = 64, kHop = 16;

constexpr int32_t steps(double share) noexcept { return static_cast<int32_t>(share * kStep); }

/// The remainder, from -1/2 to 1/2 of a step.
constexpr int32_t wrapped(int32_t value) noexcept {
    return static_cast<int32_t>(static_cast<uint32_t>(value) << (32 - kPoint)) >> (32 - kPoint);
}

// <algorithm> is missing from some embedded toolchains.
constexpr int32_t least(int32_t a, int32_t b) noexcept { return a < b ? a : b; }
constexpr int32_t most(int32_t a, int32_t b) noexcept { return a < b ? b : a; }
constexpr int32_t within(int32_t value, int32_t limit) noexcept {
    return least(most(value, -limit), limit);
}
constexpr int32_t magnitude(int32_t value) noexcept { return value < 0 ? -value : value; }

template <int bits>
constexpr int32_t rounded(int32_t value) noexcept {
    return (value + (1 << (bits - 1))) >> bits;
}

/// The last `kHeld` values. Each is stored twice, so that any run of them is contiguous.
class History {
  public:
    void set(uint32_t time, int32_t value) noexcept {
        values_[time % kHeld] = values_[time % kHeld + kHeld] = static_cast<int16_t>(value);
    }
    /// Those before it lie at negative indices.
    [[nodiscard]] const int16_t* at(uint32_t time) const noexcept {
        return values_ + time % kHeld + kHeld;
    }

  private:
    int16_t values_[2 * kHeld] = {};
};

}  // namespace unmod::detail::integer
