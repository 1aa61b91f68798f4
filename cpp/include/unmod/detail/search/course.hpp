// A slip can leave a path on a ramp, which predicts as well as the truth and runs away. It shows
// as a drift in the counts far beyond any that came before.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

/// Watches the samples that follow a search.
template <class T>
class Course {
  public:
    static constexpr Index kBlock = 96;

    /// Samples from `origin` on may be taken back.
    void start(Index origin) noexcept { origin_ = checked_ = watched_until_ = origin; }

    void searched_until(Index position) noexcept { watched_until_ = position + kBlock + kStride; }
    [[nodiscard]] bool watching() const noexcept { return checked_ < watched_until_; }

    /// Returns how far the decoding of [known, position) can stand.
    Index check(const Track<T>& track, Index known, Index position) noexcept {
        checked_ = std::max(checked_, position - kRecall);
        for (; watching() && checked_ + kStride <= position; checked_ += kStride) {
            const Index stop = checked_ + kStride;
            if (stop - kBlock > known && runs_away(track, known, stop)) return cause(track, stop);
        }
        return position;
    }

  private:
    static constexpr Index kStride = 32, kRecall = 4 * kBlock, kMemory = 1536;

    static Index drift(const Track<T>& track, Index stop) noexcept {
        return std::abs(track.rise(stop - kBlock, stop));
    }

    [[nodiscard]] bool runs_away(const Track<T>& track, Index known, Index stop) const noexcept {
        constexpr Index tolerated = kBlock / 2, spreads = 4;
        if (drift(track, stop) < tolerated) return false;
        Index usual = 0, blocks = 0;
        for (Index earlier = stop - 2 * kBlock; earlier > std::max(known + kBlock, stop - kMemory);
             earlier -= kStride) {
            usual += drift(track, earlier);
            ++blocks;
        }
        if (blocks == 0)
            usual = std::abs(track.rise(known + 1, std::min(known + kBlock, origin_ + 1)));
        return drift(track, stop) > tolerated + spreads * usual / std::max<Index>(blocks, 1);
    }

    /// The first doubt or spoiled sample that could have started it.
    [[nodiscard]] Index cause(const Track<T>& track, Index stop) const noexcept {
        const Index earliest = std::max(origin_, stop - 2 * kBlock), latest = stop - kStride;
        for (Index n = earliest; n < latest; ++n) {
            if ((track.flags_at(n) & flag::kUntrusted) != 0) return n;
        }
        return earliest;
    }

    Index origin_ = 0, checked_ = 0, watched_until_ = 0;
};

}  // namespace unmod::detail
