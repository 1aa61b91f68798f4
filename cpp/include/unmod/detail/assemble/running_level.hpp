// The level of a stream, which must be chosen at each break from the samples then held back.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "unmod/detail/assemble/levels.hpp"
#include "unmod/detail/assemble/survey.hpp"

namespace unmod::detail {

template <class T>
class RunningLevel {
  public:
    /// The next stretch to be given out, on its level.
    struct Part {
        Stretch stretch;
        double confidence;  ///< that its level is right, if a gap comes before it
    };

    RunningLevel() noexcept { chooser_.restart(); }

    /// From `first`, where the last one ended, to `limit` at the most.
    Part next(const Track<T>& track, Index first, Index limit) noexcept {
        const Surveyor<T> surveyor(track);
        const Cutter::Cut cut = cutter_.next(surveyor, first, limit);
        Part part{surveyor.survey(first, cut.last, cut.sound, cut.link), 1};
        Stretch& own = part.stretch;
        const Index carried = own.level = count_ + own.entry;
        if (std::abs(carried) > kLargestCount - kLargestIncrement) {
            track.flags_at(first) |= flag::kDoubt;  // an endless ramp: begin again, and say so
            own.level = 0;
            on_level_ = false;
            chooser_.restart();
        } else if (first == 0 || cut.link.doubt > 0) {
            catch_up(surveyor, track.begin());
            const Stretch segment = look_ahead(surveyor, own, track.end(), 0);
            was_lost_ =
                was_lost_ || (cut.link.spread > 0 && cut.link.doubt > tuning::kRunawayChance);
            auto choice = chooser_.choose(segment, carried);
            if (first == 0) {
                choice.level = first_level(look_ahead(surveyor, own, track.end(), 1).counts);
            } else if (!chooser_.has_run() && segment.sound && was_lost_) {
                choice.level = first_level(segment.counts);
            }
            chooser_.take(segment, choice);
            own.level = choice.level;
            if (cut.link.unseen) part.confidence = choice.confidence;
            const Bounds bounds = chooser_.bounds();
            const Index end = own.level + segment.rise;
            const bool runs_away =
                std::abs(end - bounds.clamp(end)) > Index{bounds.high} - bounds.low;
            bounds_ = runs_away && !segment.sound && was_lost_ ? bounds : Bounds();
        }
        const bool doubted = (track.any_flags(first, own.last) & flag::kDoubt) != 0;
        if (own.sound) {
            const bool begins = first == 0 || first > run_.last;
            if (begins || doubted || was_doubted_) {
                const Stretch ahead = surveyor.survey(
                    first, surveyor.next_break(first, track.end()).range.first, true);
                on_level_ = OwnLevel::confirms(ahead, own.level);
                if (begins) run_.first = ahead.last;
            }
            run_.last = own.last;
            run_end_count_ = own.level + own.rise;
            bounds_ = {};
        }
        on_level_ = on_level_ && own.sound;
        was_doubted_ = doubted;
        own.bounds = bounds_;
        count_ = own.level + own.rise;
        return part;
    }

    /// Whether the latest stretch is sound, and its level known.
    [[nodiscard]] bool on_level() const noexcept { return on_level_; }

  private:
    /// The stretches from `own` up to the next break with more than this `doubt`.
    [[nodiscard]] Stretch look_ahead(const Surveyor<T>& surveyor, const Stretch& own, Index end,
                                     float doubt) const noexcept {
        Cutter cutter = cutter_;
        Stretch segment =
            own.sound ? surveyor.survey(own.first, surveyor.next_break(own.first, end).range.first,
                                        true, own.link)
                      : own;
        while (segment.last < end) {
            const Cutter::Cut cut = cutter.next(surveyor, segment.last, end);
            if (cut.link.doubt > doubt) break;
            segment.absorb(surveyor.survey(segment.last, cut.last, cut.sound));
        }
        return segment;
    }

    /// A run that outlasted what was seen of it at its start may have moved since.
    void catch_up(const Surveyor<T>& surveyor, Index oldest) noexcept {
        const Index first = std::max(oldest + 1, run_.first);
        if (run_.last - first < tuning::kLongestSpell) return;
        const Stretch rest = surveyor.survey(first, run_.last, true);
        chooser_.take(rest, {run_end_count_ - rest.rise});
        run_.first = run_.last;
    }

    Range run_ = {0, 0};  ///< the part of the latest run that the chooser has not seen
    Index run_end_count_ = 0;
    Cutter cutter_;
    LevelChooser chooser_;
    Bounds bounds_;
    Index count_ = 0;
    bool on_level_ = false, was_doubted_ = false, was_lost_ = false;
};

}  // namespace unmod::detail
