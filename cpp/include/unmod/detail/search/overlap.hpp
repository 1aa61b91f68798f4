// The end of a run, set aside while a later run decodes the same samples backwards.
#pragma once

#include <algorithm>
#include <cstdint>

#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

template <class T>
class Overlap {
  public:
    /// Keeps the decoded samples just before `last`, none of them before `floor`.
    Overlap(const Track<T>& track, Index floor, Index last) noexcept
        : track_(track), first_(last), last_(last) {
        while (first_ > std::max(floor, last - kLongest) && track.decoded(first_ - 1)) --first_;
        for (Index n = first_; n < last_; ++n) {
            increments_[n - first_] = track.increment(n);
            flags_[n - first_] = track.flags_at(n);
            values_[n - first_] = track.value(n);
        }
    }

    [[nodiscard]] Index first() const noexcept { return first_; }

    /// The later run now begins at `start`. Returns whether the two agree for long enough to be
    /// one run; if so it is doubted where they differ. If not, the earlier run is put back whole.
    [[nodiscard]] bool reconcile(Index start) const noexcept {
        put_back(std::min(start, last_));
        if (start < last_) track_.set_increment(start, increments_[start - first_]);
        Index agreed = start;
        while (agreed < last_ && track_.increment(agreed) == increments_[agreed - first_]) ++agreed;
        if (agreed - start < kAgreement) {
            put_back(last_);
            return false;
        }
        for (Index n = start; n < last_; ++n) {
            const std::uint8_t before = flags_[n - first_];
            std::uint8_t& now = track_.flags_at(n);
            const bool was_sure = (before & flag::kUntrusted) == 0;
            // The backward pass had nothing ahead of it at its end; the earlier run did.
            if (was_sure && n < start + kAgreement / 2)
                now &= static_cast<std::uint8_t>(~flag::kDoubt);
            if (was_sure && track_.increment(n) != increments_[n - first_]) now |= flag::kDoubt;
            if ((before & flag::kMaySlip) != 0) now |= flag::kMaySlip;
            if ((now & flag::kMaySlip) != 0) now |= flag::kDoubt;
        }
        return true;
    }

  private:
    static constexpr Index kLongest = 96, kAgreement = 32;

    void put_back(Index stop) const noexcept {
        for (Index n = first_; n < stop; ++n) {
            track_.set_increment(n, increments_[n - first_]);
            track_.flags_at(n) = flags_[n - first_];
            track_.fills[track_.slot(n)] = values_[n - first_];
        }
    }

    Track<T> track_;
    Index first_, last_;
    std::int32_t increments_[kLongest] = {};
    std::uint8_t flags_[kLongest] = {};
    T values_[kLongest] = {};
};

}  // namespace unmod::detail
