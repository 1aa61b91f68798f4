// Follows a signal from samples already decoded: by decision feedback while that is comfortable,
// and by the M-algorithm wherever it is not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "unmod/detail/receiver/search_window.hpp"

namespace unmod::detail {

/// How well the decoded samples were predicted.
struct Fit {
    double energy = 0;
    double count = 0;

    Fit& operator+=(const Fit& other) noexcept {
        energy += other.energy;
        count += other.count;
        return *this;
    }
};

template <class T>
class Tracker {
  public:
    /// More missing samples in a row than this end a run.
    static constexpr Index kLongestBridge = 16;
    /// A step needs this many samples ahead of it, unless they are the last. It may write so far
    /// past its limit.
    static constexpr Index kReserve = 2 * kLookahead + kLongestBridge;

    Tracker(Hints hints, Decoders<T>& decoders, Arena& arena) noexcept
        : decoders_(decoders), models_(hints, arena, decoders.kernels) {}

    /// Starts at `at`. Samples [known, taught) are decoded; those past `at` only teach the models.
    void start(Index known, Index at, Index taught, const Model* opening) noexcept {
        known_ = known;
        origin_ = position_ = at;
        taught_ = taught;
        calm_ = 0;
        calm_for_lanes_ = kFirstCalmForLanes;
        troubled_ = glanced_ = false;
        models_.reset(opening);
    }

    /// The samples from `known` on have changed, and those before no longer go with them.
    void relearn(Index known) noexcept {
        known_ = known;
        refitted_at_ = position_ - 2 * kLongestStale;
        models_.relearn();
    }

    /// Decodes some samples, up to about `limit`. A `complete` track will not grow. Returns false
    /// if it lost the signal, at `position()`.
    bool step(const Track<T>& track, Index limit, bool complete) noexcept {
        known_ = std::max(known_, track.begin());
        if (troubled_) return search(track);
        // What a glance settled is no guide to the calm that follows.
        const bool fresh = !std::exchange(glanced_, false) || age() > kLongestStale;
        const bool steady = fresh && refit(track);
        const Index stop = std::min(track.end(), limit + kRewind);
        return (steady && try_lanes(track, stop)) || coast(track, stop, complete) || search(track);
    }

    [[nodiscard]] Index position() const noexcept { return position_; }
    [[nodiscard]] Index known() const noexcept { return known_; }
    [[nodiscard]] const Model& model() const noexcept { return models_.long_term(); }
    [[nodiscard]] const Fit& fit() const noexcept { return fit_; }

  private:
    /// A slip can pass for a small error, but the errors after it do not stay small for this long.
    static constexpr Index kRewind = 32;
    static constexpr Index kFirstCalmForLanes = 1024, kLongestCoast = 8192;
    /// While glances settle all trouble, the models may grow this old.
    static constexpr Index kLongestStale = 1024;
    /// An error under this, in steps, is of no account unless the signal is steady and tall.
    static constexpr double kLeastGuard = 0.08;

    /// Of the models, in samples.
    [[nodiscard]] Index age() const noexcept { return position_ - refitted_at_; }

    /// Returns whether the signal is steady, as it was the last time. Speech often is for one
    /// refit, but seldom for two.
    bool refit(const Track<T>& track) noexcept {
        models_.update(track, known_, refitted_at_ = std::max(position_, taught_));
        return std::exchange(was_steady_, models_.regime().steady) && was_steady_;
    }

    /// An error near half a step could as well have the other sign. In a signal that has lately
    /// left counts contested, the models may have learned wrong ones, so a smaller error is
    /// suspect.
    [[nodiscard]] double ambiguous_error() const noexcept {
        constexpr Index lately = 1024;
        return std::abs(position_ - contested_at_) < lately ? 0.22 : 0.42;
    }

    /// The error that ends a coast: one in 200,000 of a steady signal's. A small one matters only
    /// where it could be a splice.
    [[nodiscard]] double guard() const noexcept {
        constexpr double deviations = 4.6, splice = 0.02, most = 0.3;
        const Regime& regime = models_.regime();
        const double variance = std::min(regime.error, 2 * regime.calm);
        return std::clamp(deviations * std::sqrt(variance),
                          regime.heeds_small_errors() ? splice : kLeastGuard,
                          std::min(most, ambiguous_error()));
    }

    /// Decision feedback. Returns false if it met a large error, and stopped short of it.
    bool coast(const Track<T>& track, Index limit, bool complete) noexcept {
        const Index from = position_;
        Index stop = std::min(limit, from + kRewind + coast_length()), at = from;
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(track, known_, from, models_.lead(), guard());
        bool calm = true;
        double fading = 0;
        while (calm && at < stop) {
            // What the models were taught from stays as it is, unless it can be replaced whole.
            const Index count =
                std::min(at < taught_ ? kLookahead : LookAheadFeedback<T>::kBlock, stop - at);
            const std::size_t good =
                before_burst(path.errors(), path.advance(track, at, count), fading);
            calm = good == to_size(count);
            if (!calm && at < taught_) break;
            path.commit(track, at, good);
            const Fit block{path.energy(good), static_cast<double>(good)};
            fit_ += block;
            at += to_index(good);
            if (at == stop && at - from < kLongestCoast &&
                needs_no_refit(block.energy / block.count))
                stop = std::min(limit, stop + LookAheadFeedback<T>::kBlock);
        }
        const Index objection = first_objection(track, known_, from, at);
        calm = calm && objection == at;
        at = objection;
        position_ = calm && complete && at == track.end() ? at : std::max(from, at - kRewind);
        calm_ = calm ? calm_ + position_ - from : 0;
        troubled_ = !calm;
        return calm;
    }

    /// In a slow signal, a splice can leave a run of errors that each pass the guard. Returns how
    /// many come before their fading sum of squares gets high enough to be worth a search.
    [[nodiscard]] std::size_t before_burst(const T* errors, std::size_t count,
                                           double& sum) const noexcept {
        constexpr double fade = 0.9;
        // In variances. Gaussian errors reach it once in 20,000 samples.
        constexpr double rare = 30;
        const Regime& regime = models_.regime();
        if (!regime.heeds_small_errors() || regime.motion > Regime::kSlow) return count;
        const double limit = std::max(rare * regime.error, square(guard()));
        for (std::size_t n = 0; n < count; ++n) {
            sum = fade * sum + static_cast<double>(square(errors[n]));
            if (sum > limit) return n;
        }
        return count;
    }

    /// The models are refitted between coasts: seldom if errors are far below any guard.
    [[nodiscard]] Index coast_length() const noexcept {
        const Index least =
            models_.regime().error < square(AdaptiveModels<T>::kEasyError) ? 1024 : 256;
        return std::clamp(calm_, least, AdaptiveModels<T>::kLongWindow);
    }

    /// Whether a refit would leave the guard as it is, given the `variance` of the latest errors. A
    /// steady signal has its turn in the lanes first.
    [[nodiscard]] bool needs_no_refit(double variance) const noexcept {
        constexpr double deviations = 10, drift = 2;
        const Regime& regime = models_.regime();
        if (regime.steady && !lanes_failed_) return false;
        if (guard() == kLeastGuard && variance < square(kLeastGuard / deviations)) return true;
        return regime.steady && variance < drift * regime.error && regime.error < drift * variance;
    }

    /// After a calm and steady spell, risks a stretch in proportion to it. Each failure quadruples
    /// the spell that is asked for, so wasted work stays a small share.
    bool try_lanes(const Track<T>& track, Index limit) noexcept {
        constexpr Index daring = 512, wary = 16, longest = 1 << 20;
        constexpr Index shortest = BlockParallelFeedback<T>::kShortest;
        constexpr double largest_deviation = 0.065;  // beyond it, the lanes' limit is met too often
        const Index from = position_, room = limit - from;
        if (track.reversed || calm_ < calm_for_lanes_ || room < shortest ||
            models_.regime().error > square(largest_deviation)) {
            return false;
        }
        const Index wanted = (lanes_failed_ ? wary : daring) * calm_;
        const Index length = std::min(room, std::clamp(wanted, shortest, longest));
        auto result = decoders_.lanes.run(track, from, length, models_.long_term(), guard());
        track.set_flags(from, result.stop, 0);
        fit_ += {result.energy, static_cast<double>(result.stop - from)};
        const Index objection = first_objection(track, known_, from, result.stop);
        result.complete = result.complete && objection == result.stop;
        result.stop = objection;
        position_ = std::max(from, result.stop - kRewind);
        calm_ = result.complete ? calm_ + position_ - from : 0;
        lanes_failed_ = lanes_failed_ || !result.complete;
        if (position_ - from < shortest / 2) calm_for_lanes_ *= 4;
        return position_ > from;
    }

    /// One window of the M-algorithm. Returns false if the signal is lost.
    bool search(const Track<T>& track) noexcept {
        const Index stop =
            before_long_gap(track, std::min(track.end(), position_ + 2 * kLookahead));
        if (stop == position_) return false;
        SearchWindow<T> window(track, known_, position_, stop, models_, decoders_);
        const bool stale = age() >= kRewind;
        glanced_ = stale && age() <= kLongestStale && window.glance(ambiguous_error(), true);
        if (stale && !glanced_) refit(track);
        glanced_ = glanced_ || window.glance(ambiguous_error(), false);
        const LockState state = glanced_ ? window.state() : window.run(ambiguous_error());
        const Decoding<T>& best = decoders_.best;
        best.commit(track, state.count);
        for (std::size_t i = 0, end = best.contested(state.count) ? state.count : 0; i < end; ++i) {
            if ((best.flags[i] & flag::kContested) != 0) contested_at_ = position_ + to_index(i);
        }
        fit_ += {static_cast<double>(dot<float, Portable>(best.error, best.error, state.count)),
                 static_cast<double>(std::count(best.missing, best.missing + state.count, false))};
        position_ += to_index(state.count);
        troubled_ = false;
        if (!state.lost) return true;
        contested_at_ = position_;
        // The last decisions before a loss were made with nothing sound ahead of them, and the
        // thinner the margin, the longer a wrong one goes unnoticed.
        const Index caution = models_.regime().error > square(0.11) ? 40 : 2;
        track.add_flags(std::max(origin_ - 1, position_ - caution), position_, flag::kContested);
        return false;
    }

    [[nodiscard]] Index before_long_gap(const Track<T>& track, Index stop) const noexcept {
        if (track.is_whole(position_, stop)) return stop;
        Index gap = position_;
        for (Index n = position_; n < track.end() && gap < stop; ++n) {
            if (track.present(n)) gap = n + 1;
            if (n - gap >= kLongestBridge) return gap;
        }
        return stop;
    }

    Decoders<T>& decoders_;
    AdaptiveModels<T> models_;
    Fit fit_;
    Index known_ = 0, origin_ = 0, position_ = 0, taught_ = 0, refitted_at_ = 0;
    Index calm_ = 0, calm_for_lanes_ = kFirstCalmForLanes;  ///< samples without a large error
    Index contested_at_ = Index{1} << 62;
    bool troubled_ = false;  ///< the last coast ended on a large error
    bool lanes_failed_ = false;
    bool was_steady_ = false;
    bool glanced_ = false;  ///< the last step was a search, and one path was enough for it
};

}  // namespace unmod::detail
