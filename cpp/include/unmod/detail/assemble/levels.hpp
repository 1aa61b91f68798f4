// The level step: it chooses the constants that increments leave open, by the record's own
// amplitudes. Several accounts of the baseline run side by side, and the likeliest decides.
// Arrays, files in blocks and streams all come through `LevelChooser`.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <optional>

#include "unmod/detail/assemble/baseline.hpp"
#include "unmod/detail/assemble/own_level.hpp"
#include "unmod/detail/assemble/stretch.hpp"
#include "unmod/detail/judge/hazard.hpp"
#include "unmod/detail/model/swing.hpp"

namespace unmod::detail {

/// Takes a record's stretches in order.
class LevelChooser {
  public:
    LevelChooser() noexcept {
        // A factor of 10 apart, which the heavy tails of the errors bridge.
        constexpr double memories[] = {50, 500, 5000, kEndless};
        std::size_t count = 0;
        accounts_[count++] = {0, 1};
        for (const double memory : memories) {
            for (int i = 0; i < int{kDiffusions}; ++i)
                accounts_[count++] = {std::pow(10, memory == kEndless ? 1.5 * i - 5 : i - 6),
                                      memory};
        }
    }

    /// Tells it of a stretch before its turn, which helps with short arcs of a tone.
    void foresee(const Stretch& stretch) noexcept {
        pace_.combine(stretch.arc.pace());
        folds_ = folds_ || stretch.folds;
        plain_ = plain_ && stretch.plain;
    }

    /// From here on, only the account that has done best so far is kept up, and from the start.
    void restart_with_the_best() noexcept {
        LevelChooser fresh;
        fresh.only_ = best_account();
        fresh.pace_ = pace_;
        fresh.folds_ = folds_;
        fresh.plain_ = plain_;
        *this = fresh;
    }

    /// Of a stretch that is no run: a gap, or a spell of doubt.
    void pass(const Stretch& stretch) noexcept { link_ = link_.then(stretch.link); }

    /// Of a run whose first count would be `carried`, had nothing slipped since the start.
    void take(const Stretch& run, Index carried, LevelSteps* steps = nullptr) noexcept {
        pass(run);
        if (!folds_) link_ = {};  // "never folded" has won its place already
        const auto elapsed =
            static_cast<double>(std::max<Index>(started() ? run.first - end_ : 0, 0));
        const auto variance = static_cast<double>(run.profile.whole().variance);
        Observation parts{run.profile, elapsed, std::sqrt(variance), link_};
        parts.profile.raise(static_cast<double>(carried));

        // The first account sees only each run's centre, which outlasts a splice.
        const Centre centre = centre_of(run);
        Observation whole = parts;
        whole.profile = Profile::of_centre(centre.variance < Centre::kUnknown
                                               ? centre.mean + static_cast<double>(carried)
                                               : parts.profile.whole().mean,
                                           centre.variance);
        whole.elapsed = kEndless;
        if (plain_ && !link_.unseen) parts.lead = tuning::kClearLead;
        // A short arc lies far to one side of its centre.
        const double swing =
            square(parts.spread) +
            (centre.variance < 1 ? square(run.profile.whole().mean - centre.mean) : 0);
        whole.spread = std::sqrt(swing);
        const double sharpness =
            swing / (tuning::kSharpCentre * centre.variance + tuning::kLeastSwing);
        whole.lead = parts.lead / square(1 + sharpness);

        for (std::size_t i = 0; i < kAccounts; ++i) {
            if (only_ == kAccounts || only_ == i) accounts_[i].add(i == 0 ? whole : parts, steps);
        }
        if (started()) matches_ += (1 - accounts_[0].jumped()) * std::log1p(sharpness);
        link_ = {};
        end_ = run.last;
    }

    [[nodiscard]] bool started() const noexcept { return end_ > 0; }
    /// Of the stretches that were passed since the last run.
    [[nodiscard]] Link link() const noexcept { return link_; }
    /// What to add to the level that the latest run was carried to.
    [[nodiscard]] Index offset() const noexcept { return accounts_[best_account()].best().offset; }

    /// The chance that that is right.
    [[nodiscard]] double confidence() const noexcept {
        return accounts_[best_account()].confidence();
    }

  private:
    static constexpr double kEndless = 1e12;
    static constexpr std::size_t kDiffusions = 8, kAccounts = 1 + 4 * kDiffusions;

    /// Less than a radian of a tone looks like noise about a centre of its own, which is not the
    /// tone's.
    [[nodiscard]] Centre centre_of(const Stretch& run) const noexcept {
        const Centre pooled = run.arc.centre_at(pace_);
        const bool brief =
            pace_.is_sharp() && pace_.mean > 0 &&
            pace_.mean * square(static_cast<double>(run.last - run.first)) < tuning::kShortArc;
        return brief || pooled.variance < run.centre.variance ? pooled : run.centre;
    }

    /// The first is shown other data than the rest, so it is compared on the offsets alone.
    [[nodiscard]] std::size_t best_account() const noexcept {
        if (only_ < kAccounts) return only_;
        const auto cost = [](const Baseline& own) {
            return own.best().cost + tuning::kMemoryCost * std::log10(std::min(own.memory(), 1e5));
        };
        const Baseline* const best = std::min_element(
            accounts_ + 1, std::end(accounts_),
            [&](const Baseline& a, const Baseline& b) { return cost(a) < cost(b); });
        // Only a steady signal swings widely, run after run, about one sharp centre.
        const double credit = tuning::kMatchCredit * matches_;
        const bool steady =
            std::all_of(accounts_ + 1, std::end(accounts_), [&](const Baseline& own) {
                return accounts_[0].best().link_cost - credit < own.best().link_cost;
            });
        return steady ? 0 : to_size(best - accounts_);
    }

    Baseline accounts_[kAccounts];
    std::size_t only_ = kAccounts;
    Centre pace_;
    Link link_;
    double matches_ = 0;
    Index end_ = 0;
    bool folds_ = false, plain_ = true;
};

/// The first count of a record. A trend has no level of its own, and starts as numpy.unwrap would.
inline Index first_level(const Moments& counts) noexcept {
    const OwnLevel own = OwnLevel::of(counts);
    return own.kind == OwnLevel::Kind::drifting ? 0 : own.level;
}

// A `List` of stretches is indexed from 0, through `after`, up to `end`, and back through `before`.

/// The stretch at `index` with those that go on from it across seams. Moves `index` past them.
template <class List>
Stretch take_run(const List& list, std::size_t& index) noexcept {
    Stretch run = list[index];
    while ((index = list.after(index)) < list.end() && run.sound && list[index].sound &&
           list[index].link.doubt == 0) {
        run.absorb(list[index]);
    }
    return run;
}

/// What the level step finds, beside the levels.
struct Levelling {
    Hazard hazard;  ///< what it adds to the judge's: more for gaps, and less for spells
    std::optional<Swing> swing;  ///< if there is a run to tell it from
};

template <class List>
class RecordLevels {
  public:
    /// Sets the `level` of every stretch. Where a spell of doubt must take up a slip, its `rise`
    /// becomes what it should be.
    static Levelling choose(const List& list) noexcept {
        RecordLevels self(list);
        const bool broken = self.carry();
        if (broken) {
            self.feed();
            self.chooser_.restart_with_the_best();
            self.feed();
            self.trace_back();
        }
        return self.settle(broken);
    }

  private:
    explicit RecordLevels(const List& list) noexcept : list_(list) {}

    /// Gives each the level that the decoder carried. Returns whether any link is in doubt.
    bool carry() noexcept {
        bool broken = false;
        Index count = 0;
        for (std::size_t index = 0; index < list_.end(); index = list_.after(index)) {
            Stretch& stretch = list_[last_ = index];
            stretch.level = index == 0 ? 0 : count + stretch.entry;
            count = stretch.level + stretch.rise;
            broken = broken || stretch.link.doubt > 0;
            chooser_.foresee(stretch);
        }
        return broken;
    }

    void feed() noexcept {
        for (std::size_t index = 0; index < list_.end();) {
            Stretch& head = list_[index];
            const Stretch run = take_run(list_, index);
            head.leads = run.sound;
            run.sound ? chooser_.take(run, run.level, &head.steps) : chooser_.pass(run);
        }
    }

    /// A slip is put at the likeliest of the links between two runs.
    void trace_back() noexcept {
        std::size_t survivor = 0;
        for (std::size_t index = last_; index > 0; index = list_.before(index)) {
            if (!list_[index].leads) continue;
            const LevelStep step = list_[index].steps[survivor];
            survivor = step.parent;
            std::size_t suspect = index, at = index;
            bool unseen = list_[index].link.unseen;
            while (at > 0 && !list_[at = list_.before(at)].sound) {
                if (list_[at].link.doubt > list_[suspect].link.doubt) suspect = at;
                unseen = unseen || list_[at].link.unseen;
            }
            list_[suspect].slip = step.shift;
            Hazard level;
            level.add_chance(step.share / double{0xFFFF});
            if (unseen) found_.hazard.slips += level.slips;
            if (!unseen && list_[at].sound) found_.hazard.slips -= relief(list_[suspect], level);
        }
    }

    /// Between two levels, a short spell may well come out right, whatever the decoder made of it.
    static double relief(const Stretch& spell, Hazard level) noexcept {
        const double wrong_cells = static_cast<double>(spell.chance) *
                                   static_cast<double>(spell.last - spell.first) / kCell;
        return std::max(
            static_cast<double>(spell.hazard) - level.slips - tuning::kMendingHazard * wrong_cells,
            0.0);
    }

    Levelling settle(bool broken) noexcept {
        Moments counts[2];  // of the unsound stretches, and of the sound
        Amplitudes amplitudes;
        Index offset = 0;
        for (std::size_t index = 0; index < list_.end(); index = list_.after(index)) {
            Stretch& stretch = list_[index];
            const Index inside = stretch.is_spell() ? stretch.slip : 0;
            stretch.level += (offset += stretch.slip) - inside;
            stretch.rise += inside;
            counts[stretch.sound ? 1 : 0].add(stretch.counts, stretch.level);
            if (stretch.sound) amplitudes.add(stretch.profile, static_cast<double>(stretch.level));
        }
        const bool any_run = counts[1].size > 0;
        const Index first = list_.end() == 0 ? 0 : first_level(counts[any_run ? 1 : 0]);
        for (std::size_t index = 0; index < list_.end(); index = list_.after(index))
            list_[index].level += first;
        if (broken && any_run) found_.swing = amplitudes.swing().from(-static_cast<double>(first));
        return found_;
    }

    const List& list_;
    LevelChooser chooser_;
    std::size_t last_ = 0;
    Levelling found_;
};

template <class List>
Levelling choose_levels(const List& list) noexcept {
    return RecordLevels<List>::choose(list);
}

/// Whether there are sound runs, and each is known to be on its level.
template <class List>
bool anchored(const List& list) noexcept {
    bool any = false;
    for (std::size_t index = 0; index < list.end();) {
        const Stretch run = take_run(list, index);
        if ((run.sound || run.mixed) && !OwnLevel::confirms(run, run.level)) return false;
        any = any || run.sound;
    }
    return any;
}

}  // namespace unmod::detail
