// Chooses the constant that increments leave open. The signal is taken to rest at zero or, failing
// that, to average to it, and to stay as large as it was.
//
// Stretches whose links hold form a group, which gets one constant. `unfold` sees a group whole,
// and `Stream` as far ahead as it has decoded.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/receiver/survey.hpp"

namespace unmod::detail {

/// The level that the counts themselves ask for.
struct Anchor {
    enum class Kind : std::uint8_t { settled, guessed, drifting };

    Index level;
    Kind kind;

    static Anchor of(const Moments& counts) noexcept {
        // A plateau must outlast any on another level twice over, and be no mere turning point.
        constexpr Index shortest_plateau = 32;
        constexpr double least_share = 0.02, share_of_a_drift = 0.1;
        // The mean settles the level if its interval of three deviations lies within one count, and
        // comes near it. A signal with a mean of its own passes by luck one time in three.
        constexpr double deviations = 3, largest_offset = 0.45, near = 0.15;
        // Of the variance, that lies between the parts of a signal with a trend.
        constexpr double drifting_share = 0.6;
        const bool flat =
            counts.longest.length >= std::max(shortest_plateau, 2 * counts.rival.length);
        const double mean = counts.mean(), variance = counts.variance(), between = counts.between();
        const bool drifts = between > drifting_share * variance && variance > 1;
        const double share = static_cast<double>(counts.longest.length) / counts.size;
        if (flat && counts.longest.rests && share > (drifts ? share_of_a_drift : least_share))
            return {-counts.longest.level, Kind::settled};
        // A few parts can agree by chance, so the error is at least that of independent counts.
        const double error = std::sqrt(std::max(
            between / std::max<std::int32_t>(counts.parts - 1, 1), variance / counts.size));
        const Index level = -std::llround(mean);
        const double offset = std::abs(mean + static_cast<double>(level)),
                     reach = deviations * error;
        if (counts.parts > 2 && offset + reach < largest_offset && offset < near + reach / 2)
            return {level, Kind::settled};
        if (drifts) return {level, Kind::drifting};
        return {flat ? -counts.longest.level : level, Kind::guessed};
    }

    /// Whether a run that starts at the count `level` is known to be on the right one.
    static bool confirms(const Stretch& run, Index level) noexcept {
        const Anchor own = of(run.counts);
        return own.kind == Kind::settled && own.level == level && !run.mixed;
    }
};

class LevelChooser {
  public:
    /// In a record that is known to be `spliced`, a corner or a shared trend is no sign of a link.
    explicit LevelChooser(bool spliced = false) noexcept : spliced_(spliced) {}

    /// Whether a loose link has given way so far.
    [[nodiscard]] bool spliced() const noexcept { return spliced_; }

    /// Whether `next` keeps the constant of the `group` before it.
    [[nodiscard]] bool joins(const Stretch& group, const Stretch& next) const noexcept {
        if (next.link == Link::firm || (next.link == Link::bent && !spliced_)) return true;
        return next.link != Link::broken && !slipped(group, next) && !runs_away(group, next);
    }

    /// The first count of a new `group`. It would be `carried`, if its link were believed.
    Index level_of(const Stretch& group, Index carried) const noexcept {
        // A trend has no level of its own, so it carries on as numpy.unwrap would. If it is a new
        // one, or the record is spliced, that must not take it further from zero than it swings.
        constexpr double deviations_tall = 2;
        const Anchor anchor = Anchor::of(group.counts);
        if (anchor.kind != Anchor::Kind::drifting) return anchor.level;
        const double centre = static_cast<double>(carried) + group.counts.mean();
        const double height =
            deviations_tall * std::sqrt(std::max(widest_, group.counts.variance()));
        const bool goes_on = !started_ || (same_trend(slope_, group.slope()) && group.straight());
        const bool carries_on =
            (goes_on && !spliced_) || (group.link == Link::broken && std::abs(centre) < height);
        return carries_on ? carried : anchor.level;
    }

    /// For the untrusted samples at a `group`'s `edge`, which is `at_link` unless the record ends
    /// there. Beside a link that did not hold, or on a steep climb of their own, they have gone
    /// wrong, so their counts are kept within the group's own swing.
    static Bounds confine(const Stretch& group, const Stretch& edge, bool at_link) noexcept {
        constexpr Index longest = 256;  // more than a search's window is a run in its own right
        constexpr double steep = 0.25, far = 10;  // in steps a sample, and in deviations
        constexpr double deviations = 1.8;
        const double deviation = std::sqrt(group.counts.variance());
        // Over a few samples a tone passes for a drift, but it does not get far.
        const bool trend = Anchor::of(group.counts).kind == Anchor::Kind::drifting &&
                           (group.counts.size > longest ||
                            static_cast<double>(std::abs(group.rise - edge.rise)) > 2 * deviation);
        const bool climbs = (at_link || std::abs(edge.slope()) > steep) && !trend &&
                            static_cast<double>(std::abs(edge.rise)) > far * deviation;
        const bool wrong =
            (climbs && !edge.plain) || (at_link && edge.last - edge.first <= longest);
        if (edge.trusted || !group.trusted || deviation < kStill || !wrong) return {};
        const double centre = static_cast<double>(group.level) + group.counts.mean();
        return {nearest_count(centre - deviations * deviation - 1),
                nearest_count(centre + deviations * deviation + 1)};
    }

    /// Takes note of a group that has ended, before a stretch with the link `next`.
    void close(const Stretch& group, Link next) noexcept {
        started_ = true;
        spliced_ = spliced_ || next == Link::loose;
        widest_ = std::max(widest_, group.widest);
        if (group.trusted) slope_ = group.slope();
    }

  private:
    static bool same_trend(double slope, double other) noexcept {
        constexpr double tolerance = 0.1;
        return std::abs(slope - other) < tolerance * std::abs(slope + other);
    }

    /// A level signal is put far outside its own spread, or both sides settle their own levels, and
    /// disagree.
    static bool slipped(const Stretch& group, const Stretch& next) noexcept {
        constexpr double shortest = 128, slack = 1.5;  // samples that show a level, and steps
        const Moments &before = group.counts, &after = next.counts;
        const Anchor left = Anchor::of(before), right = Anchor::of(after);
        const double spread =
            std::sqrt(std::max(before.variance() - before.between(), after.variance()));
        if (std::min(before.size, after.size) < shortest || spread < kStill) return false;
        const Index offset = group.rise + next.entry;
        if (left.kind == Anchor::Kind::settled && right.kind == Anchor::Kind::settled)
            return left.level + offset != right.level;
        const double shift = static_cast<double>(offset) + after.mean() - before.mean();
        return left.kind != Anchor::Kind::drifting && right.kind != Anchor::Kind::drifting &&
               std::abs(shift) > spread + slack;
    }

    /// Together they are much larger than any one run that moves, and not for sharing a trend.
    [[nodiscard]] bool runs_away(Stretch group, const Stretch& next) const noexcept {
        constexpr double growth = 1.3, slack = 0.2;  // of the deviation, and in steps
        const bool trend = !spliced_ && same_trend(group.slope(), next.slope()) && next.straight();
        group.absorb(next);
        const double deviation = std::sqrt(group.widest);
        return !trend && deviation > kStill &&
               std::sqrt(group.counts.variance()) > growth * deviation + slack;
    }

    /// Counts that deviate less than this stay within two levels. Such runs are the treads of a
    /// stair, whose jumps are all that it has to tell.
    static constexpr double kStill = 0.55;

    double widest_ = 0, slope_ = 0;
    bool started_ = false, spliced_;
};

// A `List` of stretches is indexed from 0, through `after`, up to `end`.

/// The stretch at `index` with those that go on from it across seams. Moves `index` past them.
template <class List>
Stretch take_run(const List& list, std::size_t& index) noexcept {
    Stretch run = list[index];
    while ((index = list.after(index)) < list.end() && list.follows_seam(index) && run.trusted &&
           list[index].trusted && list[index].link == Link::firm) {
        run.absorb(list[index]);
        run.mixed = run.mixed || list[index].mixed;
    }
    return run;
}

/// One pass of `choose_levels`. Returns whether the record is spliced.
template <class List>
bool choose_levels(const List& list, LevelChooser chooser) noexcept {
    const std::size_t end = list.end();
    Index count = 0;
    for (std::size_t index = 0; index < end;) {
        std::size_t member = index;
        Stretch group = take_run(list, index);
        for (std::size_t ahead = index; ahead < end; index = ahead) {
            const Stretch next = take_run(list, ahead);
            if (!chooser.joins(group, next)) break;
            group.absorb(next);
        }
        group.level = chooser.level_of(group, count + group.entry);
        chooser.close(group, index < end ? list[index].link : Link::broken);
        for (count = group.level - group.entry; member < index; member = list.after(member)) {
            Stretch& stretch = list[member];
            stretch.level = count + stretch.entry;
            count = stretch.level + stretch.rise;
            stretch.bounds = {};
            if (stretch.first == group.first)
                stretch.bounds = LevelChooser::confine(group, stretch, group.first > 0);
            if (stretch.last == group.last)
                stretch.bounds = LevelChooser::confine(group, stretch, index < end);
        }
    }
    return chooser.spliced();
}

/// Sets the level and the bounds of every stretch of a record.
template <class List>
void choose_levels(const List& list) noexcept {
    if (choose_levels(list, LevelChooser())) choose_levels(list, LevelChooser(true));
}

/// Whether there are trusted runs, and each is known to be on its level.
template <class List>
bool anchored(const List& list) noexcept {
    bool any = false;
    for (std::size_t index = 0; index < list.end();) {
        const Stretch run = take_run(list, index);
        if ((run.trusted || run.mixed) && !Anchor::confirms(run, run.level)) return false;
        any = any || run.trusted;
    }
    return any;
}

}  // namespace unmod::detail
