// The winning path of a search, step by step. Each fact has its own array, so that loops over the
// steps run in vectors.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/track.hpp"

namespace unmod::detail {

inline constexpr std::size_t kLongestSearch = 256;

/// Counts and estimates are measured from the sample before `start`.
template <class T>
struct Decoding {
    template <class U>
    using Each = U[kLongestSearch];

    Index start = 0;
    T origin = 0;
    std::size_t length = 0;
    Each<T> estimate;
    Each<std::int32_t> count;
    Each<float> cost;   ///< minus the log density; a stretch of noise scores 0 or more
    Each<float> error;  ///< of the predictor that the path favours

    Each<bool> missing;
    Each<std::uint8_t> flags;  ///< `kAmbiguous`, or none

    /// Steps [first, last) hold every place where two decodings of the same samples differ.
    struct Dispute {
        std::size_t first, last;
    };

    [[nodiscard]] Dispute dispute(const Decoding& other) const noexcept {
        Dispute found{length, 0};
        std::int32_t gap = 0;
        for (std::size_t i = 0; i < length; ++i) {
            const std::int32_t before = gap;
            if (!missing[i] && !other.missing[i]) gap = count[i] - other.count[i];
            if (gap != before || missing[i] != other.missing[i])
                found = {std::min(found.first, i), i + 1};
        }
        return found;
    }

    [[nodiscard]] float cost_of(std::size_t from, std::size_t to) const noexcept {
        float total = 0;
        for (std::size_t i = from; i < std::min(to, length); ++i) total += cost[i];
        return total;
    }

    /// Whether a sample that is there was taken as missing.
    [[nodiscard]] bool spoiled(std::size_t i) const noexcept { return missing[i] && cost[i] > 0; }

    /// Among the first `steps`.
    [[nodiscard]] bool any_ambiguous(std::size_t steps) const noexcept {
        std::uint8_t any = 0;
        for (std::size_t i = 0; i < steps; ++i) any |= flags[i];
        return (any & flag::kAmbiguous) != 0;
    }

    void mark_ambiguous(std::size_t from, std::size_t to) noexcept {
        for (std::size_t i = from; i < to; ++i) flags[i] |= flag::kAmbiguous;
    }

    /// Writes the first `steps` into the track.
    void commit(const Track<T>& track, std::size_t steps) const noexcept {
        if (steps == 0) return;
        Each<std::int32_t> counts, increments;
        std::copy_n(count, steps, counts);
        std::uint8_t* const span = track.flag_span(start, start + to_index(steps));
        std::copy_n(flags, steps, span);
        if (track.reversed) std::reverse(span, span + steps);
        for (const bool* at = missing;
             (at = std::find(at, missing + steps, true)) < missing + steps; ++at)
            counts[at - missing] = fill(track, start + (at - missing), estimate[at - missing]);
        increments[0] = counts[0];
        for (std::size_t i = 1; i < steps; ++i) increments[i] = counts[i] - counts[i - 1];
        for (std::size_t i = 0; i < steps; ++i)
            increments[i] =
                std::min(std::max(increments[i], -kLargestIncrement), kLargestIncrement);
        track.write_increments(start, increments, to_index(steps));
    }

  private:
    /// Puts `value` in the place of the missing sample n, and returns its count.
    [[nodiscard]] std::int32_t fill(const Track<T>& track, Index n, T value) const noexcept {
        const T seen = track.present(n) ? track.sample(n) : T(0);
        const T offset = value - (seen - origin) * track.scale;
        const std::int32_t whole = nearest_count(offset);
        const T repair = std::clamp(offset - static_cast<T>(whole), T(-1), T(1));
        track.fills[track.slot(n)] = seen + (std::isnan(repair) ? T(0) : repair) / track.scale;
        track.flags_at(n) |= flag::kFilled;
        if (!track.present(n) || std::abs(repair) > static_cast<T>(tuning::kTolerableError))
            track.flags_at(n) |= flag::kMissing;
        return whole;
    }
};

}  // namespace unmod::detail
