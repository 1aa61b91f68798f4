// The level step for a stream, which must choose at each break from the samples then held back.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <optional>

#include "unmod/detail/assemble/levels.hpp"
#include "unmod/detail/assemble/mender.hpp"
#include "unmod/detail/assemble/survey.hpp"

namespace unmod::detail {

template <class T>
class RunningLevel {
  public:
    /// The next stretch to be given out, on its level.
    struct Part {
        Stretch stretch;
        double confidence = 1;  ///< that its level is right, if a gap comes before it
        bool refuted = false;   ///< its counts do not go on from those before
    };

    /// From `first`, where the last one ended, to `limit` at the most. Mending borrows `scratch`.
    Part next(const Track<T>& track, Index first, Index limit, const UnfoldSettings& settings,
              Arena scratch) noexcept {
        const Surveyor<T> surveyor(track);
        Part part{surveyor.survey(surveyor.next(first, limit))};
        Stretch& own = part.stretch;
        if (std::abs(count_ + own.entry) > kLargestCount - kLargestIncrement) {
            *this = {};
            part.refuted = true;
            own.entry = 0;
        }
        own.level = count_ + own.entry;
        const Index carried = carried_ + own.entry;
        carried_ = carried + own.rise;
        if (first == 0)
            origin_ = own.level = first_level(surveyor.survey({{0, track.end()}}).counts);
        if (first == 0) origin_ -= carried;

        const bool doubted = (track.any_flags(first, own.last) & flag::kDoubt) != 0;
        if (!own.sound) {
            chooser_.foresee(own);
            chooser_.pass(own);
            if (own.is_spell())
                mend(track, own, Mender<T>::make(settings, scratch, *track.kernels, {}));
        } else if (const bool begins = first > run_end_ || !chooser_.started();
                   begins || doubted || was_doubted_) {
            const Stretch ahead = surveyor.survey(surveyor.next(first, track.end()));
            if (begins) part.confidence = begin_run(ahead, carried, own.level);
            part.refuted = part.refuted || (first > 0 && own.level != count_ + own.entry &&
                                            track.has_value(first - 1));
            on_level_ = OwnLevel::confirms(ahead, own.level);
        }
        if (own.sound) {
            run_end_ = own.last;
            run_was_on_level_ = on_level_;
        }
        on_level_ = on_level_ && own.sound;
        was_doubted_ = doubted;
        count_ = own.level + own.rise;
        return part;
    }

    /// Whether the latest stretch is sound, and its level known.
    [[nodiscard]] bool on_level() const noexcept { return on_level_; }

  private:
    /// Sets the `level` of a run, and returns the chance that it is right if a gap came before.
    double begin_run(const Stretch& run, Index carried, Index& level) noexcept {
        const bool unseen = chooser_.link().unseen && chooser_.started();
        if (!chooser_.started()) origin_ = level - carried;
        const bool adrift = !run_was_on_level_ && chooser_.link().doubt > 0.5F;
        chooser_.foresee(run);
        chooser_.take(run, carried);
        level = origin_ + carried + chooser_.offset();
        // Where the past cannot tell the level, the run's own may.
        if (const OwnLevel own = OwnLevel::of(run.counts);
            unseen && own.settled() &&
            (chooser_.confidence() < 0.5 || (adrift && own.kind == OwnLevel::Kind::averages))) {
            origin_ += own.level - level;
            level = own.level;
            amplitudes_ = {};
        }
        amplitudes_.add(run.profile, static_cast<double>(level));
        return unseen ? chooser_.confidence() : 1;
    }

    /// What lies past the spell is not settled yet, and stays as it is.
    void mend(const Track<T>& track, Stretch& spell, Mender<T>& mender) const noexcept {
        std::optional<Swing> swing;
        if (chooser_.started()) swing = amplitudes_.swing();
        const bool joined = spell.first > track.begin() && track.has_value(spell.first - 1);
        mender.mend(track, spell, {joined, false}, swing);
    }

    LevelChooser chooser_;
    Amplitudes amplitudes_;
    Index count_ = 0,
          carried_ = 0;  ///< the latest count as given out, and as the decoder carried it
    Index run_end_ = 0;  ///< where the latest run ends
    Index origin_ = 0;   ///< from the chooser's levels to those given out
    bool on_level_ = false, run_was_on_level_ = false, was_doubted_ = false;
};

}  // namespace unmod::detail
