// A row is looked over a segment at a time, in float, with a margin on either side.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/kernels/phases.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

struct Segment {
    static constexpr Index kMargin = 64;
    /// With its margins.
    static constexpr std::size_t kLongest = to_size(tuning::kSegment * 3 / 2 + 2 * kMargin);

    Range own;   ///< what it answers for
    Range seen;  ///< with the margins

    static constexpr Index count_in(Index length) noexcept {
        return std::max<Index>((length + tuning::kSegment / 2) / tuning::kSegment, 1);
    }
    static Segment of(Index length, Index index) noexcept {
        const Index count = count_in(length);
        const auto start = [&](Index i) {
            return length / count * i + std::min(i, length % count);
        };
        const Range own{start(index), start(index + 1)};
        return {own,
                {std::max<Index>(own.first - kMargin, 0), std::min(own.last + kMargin, length)}};
    }

    [[nodiscard]] std::size_t size() const noexcept { return to_size(seen.size()); }
    /// Up to a whole number of vectors.
    [[nodiscard]] std::size_t padded() const noexcept {
        return (size() + kPhaseLanes - 1) / kPhaseLanes * kPhaseLanes;
    }
};

/// One value for each sample of a segment, with room to read a vector past either end.
class Series {
  public:
    [[nodiscard]] float* data() noexcept { return values_ + kPhaseLanes; }
    float& operator[](std::size_t n) noexcept { return data()[n]; }

    /// Sets all that can be read around the first `size` values.
    void surround(std::size_t size, float value) noexcept {
        std::fill_n(values_, kPhaseLanes, value);
        std::fill_n(data() + size, 2 * kPhaseLanes, value);
    }

  private:
    alignas(kCacheLine) float values_[Segment::kLongest + 3 * kPhaseLanes];
};

}  // namespace unmod::detail
