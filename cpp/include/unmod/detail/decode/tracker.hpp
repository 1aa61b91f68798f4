// Follows a signal from samples already decoded: in a free run of decision feedback while errors
// stay small, and by the M-algorithm wherever they do not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "unmod/detail/decode/innovation_test.hpp"
#include "unmod/detail/decode/search_window.hpp"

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
    /// A step needs this many samples ahead of it, unless they are the last. It may write so far
    /// past its limit.
    static constexpr Index kReserve = 2 * tuning::kLookahead + tuning::kLongestBridge;

    Tracker(Hints hints, Decoders<T>& decoders, Arena& arena) noexcept
        : decoders_(decoders), models_(hints, arena, decoders.kernels) {}

    /// Starts at `at`. Samples [known, taught) are decoded; those past `at` only teach the models.
    void start(Index known, Index at, Index taught, const Model* opening) noexcept {
        known_ = known;
        position_ = at;
        taught_ = taught;
        calm_ = 0;
        calm_for_lanes_ = tuning::kCalmForLanes;
        troubled_ = false;
        models_.reset(opening);
    }

    /// The samples from `known` on have changed, and those before no longer go with them.
    void relearn(Index known) noexcept {
        known_ = known;
        refitted_at_ = position_ - tuning::kRewind;
        models_.relearn();
    }

    /// Decodes some samples, up to about `limit`. A `complete` track will not grow. Returns false
    /// if it lost the signal, at `position()`.
    bool step(const Track<T>& track, Index limit, bool complete) noexcept {
        known_ = std::max(known_, track.begin());
        if (troubled_) return search(track);
        const bool steady = refit(track);
        const Index stop = std::min(track.end(), limit + tuning::kRewind);
        return (steady && try_lanes(track, stop)) || free_run(track, stop, complete) ||
               search(track);
    }

    [[nodiscard]] Index position() const noexcept { return position_; }
    [[nodiscard]] const Model& model() const noexcept { return models_.long_term(); }
    [[nodiscard]] const Fit& fit() const noexcept { return fit_; }

  private:
    /// Returns whether the signal is steady, as it was the last time. Speech often is for one
    /// refit, but seldom for two.
    bool refit(const Track<T>& track) noexcept {
        models_.update(track, known_, refitted_at_ = std::max(position_, taught_));
        return std::exchange(was_steady_, models_.regime().steady) && was_steady_;
    }

    /// The error that ends a free run.
    [[nodiscard]] double guard() const noexcept {
        const Regime& regime = models_.regime();
        return std::clamp(tuning::kGuardDeviations * std::sqrt(regime.noise_floor),
                          regime.steady ? tuning::kSteadyGuard : tuning::kLeastGuard,
                          tuning::kWidestGuard);
    }

    /// Returns false if it met a large error, and stopped short of it.
    bool free_run(const Track<T>& track, Index limit, bool complete) noexcept {
        constexpr Index block = LookAheadFeedback<T>::kBlock;
        const Index from = position_;
        Index stop = std::min(limit, from + tuning::kRewind + refit_interval()), at = from;
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(track, known_, from, models_.lead(), guard());
        const InnovationTest innovations(models_.regime());
        bool held = true, calm = true;
        while (held && at < stop) {
            // What the models were taught from stays as it is, unless it can be replaced whole.
            const Index count = std::min(at < taught_ ? tuning::kLookahead : block, stop - at);
            const std::size_t good = path.advance(track, at, count);
            held = good == to_size(count);
            if (!held && at < taught_) break;
            path.commit(track, at, good);
            calm = !innovations.run(track, at, path.errors(), good, decoders_.kernels.dot) && calm;
            const Fit own{path.energy(good), static_cast<double>(good)};
            fit_ += own;
            at += to_index(good);
            if (at == stop && at - from < tuning::kLongestFreeRun &&
                needs_no_refit(own.energy / own.count))
                stop = std::min(limit, stop + block);
        }
        const Index objection = first_objection(track, known_, from, at);
        troubled_ = !held || objection < at;
        const bool finished = !troubled_ && complete && at == track.end();
        position_ = finished ? at : std::max(from, objection - tuning::kRewind);
        calm_ = calm && !troubled_ ? calm_ + position_ - from : 0;
        return !troubled_;
    }

    [[nodiscard]] Index refit_interval() const noexcept {
        const bool easy = models_.regime().error < square(tuning::kEasyError);
        return std::clamp(calm_, easy ? tuning::kEasyRefitInterval : tuning::kShortWindow,
                          tuning::kLongWindow);
    }

    /// Whether a refit would change nothing, given the `variance` of the latest errors. A steady
    /// signal has its turn in the lanes first.
    [[nodiscard]] bool needs_no_refit(double variance) const noexcept {
        const Regime& regime = models_.regime();
        if (regime.steady && !lanes_failed_) return false;
        if (!regime.shows_small_splices() && variance < square(tuning::kNegligibleError))
            return true;
        return regime.steady && variance < 2 * regime.error && regime.error < 2 * variance;
    }

    /// After a calm and steady spell, risks a stretch in proportion to it. Each failure quadruples
    /// the spell that is asked for, so wasted work stays a small share.
    bool try_lanes(const Track<T>& track, Index limit) noexcept {
        using namespace tuning;
        constexpr Index shortest = BlockParallelFeedback<T>::kShortest;
        const Index from = position_, room = limit - from;
        if (track.reversed || calm_ < calm_for_lanes_ || room < shortest ||
            models_.regime().error > square(kLargestLaneDeviation)) {
            return false;
        }
        const Index length =
            std::min(room, std::max((lanes_failed_ ? kWaryLanes : kDaringLanes) * calm_, shortest));
        auto result = decoders_.lanes.run(track, from, length, models_.long_term(),
                                          InnovationTest::least_error(models_.regime()));
        track.set_flags(from, result.stop, 0);
        fit_ += {result.energy, static_cast<double>(result.stop - from)};
        const Index objection = first_objection(track, known_, from, result.stop);
        result.complete = result.complete && objection == result.stop;
        position_ = std::max(from, objection - kRewind);
        calm_ = result.complete ? calm_ + position_ - from : 0;
        lanes_failed_ = lanes_failed_ || !result.complete;
        if (position_ - from < shortest / 2) calm_for_lanes_ *= 4;
        return position_ > from;
    }

    /// One window of the M-algorithm. Returns false if the signal is lost.
    bool search(const Track<T>& track) noexcept {
        const Index stop =
            before_long_gap(track, std::min(track.end(), position_ + 2 * tuning::kLookahead));
        if (stop == position_) return false;
        if (position_ - refitted_at_ >= tuning::kRewind) refit(track);
        const LockState state =
            SearchWindow<T>(track, known_, position_, stop, models_, decoders_).run();
        const Decoding<T>& best = decoders_.best;
        best.commit(track, state.count);
        InnovationTest(models_.regime())
            .run(track, position_, best.error, state.count, dot<float, Portable>);
        fit_ += {static_cast<double>(dot<float, Portable>(best.error, best.error, state.count)),
                 static_cast<double>(std::count(best.missing, best.missing + state.count, false))};
        position_ += to_index(state.count);
        troubled_ = false;
        return !state.lost;
    }

    [[nodiscard]] Index before_long_gap(const Track<T>& track, Index stop) const noexcept {
        if (track.is_whole(position_, stop)) return stop;
        Index gap = position_;
        for (Index n = position_; n < track.end() && gap < stop; ++n) {
            if (track.present(n)) gap = n + 1;
            if (n - gap >= tuning::kLongestBridge) return gap;
        }
        return stop;
    }

    Decoders<T>& decoders_;
    AdaptiveModels<T> models_;
    Fit fit_;
    Index known_ = 0, position_ = 0, taught_ = 0, refitted_at_ = 0;
    Index calm_ = 0, calm_for_lanes_ = 0;  ///< samples without a large error
    bool troubled_ = false;                ///< the last free run ended on a large error
    bool lanes_failed_ = false;
    bool was_steady_ = false;
};

}  // namespace unmod::detail
