// The level of a stream, which must be chosen for each stretch as it begins, from the samples that
// are then held back.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "unmod/detail/receiver/levels.hpp"

namespace unmod::detail {

template <class T>
class RunningLevel {
  public:
    /// The count at `first`, the next sample to be given out.
    Index level_at(const Track<T>& track, Index first, const Surveyor<T>& surveyor) noexcept {
        const Index carried = first == 0 ? 0 : count_ + track.increment(first);
        if (std::abs(carried) > kLargestCount - kLargestIncrement) {
            track.flags_at(first) |= flag::kDoubt;  // an endless ramp: begin again, and say so
            return begin_group(surveyor.stretch_at(first), 0);
        }
        const bool goes_on = first > 0 && surveyor.trusted(first) == was_trusted_ &&
                             (track.flags_at(first) & flag::kBreak) == 0;
        if (goes_on) return carried;

        const Stretch own = surveyor.stretch_at(first);
        Index level = carried;
        if (first > 0 && chooser_.joins(group_, own)) {
            const bool at_link = own.last < surveyor.known();
            const bool ends_group =
                !own.trusted && (!at_link || !chooser_.joins(Stretch(group_).absorb(own),
                                                             surveyor.stretch_at(own.last)));
            bounds_ = ends_group ? LevelChooser::confine(group_, own, at_link) : Bounds();
        } else {
            if (first > 0) chooser_.close(group_, own.link);
            Stretch ahead = group_from(own, surveyor);
            level = begin_group(own, ahead.level = chooser_.level_of(ahead, carried));
            bounds_ = LevelChooser::confine(ahead, own, first > 0);
        }
        group_.widest = std::max(group_.widest, own.widest);
        on_level_ = own.trusted && Anchor::confirms(own, level);
        return level;
    }

    /// Takes note of samples that are given out, from the count `level` on.
    void pass(const Stretch& part, Index level) noexcept {
        group_.absorb(part);
        was_trusted_ = part.trusted;
        count_ = level + part.rise;
    }

    /// Of the stretch being given out: whether its level is known, and the bounds on its counts.
    [[nodiscard]] bool on_level() const noexcept { return on_level_; }
    [[nodiscard]] Bounds bounds() const noexcept { return bounds_; }

  private:
    Stretch group_from(Stretch group, const Surveyor<T>& surveyor) const noexcept {
        while (group.last < surveyor.known()) {
            const Stretch next = surveyor.stretch_at(group.last);
            if (!chooser_.joins(group, next)) break;
            group.absorb(next);
        }
        return group;
    }

    Index begin_group(const Stretch& opening, Index level) noexcept {
        group_ = {opening.first, opening.first, level, -opening.entry};
        bounds_ = {};
        on_level_ = false;
        return level;
    }

    LevelChooser chooser_;
    Stretch group_;  ///< what has been given out since the level was last chosen
    Bounds bounds_;
    Index count_ = 0;
    bool was_trusted_ = false, on_level_ = false;
};

}  // namespace unmod::detail
