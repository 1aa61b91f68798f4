// Decodes a spell of doubt again, now that the levels on either side of it and the signal's swing
// are known:
//
//     for each chunk, forwards and then backwards:
//         run the beam between the pinned ends, within the swing
//         wherever it departs from what stands, keep the better score
//
// The judge is told of what changes, and does not trust it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <new>
#include <optional>
#include <utility>

#include "unmod/detail/assemble/stretch.hpp"
#include "unmod/detail/decode/beam.hpp"
#include "unmod/detail/judge/judge.hpp"
#include "unmod/detail/model/learner.hpp"

namespace unmod::detail {

/// Whether a run on its level lies just before a spell, and just after it.
struct Pins {
    bool before, after;
};

template <class T>
class Mender {
  public:
    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return bytes_for<Mender>(1) + Learner<T>::bytes() + Beam<T>::bytes(width(paths));
    }

    /// Makes one in `bytes(settings.paths)` of the arena.
    static Mender& make(const UnfoldSettings& settings, Arena arena, const Kernels<T>& kernels,
                        Interrupt interrupt) noexcept {
        void* const place = arena.take<Mender>(1);
        return *new (place) Mender(settings, arena, kernels, interrupt);
    }

    /// Gives the track the spell's `rise`, and leaves its `level` and `rise` as they then are. With
    /// no `known` swing, a spell that is lost is taken to stay near the converter's range.
    void mend(const Track<T>& track, Stretch& spell, Pins pins,
              const std::optional<Swing>& known) noexcept {
        const Index slip = spell.rise - track.rise(spell.first + 1, spell.last);
        if (slip != 0) {
            add_to_increment(track, spell.suspect, slip);
            Judge<T>(track).refute({spell.first, spell.last});
        }
        const bool worth_it = known ? slip != 0 || spell.link.doubt > tuning::kMendChance
                                    : spell.chance > tuning::kLostChance;
        // With no fold in sight, the lead of "never folded" stands.
        const Index from = std::max(track.begin() + 1, spell.first - tuning::kConventionReach),
                    to = std::min(track.end(), spell.last + tuning::kConventionReach);
        if (!worth_it || track.find_fold(from, to) == to) return;
        if (slip == 0 && !track.outruns_unwrap(from, to)) return;

        swing_ = known ? *known : Swing::about(spell.profile.whole().mean - spell.counts.mean());
        knee_ = tuning::kSwingKnee + tuning::kKneeGain * square(static_cast<double>(spell.chance));
        // Where nearly every cell has slipped, no effort brings more than the rough shape.
        hopeless_ = spell.chance > tuning::kHopelessChance &&
                    spell.last - spell.first > to_index(kLongestSearch);
        forward_ = track;
        if (pins.after && !pins.before) {
            const Index after = spell.level + spell.rise + track.increment(spell.last);
            sweep(track.mirrored(), {-spell.last, -spell.first}, after, false);
            spell.level = after - track.rise(spell.first + 1, spell.last + 1);
        } else if (pins.before) {
            const Index before = spell.level - track.increment(spell.first);
            sweep(track, {spell.first, spell.last}, before, pins.after);
            spell.level = before + track.increment(spell.first);
        } else {
            sweep(track, {spell.first + 1, spell.last}, spell.level, false);
        }
        if (known && spell.chance > tuning::kLostChance && has_run_away(track, spell))
            confine(track, spell);
        spell.rise = track.rise(spell.first + 1, spell.last);
    }

    /// What its changes so far add to the judge's hazard, which was of the first decoding.
    [[nodiscard]] Hazard hazard() const noexcept { return hazard_; }

  private:
    /// A chunk is seen with a margin, in which the effects of a wrong count die away.
    static constexpr Index kChunk = 1024, kMargin = 24, kRoom = kChunk + 2 * kMargin + 2;

    static constexpr std::size_t width(std::size_t paths) noexcept {
        return std::min(paths, tuning::kMendingPaths);
    }

    Mender(const UnfoldSettings& settings, Arena& arena, const Kernels<T>& kernels,
           Interrupt interrupt) noexcept
        : model_(kernels),
          learner_(Hints(settings), arena, kernels),
          beam_(width(settings.paths), arena),
          interrupt_(interrupt) {
        learner_.reset(nullptr);
    }

    static void add_to_increment(const Track<T>& track, Index n, Index amount) noexcept {
        track.set_increment(n, nearest_count(static_cast<double>(track.increment(n) + amount)));
    }

    /// Every path of a beam can run away together. A burst may really be as loud, but swings back.
    [[nodiscard]] bool has_run_away(const Track<T>& track, const Stretch& spell) const noexcept {
        Index count = spell.level - track.increment(spell.first), away = 0;
        for (Index n = spell.first; n < spell.last && away < tuning::kEnoughToTell; ++n)
            away =
                swing_.is_far_from(value_at(track, n, count += track.increment(n))) ? away + 1 : 0;
        return away == tuning::kEnoughToTell;
    }

    /// Each sample that is far from the swing takes the count nearest its centre.
    void confine(const Track<T>& track, Stretch& spell) const noexcept {
        Index count = spell.level - track.increment(spell.first), moved = 0;
        for (Index n = spell.first; n < spell.last; ++n) {
            const double value = value_at(track, n, count += track.increment(n));
            const Index shift =
                swing_.is_far_from(value) ? nearest_count(swing_.centre - value) : 0;
            add_to_increment(track, n, shift - std::exchange(moved, shift));
            if (n == spell.first) spell.level += shift;
        }
        if (spell.last < track.end()) add_to_increment(track, spell.last, -moved);
        Judge<T>(track).refute({spell.first, spell.last});
    }

    /// Where the values before `at` begin, or a long way back.
    static Index valued_since(const Track<T>& view, Index at, Index reach) noexcept {
        const Index limit = std::max(view.begin(), at - reach);
        if (view.is_whole(limit, at)) return limit;
        while (at > limit && view.has_value(at - 1)) --at;
        return at;
    }

    /// The sample before the `span` has this `count`. If it is `pinned`, so is the one after it.
    void sweep(const Track<T>& view, Range span, Index count, bool pinned) noexcept {
        const Index chunks = (span.size() + kChunk - 1) / kChunk;
        for (Index i = 0; i < chunks && !interrupt_.pending(); ++i) {
            const Index first = span.first + span.size() * i / chunks,
                        last = span.first + span.size() * (i + 1) / chunks;
            const bool closed = pinned && last == span.last;
            learn(view, {first, last});
            const Index moved = improve(view, {first, last}, count, closed);
            if (last < span.last) add_to_increment(view, last, -moved);
            if (const Index end = closed ? last : last - 1; end > first && !hopeless_)
                improve(view.mirrored(), {-end, -first}, count + view.rise(first, end + 1), true);
            count += view.rise(first, last);
        }
    }

    /// The filters serve both directions.
    void learn(const Track<T>& view, Range chunk) noexcept {
        const Index to = view.reversed ? -chunk.first : chunk.last;
        const Index from = valued_since(forward_, to, tuning::kLongWindow + 1);
        if (to < learned_at_ || from > learned_at_) learner_.relearn();
        learner_.update(forward_, from, learned_at_ = to);
        learner_.teach(model_);
    }

    /// Returns how far that has moved the count at an open end.
    Index improve(const Track<T>& view, Range chunk, Index count, bool closed) noexcept {
        Index limit = chunk.last;
        while (closed && limit < std::min(view.end(), chunk.last + kMargin) &&
               view.has_value(limit))
            ++limit;
        const Range seen{valued_since(view, chunk.first, kMargin + 1), limit};
        const Track<T> rival = copy(view, seen);
        search(view, rival, chunk, seen, count);

        Index gap = 0;  // the rival's count less the one that stands
        for (Index n = chunk.first; n < chunk.last; ++n) {
            if (rival.increment(n) == view.increment(n)) continue;
            Range dispute{n, n};
            for (; n < std::min(chunk.last, dispute.last + kMargin + 1); ++n) {
                gap += rival.increment(n) - view.increment(n);
                if (gap != 0) dispute.last = n + 1;
            }
            const Index before = count + view.rise(chunk.first, dispute.first);
            const bool open = dispute.last == limit;
            if (cost(rival, view, dispute, seen, before) <
                cost(view, view, dispute, seen, before)) {
                take(rival, view, dispute, !open);
                hazard_.slips += tuning::kMendingHazard;
                if (open) return gap;
            }
            --n;
        }
        return 0;
    }

    Track<T> copy(const Track<T>& view, Range part) noexcept {
        const Range own = view.reversed ? Range{-part.last, -part.first} : part;
        Track<T> rival = forward_.part(own.first, own.last);
        rival.increments = {increments_};
        rival.flags = flags_;
        rival.fills = fills_;
        for (Index n = own.first; n < own.last; ++n) {
            increments_[n - own.first] = forward_.increment(n);
            flags_[n - own.first] = forward_.flags_at(n);
            fills_[n - own.first] = forward_.value(n);
        }
        rival.reversed = view.reversed;
        return rival;
    }

    /// Decodes the chunk into `rival`. What is seen past it keeps its counts and its fills.
    void search(const Track<T>& view, const Track<T>& rival, Range chunk, Range seen,
                Index count) noexcept {
        Predictors past;
        model_.warm(past, view, valued_since(view, chunk.first, tuning::kPathMemory), chunk.first);
        const Index end_count = count + view.rise(chunk.first, chunk.last);
        for (Index at = chunk.first; at < chunk.last;) {
            BeamSettings settings{beam_.width_for(hopeless_ ? 0.5 : 1), tuning::kWidePruningMargin};
            settings.swing = swing_.from(value_at(rival, at - 1, count));
            beam_.start(rival, seen.first, at, past, settings);
            Index n = at;
            for (Index pin = end_count - count; n < seen.last && beam_.can_step(); ++n) {
                if (n >= chunk.last) pin += view.increment(n);
                beam_.step(model_, n < chunk.last ? std::nullopt : std::optional(pin));
            }
            const Index stop = std::min(chunk.last, n == seen.last ? n : n - 2 * kMargin);
            beam_.decide().commit(rival, to_size(stop - at));
            count += rival.rise(at, stop);
            if (stop < chunk.last) model_.follow(past, rival, at, stop);
            at = stop;
        }
        if (seen.last > chunk.last) add_to_increment(rival, chunk.last, end_count - count);
    }

    static double value_at(const Track<T>& track, Index n, Index count) noexcept {
        return static_cast<double>(track.value(n) * track.scale) + static_cast<double>(count);
    }

    /// Of a `decoding` of the dispute, after the count `before`: the mean of its scores in both
    /// directions, and what the swing says. That counts for little where it says much, since a
    /// burst may really be so loud.
    [[nodiscard]] double cost(const Track<T>& decoding, const Track<T>& view, Range dispute,
                              Range seen, Index before) const noexcept {
        const auto one_way = [&](const Track<T>& own, const Track<T>& standing, Index known,
                                 Index from, Index to) {
            Predictors past;
            model_.warm(past, standing, known, from);
            return model_.score(past, own, from, to);
        };
        const bool open = dispute.last == seen.last;
        const Index from = open ? 1 - dispute.last : -dispute.last;
        double nats =
            (one_way(decoding, view, valued_since(view, dispute.first, tuning::kPathMemory),
                     dispute.first, std::min(seen.last, dispute.last + kMargin)) +
             one_way(decoding.mirrored(), view.mirrored(),
                     open ? from - 1 : valued_since(view.mirrored(), from, tuning::kPathMemory),
                     from, -std::max(seen.first, dispute.first - kMargin))) /
            2;
        nats += side_cost(decoding, std::max(seen.first, dispute.first - kMargin),
                          std::min(seen.last, dispute.last + kMargin),
                          [&](Index n) { return decoding.increment(n); });
        for (Index n = dispute.first; n < dispute.last; ++n) {
            before += decoding.increment(n);
            const auto own = static_cast<double>(swing_.cost(value_at(decoding, n, before)));
            nats += knee_ * std::log1p(own / knee_);
        }
        return nats;
    }

    static void take(const Track<T>& rival, const Track<T>& view, Range dispute,
                     bool closed) noexcept {
        constexpr std::uint8_t fill = flag::kFilled | flag::kMissing;
        for (Index n = dispute.first; n < dispute.last; ++n) {
            view.set_increment(n, rival.increment(n));
            view.clear_flags(n, n + 1, fill);
            view.add_flags(n, n + 1, rival.flags_at(n) & fill);
            if ((rival.flags_at(n) & flag::kFilled) != 0) view.fills[view.slot(n)] = rival.value(n);
        }
        if (closed) view.set_increment(dispute.last, rival.increment(dispute.last));
        Judge<T>(view).refute(dispute);
    }

    SignalModel<T> model_;
    Learner<T> learner_;
    Beam<T> beam_;
    Interrupt interrupt_;
    Index learned_at_ = 0;
    Hazard hazard_;

    Track<T> forward_;
    Swing swing_;
    double knee_ = 1;

    T fills_[kRoom];
    std::int32_t increments_[kRoom];
    std::uint8_t flags_[kRoom];
    bool hopeless_ = false;
};

}  // namespace unmod::detail
