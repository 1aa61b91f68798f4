// Between codes and steps: a code's phase on the way in, and its fold count on the way out.
#pragma once

#include <cstdint>

#include "unmod/detail/integer/tracker.hpp"

namespace unmod::detail::integer {

/// Reciprocals of the step, since small processors cannot divide.
struct Scale {
    std::int32_t step = 0;
    /// 2^32 / step. Times a code, modulo 2^32 on purpose, it gives the code's phase within a step.
    std::uint32_t turn = 0;
    std::int32_t inverse = 0;  ///< 2^(10 + shift) / step, to 14 bits
    int shift = 0;

    static Scale of(std::int32_t step) noexcept {
        const auto size = static_cast<std::uint32_t>(step);
        const std::uint32_t turn = (UINT32_MAX - size / 2) / size + 1;
        int shift = 0;
        while ((turn >> (32 - kPoint - shift)) < 1U << 13) ++shift;
        return {step, turn, static_cast<std::int32_t>(turn >> (32 - kPoint - shift)), shift};
    }

    [[nodiscard]] std::int32_t phase(std::int32_t code) const noexcept {
        return static_cast<std::int32_t>(static_cast<std::uint32_t>(code) * turn >> (32 - kPoint));
    }

    /// A change of code is under 2^17, so the product fits.
    [[nodiscard]] std::int32_t in_steps(std::int32_t change) const noexcept {
        return change * inverse >> shift;
    }
};

struct Counter {
    std::int32_t count = 0, code = 0;
    std::int32_t carry = 0;  ///< the part of a step that spoiled samples left over
    bool in_run = false;

    /// The count changes by what the increment has over the change of code. Returns its trust.
    bool next(const Tracker& tracker, std::uint32_t time, std::int32_t own,
              const Scale& scale) noexcept {
        const std::int32_t excess = carry + tracker.increment(time) - scale.in_steps(own - code);
        const std::int32_t change = rounded<kPoint>(excess);
        const Mark mark = tracker.mark(time);
        code = own;
        carry = 0;
        count += change;
        // That keeps a sample within 2^30 + 2^16.
        const std::uint32_t limit = scale.turn / 4;
        if (static_cast<std::uint32_t>(count) + limit > 2 * limit) {
            count = 0;
            return in_run = false;
        }
        if (mark == Mark::trusted && in_run) return true;
        if (mark == Mark::spoiled) {
            carry = excess - change * kStep;
            return false;
        }
        in_run = mark == Mark::trusted;
        // Slips would add up without end, so a run begins within the signal's height of zero.
        if (in_run && tracker.height() < kTallest)
            count = within(count, (tracker.height() >> kPoint) + 1);
        return in_run;
    }
};

}  // namespace unmod::detail::integer
