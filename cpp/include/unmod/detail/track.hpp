// A stretch of samples with the decisions made about them, seen forwards or backwards.
//
// The search stores increments, count[n] - count[n - 1], not counts. Stretches decoded apart, or in
// opposite directions, then join with no constant to carry, and one last pass sums them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "unmod/detail/numeric.hpp"
#include "unmod/detail/side_information.hpp"

namespace unmod::detail {

using Index = std::int64_t;

constexpr std::size_t to_size(Index index) noexcept { return static_cast<std::size_t>(index); }
constexpr Index to_index(std::size_t size) noexcept { return static_cast<Index>(size); }

/// Decoders and judges leave evidence in these. Only `spread_doubt` turns it into `kDoubt`.
namespace flag {
inline constexpr std::uint8_t kFilled = 1;    ///< `fills` holds the value to use instead
inline constexpr std::uint8_t kMissing = 2;   ///< absent, or far from the model's estimate
inline constexpr std::uint8_t kLost = 4;      ///< not decoded: the increment is a plain answer's
inline constexpr std::uint8_t kStrained = 8;  ///< its prediction error stands above the calm level
inline constexpr std::uint8_t kContested = 16;  ///< another count is nearly as likely here
inline constexpr std::uint8_t kOpen = 32;       ///< its stretch may hold a false lock
inline constexpr std::uint8_t kBreak = 64;   ///< the level has no known link to the sample before
inline constexpr std::uint8_t kDoubt = 128;  ///< decoded, but not to be trusted
inline constexpr std::uint8_t kUntrusted = kMissing | kDoubt | kLost;
}  // namespace flag

/// Increments stay below this, so that a block of 256 can be summed in 32 bits.
inline constexpr std::int32_t kLargestIncrement = 1 << 22;

/// numpy.unwrap's increment for a jump between folded samples.
template <class T>
std::int32_t unwrap_increment(T jump) noexcept {
    return usable(jump) ? nearest_count(wrap(jump) - jump) : 0;
}

/// Positions [first, last) of a record. Mirrored, position n is seen as -1 - n.
template <class T>
struct Track {
    const T* samples = nullptr;
    std::int32_t* increments = nullptr;
    std::uint8_t* flags = nullptr;
    T* fills = nullptr;  ///< in the samples' units
    Index first = 0;
    Index last = 0;
    T scale = 1;  ///< one over the step
    bool reversed = false;
    bool remainder = false;  ///< of a taller signal, so that a small jump could hide a whole step
    const SideInformation<T>* side = nullptr;

    [[nodiscard]] Index begin() const noexcept { return reversed ? -last : first; }
    [[nodiscard]] Index end() const noexcept { return reversed ? -first : last; }
    [[nodiscard]] Index slot(Index n) const noexcept { return (reversed ? -1 - n : n) - first; }

    [[nodiscard]] Track mirrored() const noexcept {
        Track view = *this;
        view.reversed = !reversed;
        return view;
    }

    [[nodiscard]] bool has_marks() const noexcept {
        return side != nullptr && side->marks != nullptr;
    }

    [[nodiscard]] T sample(Index n) const noexcept { return samples[slot(n)]; }
    [[nodiscard]] bool present(Index n) const noexcept { return usable(sample(n) * scale); }
    [[nodiscard]] std::uint8_t& flags_at(Index n) const noexcept { return flags[slot(n)]; }
    [[nodiscard]] T value(Index n) const noexcept {
        return (flags_at(n) & flag::kFilled) != 0 ? fills[slot(n)] : sample(n);
    }
    /// Whether position n was lost, or lies in a gap.
    [[nodiscard]] bool undecoded(Index n) const noexcept {
        return (flags_at(n) & flag::kLost) != 0 || !usable(value(n) * scale);
    }
    /// Whether it was decoded with no rival, and so belongs to one stretch with its like.
    [[nodiscard]] bool firm(Index n) const noexcept {
        return (flags_at(n) & flag::kContested) == 0 && !undecoded(n);
    }
    [[nodiscard]] std::int32_t increment(Index n) const noexcept {
        return reversed ? -increments[slot(n) + 1] : increments[slot(n)];
    }
    void set_increment(Index n, std::int32_t increment) const noexcept {
        increment = std::clamp(increment, -kLargestIncrement, kLargestIncrement);
        increments[slot(n) + (reversed ? 1 : 0)] = reversed ? -increment : increment;
    }
    /// The folded signal's change into position n, in steps.
    [[nodiscard]] T jump(Index n) const noexcept { return (value(n) - value(n - 1)) * scale; }
    /// The unfolded signal's.
    [[nodiscard]] T difference(Index n) const noexcept {
        return jump(n) + static_cast<T>(increment(n));
    }

    /// The flags of [from, to), which lie in memory in either order.
    [[nodiscard]] std::uint8_t* flag_span(Index from, Index to) const noexcept {
        return flags + (reversed ? -to : from) - first;
    }
    void set_flags(Index from, Index to, std::uint8_t bits) const noexcept {
        if (from < to) std::fill_n(flag_span(from, to), to - from, bits);
    }
    void add_flags(Index from, Index to, std::uint8_t bits) const noexcept {
        for (Index n = from; n < to; ++n) flags_at(n) |= bits;
    }
    void clear_flags(Index from, Index to, std::uint8_t bits) const noexcept {
        for (Index n = from; n < to; ++n) flags_at(n) &= static_cast<std::uint8_t>(~bits);
    }
    /// The first position in [from, to) with any of `bits`, or `to`.
    [[nodiscard]] Index find_flags(Index from, Index to, std::uint8_t bits) const noexcept {
        for (const Index block : {512, 32}) {  // most have none, which one vector pass shows
            while (to - from > block && (any_flags(from, from + block) & bits) == 0) from += block;
        }
        while (from < to && (flags_at(from) & bits) == 0) ++from;
        return from;
    }
    [[nodiscard]] std::uint8_t any_flags(Index from, Index to) const noexcept {
        const std::uint8_t* const span = flag_span(from, to);
        std::uint8_t bits = 0;
        for (Index n = 0; n < to - from; ++n) bits |= span[n];
        return bits;
    }

    /// The first position in [from, to) whose increment is not 0, or `to`.
    [[nodiscard]] Index find_fold(Index from, Index to) const noexcept {
        constexpr Index block = 32;  // a quiet signal has none in most, which one vector pass shows
        for (std::int32_t any = 0; to - from > block; from += block) {
            const std::int32_t* const span =
                increments + (reversed ? 1 - from - block : from) - first;
            for (Index n = 0; n < block; ++n) any |= span[n];
            if (any != 0) break;
        }
        while (from < to && increment(from) == 0) ++from;
        return from;
    }

    /// The folded samples' changes into [from, from + count), in steps.
    template <class U>
    void read_jumps(Index from, Index count, U* out) const noexcept {
        const T* const at = samples + slot(from);
        const T gain = scale;
        if (reversed) {
            for (Index n = 0; n < count; ++n) out[n] = static_cast<U>((at[-n] - at[1 - n]) * gain);
        } else {
            for (Index n = 0; n < count; ++n) out[n] = static_cast<U>((at[n] - at[n - 1]) * gain);
        }
    }

    template <class U>
    void read_differences(Index from, Index count, U* out) const noexcept {
        if (reversed || (any_flags(from - 1, from + count) & flag::kFilled) != 0) {
            for (Index n = 0; n < count; ++n) out[n] = static_cast<U>(difference(from + n));
            return;
        }
        const T* const at = samples + slot(from);
        const std::int32_t* const steps = increments + slot(from);
        const T gain = scale;
        for (Index n = 0; n < count; ++n) {
            out[n] = static_cast<U>((at[n] - at[n - 1]) * gain + static_cast<T>(steps[n]));
        }
    }

    /// The count's net change over [from, to).
    [[nodiscard]] Index rise(Index from, Index to) const noexcept {
        const std::int32_t* const span = increments + (reversed ? 1 - to : from) - first;
        Index total = 0;
        for (Index done = 0; done < to - from; done += 256) {
            const Index stop = std::min(done + 256, to - from);
            std::int32_t part = 0;
            for (Index n = done; n < stop; ++n) part += span[n];
            total += part;
        }
        return reversed ? -total : total;
    }

    /// Whether the decoding of [from, to) differs from what numpy.unwrap would give.
    [[nodiscard]] bool outruns_unwrap(Index from, Index to) const noexcept {
        for (Index n = from; n < to; ++n) {
            if (std::abs(difference(n)) > T(0.5)) return true;
        }
        return false;
    }
};

}  // namespace unmod::detail
