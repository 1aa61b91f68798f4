// A track's differences, for a reader that hops about in one neighbourhood. They are read a block
// at a time, which costs less than a few single ones.
#pragma once

#include <algorithm>
#include <cmath>

#include "unmod/detail/track.hpp"

namespace unmod::detail {

template <class T>
class Slopes {
  public:
    /// Only samples before `known` have increments and flags.
    Slopes(const Track<T>& track, Index known) noexcept : track_(track), known_(known) {}

    /// Into position n, which has a sample before it and is known.
    T operator[](Index n) noexcept {
        if (n < first_ || n >= last_) {
            first_ = std::max(track_.begin() + 1, n - kSize / 4);
            last_ = std::min(known_, first_ + kSize);
            track_.read_differences(first_, last_ - first_, values_);
        }
        return values_[n - first_];
    }

    /// Of the slope at position n, or 0 where that is not known.
    double change(Index n) noexcept {
        if (n < track_.begin() + 2 || n >= known_) return 0;
        const T before = (*this)[n - 1];
        return static_cast<double>((*this)[n] - before);
    }

    /// The first position in [from, to) where the slope changes by more than `size`, or `to`.
    Index find_change(Index from, Index to, double size) noexcept {
        while (from < to && !(std::abs(change(from)) > size)) {
            const Index stop = first_ <= from ? std::min(to, last_) : from;
            ++from;
            while (from < stop && !(std::abs(values_[from - first_] - values_[from - 1 - first_]) >
                                    static_cast<T>(size)))
                ++from;
        }
        return from;
    }

    /// The track has changed.
    void forget() noexcept { last_ = first_; }

  private:
    static constexpr Index kSize = 128;

    const Track<T>& track_;
    Index known_, first_ = 0, last_ = 0;
    T values_[kSize];
};

}  // namespace unmod::detail
