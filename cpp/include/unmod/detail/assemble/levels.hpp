// Chooses the constants that increments leave open.
//
// After a break, the counts may be off by a whole number k, which is estimated like any other:
//     posterior(k) = sum over the kinds of signal of  share * prior(k) * likelihood(k).
// The prior is the judge's: k is 0 unless the counts slipped. A stationary signal has one centre in
// every run, and a splice may have landed anywhere in its swing. Any other only stays near where it
// was, and k is no larger than the decoder's own error can be.
#pragma once

#include <algorithm>
#include <cmath>

#include <cstddef>
#include <cstdint>

#include "unmod/detail/assemble/own_level.hpp"
#include "unmod/detail/judge/hazard.hpp"

namespace unmod::detail {

/// Takes segments in order: the stretches from one break to the next.
class LevelChooser {
  public:
    struct Choice {
        Index level = 0;        ///< the segment's first count
        double confidence = 1;  ///< its posterior probability
    };

    /// What earlier segments have left of their doubt.
    [[nodiscard]] double unsettled() const noexcept { return unsettled_doubt_; }
    /// Whether it has taken a sound segment.
    [[nodiscard]] bool has_run() const noexcept { return sound_; }
    /// Whether it has taken any.
    [[nodiscard]] bool started() const noexcept { return seen_.size > 0; }

    /// Forgets the segments, but not their frequency, nor how often they shared their centre. From
    /// here on, counts are meant to lie around zero.
    void restart() noexcept {
        centre_ = {};
        seen_ = {};
        stationarity_ = support_ = unsettled_doubt_ = unsettled_spread_ = 0;
        sound_ = false;
        absolute_ = true;
    }

    /// For a segment that would start at `carried`, had nothing slipped.
    [[nodiscard]] Choice choose(const Stretch& segment, Index carried) const noexcept {
        if (!sound_) return {carried};
        if (!segment.sound) return {carried, 1 - doubt_of(segment)};
        constexpr Index reach = 8;  // around each candidate, which holds nearly all of its mass
        const OwnLevel own = OwnLevel::of(segment.counts);
        const double share = stationary_share(segment);
        const double spread = unsettled_spread_ + static_cast<double>(segment.link.spread);
        const Index matching = nearest_count(centre_.mean - centre_of(segment).mean);
        const bool has_own = absolute_ && spread > 0 && own.settled() && segment.counts.moves();
        Choice best{carried, 0};
        double total = 0;
        const auto consider = [&](Index level) {
            const double doubt = doubt_of(segment),
                         shift = square(static_cast<double>(level - carried));
            const double swing = 1 + spread + std::sqrt(segment.counts.variance());
            const auto prior = [&](double scale, double density) {
                return level == carried ? 1 - doubt + doubt / (1 + kPi * scale) : doubt * density;
            };
            const double posterior =
                prior(swing, student(shift, 2 * square(swing))) * share * shared(segment, level) +
                prior(spread, spread / (square(spread) + shift + 1e-9) / kPi) * (1 - share) *
                    nearby(segment, level) +
                (has_own && own.level == level ? doubt_of(segment) * tuning::kOwnLevelShare : 0);
            total += posterior;
            if (posterior > best.confidence) best = {level, posterior};
        };
        const auto apart = [](Index level, Index other) { return std::abs(level - other) > reach; };
        for (Index shift = -reach; shift <= reach; ++shift) {
            consider(carried + shift);
            if (apart(matching + shift, carried)) consider(matching + shift);
        }
        if (apart(own.level, carried) && apart(own.level, matching)) consider(own.level);

        best.confidence = total > 0 ? best.confidence / total : 0;
        return best;
    }

    /// Learns from a segment, and what was chosen for it.
    void take(const Stretch& segment, Choice choice) noexcept {
        const Index level = choice.level;
        const double before = stationary_share(segment), same = before * shared(segment, level);
        const double share = same / (same + (1 - before) * nearby(segment, level));
        if (segment.sound && !sound_) seen_ = {};
        if (segment.sound || !sound_) seen_.add(segment.counts, level);
        unsettled_doubt_ = 1 - choice.confidence;
        unsettled_spread_ =
            segment.sound ? 0 : unsettled_spread_ + static_cast<double>(segment.link.spread);
        if (!segment.sound) return;
        sound_ = true;
        // Only centres that are known to well under a step can tell whether they are shared.
        constexpr double sharp = 1.0 / 16;
        Centre own = centre_of(segment);
        own.mean += static_cast<double>(level);
        pace_.combine(segment.arc.pace());
        if (own.variance + centre_.variance < sharp) {
            matches_ += share;
            tests_ += 1;
        }
        // One run that does not fit, as with a splice unseen in it, does not undo many that did.
        support_ = std::min(support_ + 2 * share - 1, tuning::kMostSupport);
        if (share > 0.5 || own.variance > centre_.variance + square(own.mean - centre_.mean)) {
            centre_.combine(own);
        } else if (support_ <= 0 && own.variance < std::max(centre_.variance, sharp)) {
            centre_ = own;
            stationarity_ = 0;
        }
        support_ = std::max(support_, 0.0);
        stationarity_ = std::max(stationarity_, stationarity(segment, centre_.variance));
    }

    /// For the unsound counts beside a slip: the signal's own swing, which they have no reason to
    /// leave. A trend has none.
    [[nodiscard]] Bounds bounds() const noexcept {
        const bool trend =
            stationarity_ < 0.5 && OwnLevel::of(seen_).kind == OwnLevel::Kind::drifting;
        if (!sound_ || trend) return {};
        const double reach = tuning::kSwingDeviations * std::sqrt(seen_.variance()) + 1;
        return {nearest_count(seen_.mean() - reach), nearest_count(seen_.mean() + reach)};
    }

    /// Whether run after run has swung widely about one sharp centre, as a spliced tone does.
    [[nodiscard]] bool steady() const noexcept {
        return stationarity_ > tuning::kStationaryShare && support_ >= tuning::kMostSupport - 1;
    }

    /// Of all the counts that it has taken: the sound ones, if there were any.
    [[nodiscard]] const Moments& seen() const noexcept { return seen_; }

  private:
    /// A segment that cannot settle its own link hands the doubt on.
    [[nodiscard]] double doubt_of(const Stretch& segment) const noexcept {
        return std::min(
            unsettled_doubt_ + (1 - unsettled_doubt_) * static_cast<double>(segment.link.doubt),
            tuning::kMostDoubt);
    }

    /// Near 1 if a run swings widely about a centre that is known to within this `variance`. A
    /// short arc lies far to one side of its own.
    [[nodiscard]] double stationarity(const Stretch& run, double variance) const noexcept {
        const Moments& counts = run.counts;
        const Centre own = centre_of(run);
        const double aside =
            own.variance < 1 ? square(std::max(std::abs(counts.mean() - own.mean) - 1, 0.0)) : 0;
        const double swing = std::max(counts.variance(), counts.scatter / counts.size) + aside;
        return counts.moves() ? swing / (swing + tuning::kSharpCentre * variance) : 0;
    }

    /// By the rule of succession, from a first guess that the two sides' own shapes give.
    [[nodiscard]] double stationary_share(const Stretch& segment) const noexcept {
        const double guess = stationarity_ * stationarity(segment, centre_of(segment).variance);
        return segment.sound ? (matches_ + tuning::kStationaryShare * guess) / (tests_ + 1) : 0;
    }

    /// A short arc of a slow tone says little by itself, and much at the frequency of all the runs.
    [[nodiscard]] Centre centre_of(const Stretch& segment) const noexcept {
        const Centre pooled = segment.arc.centre_at(pace_);
        return pooled.variance < segment.centre.variance ? pooled : segment.centre;
    }

    /// The two likelihoods.
    [[nodiscard]] double shared(const Stretch& segment, Index level) const noexcept {
        const Centre own = centre_of(segment);
        return student(square(own.mean + static_cast<double>(level) - centre_.mean),
                       own.variance + centre_.variance);
    }
    [[nodiscard]] double nearby(const Stretch& segment, Index level) const noexcept {
        if (!started()) return 1;
        const double gap = segment.counts.mean() + static_cast<double>(level) - seen_.mean();
        const double width =
            std::sqrt(square(tuning::kWander) + seen_.variance() + segment.counts.variance());
        return 1 / (kPi * width * (1 + square(gap / width)));
    }

    Centre centre_, pace_;
    Moments seen_;
    double stationarity_ = 0;  ///< of the runs that gave `centre_`
    double unsettled_doubt_ = 0, unsettled_spread_ = 0;
    double support_ = 0;  ///< those that shared it, less those that did not
    double matches_ = 0, tests_ = 0;
    bool sound_ = false, absolute_ = false;
};

/// The first count of a record. A trend has no level of its own, and starts as numpy.unwrap would.
inline Index first_level(const Moments& counts) noexcept {
    const OwnLevel own = OwnLevel::of(counts);
    return own.kind == OwnLevel::Kind::drifting ? 0 : own.level;
}

// A `List` of stretches is indexed from 0, through `after`, up to `end`.

/// The stretch at `index` with those that go on from it across seams. Moves `index` past them.
template <class List>
Stretch take_run(const List& list, std::size_t& index) noexcept {
    Stretch run = list[index];
    while ((index = list.after(index)) < list.end() && list.follows_seam(index) && run.sound &&
           list[index].sound && list[index].link.doubt == 0) {
        run.absorb(list[index]);
    }
    return run;
}

/// One pass of `choose_levels`, from the count `first`. Returns the slips to be expected in gaps.
template <class List>
Hazard pass_levels(const List& list, LevelChooser& chooser, Index first) noexcept {
    Hazard hazard;
    Index count = 0;

    for (std::size_t index = 0, member = 0, suspect = 0; index < list.end();) {
        Stretch segment = list[index];
        while ((index = list.after(index)) < list.end() && list[index].link.doubt == 0)
            segment.absorb(list[index]);
        const Index carried = member == 0 ? first : count + segment.entry;
        const auto choice = chooser.choose(segment, carried);
        // A slip is put at the likeliest of the links that were still in doubt.
        if (suspect == 0 || static_cast<double>(segment.link.doubt) >= chooser.unsettled())
            suspect = member;
        for (; choice.level != carried && suspect < member; suspect = list.after(suspect))
            list[suspect].level += choice.level - carried;
        chooser.take(segment, choice);

        if (segment.link.unseen) hazard.add_chance(choice.confidence);
        for (count = choice.level - segment.entry; member < index; member = list.after(member)) {
            Stretch& stretch = list[member];
            stretch.level = count + stretch.entry;
            count = stretch.level + stretch.rise;
        }
    }
    return hazard;
}

/// Unsound stretches in a row that end up further from where they began than the signal ever swings
/// have run away, and are held within its `bounds`. In a signal with no `bursts`, so are any that
/// have likely slipped.
template <class List>
void confine(const List& list, Bounds bounds, bool bursts) noexcept {
    for (std::size_t index = 0; index < list.end();) {
        std::size_t member = index;
        Index rise = 0, furthest = 0;
        float doubt = 0;
        for (; index < list.end() && !list[index].sound; index = list.after(index)) {
            rise += list[index].entry + list[index].rise;
            if (list[index].link.spread > 0) doubt = std::max(doubt, list[index].link.doubt);
            furthest = std::max(furthest, std::abs(rise));
        }
        const Index width = Index{bounds.high} - bounds.low;
        const bool ran_away =
            doubt > tuning::kRunawayChance &&
            (!bursts || std::abs(rise) > width || furthest > tuning::kFurthestSwings * width);
        for (; member < index; member = list.after(member))
            list[member].bounds = ran_away ? bounds : Bounds();
        if (index < list.end()) index = list.after(index);
    }
}

/// Sets the level and the bounds of every stretch of a record. The first pass finds the levels up
/// to one constant, and how far runs share their centre. Returns the slips to be expected in gaps.
template <class List>
Hazard choose_levels(const List& list) noexcept {
    LevelChooser chooser;
    pass_levels(list, chooser, 0);
    if (!chooser.started()) return {};
    const Index first = first_level(chooser.seen());
    chooser.restart();
    const Hazard hazard = pass_levels(list, chooser, first);
    confine(list, chooser.bounds(), !chooser.steady());
    return hazard;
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
