// Follows a signal from samples already decoded: in a free run of decision feedback while errors
// stay small, and by the beam wherever they do not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "unmod/detail/decode/decoders.hpp"
#include "unmod/detail/decode/innovation_test.hpp"
#include "unmod/detail/decode/lock_detector.hpp"
#include "unmod/detail/model/learner.hpp"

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
        : decoders_(decoders), learner_(hints, arena, decoders.kernels), model_(decoders.kernels) {}

    /// Starts at `at`. Samples [known, taught) are decoded; those past `at` only teach the models.
    void start(Index known, Index at, Index taught, const Model* opening) noexcept {
        known_ = known;
        position_ = at;
        taught_ = taught;
        calm_ = 0;
        calm_for_lanes_ = tuning::kCalmForLanes;
        troubled_ = false;
        warm_at_ = spoiled_at_ = kCold;
        learner_.reset(opening);
    }

    /// The samples from `known` on have changed, and those before no longer go with them.
    void relearn(Index known) noexcept {
        known_ = known;
        refitted_at_ = position_ - tuning::kRewind;
        warm_at_ = kCold;
        learner_.relearn();
    }

    /// Decodes some samples, up to about `limit`. A `complete` track will not grow. Returns false
    /// if it lost the signal, at `position()`.
    bool step(const Track<T>& track, Index limit, bool complete) noexcept {
        known_ = std::max(known_, track.begin());
        if (troubled_) return search(track, limit, complete);
        const bool steady = refit(track);
        const Index stop = std::min(track.end(), limit + tuning::kRewind);
        return (steady && try_lanes(track, stop)) || free_run(track, stop, complete) ||
               search(track, limit, complete);
    }

    [[nodiscard]] Index position() const noexcept { return position_; }
    [[nodiscard]] const Model& model() const noexcept { return learner_.long_term(); }

    /// For choices among its decodings. It has the user's band, and has learned nothing from them,
    /// unless their errors are steady Gaussian noise, which a few wrong counts could not feign.
    [[nodiscard]] SignalModel<T> referee() const noexcept {
        SignalModel<T> own = model_.unlearned();
        if (learner_.regime().is_noise())
            own.set_learned(learner_.long_term(), tuning::kLongWindow, true);
        return own;
    }

    [[nodiscard]] const Fit& fit() const noexcept { return fit_; }

  private:
    static constexpr Index kCold = -(Index{1} << 62);

    /// Returns whether the signal is steady, as it was the last time. Speech often is for one
    /// refit, but seldom for two.
    bool refit(const Track<T>& track) noexcept {
        learner_.update(track, known_, refitted_at_ = std::max(position_, taught_));
        return std::exchange(was_steady_, learner_.regime().steady) && was_steady_;
    }

    /// The error that ends a free run.
    [[nodiscard]] double guard() const noexcept {
        const Regime& regime = learner_.regime();
        const bool wary = regime.steady || position_ - spoiled_at_ < tuning::kLongWindow;
        return std::clamp(tuning::kGuardDeviations * std::sqrt(regime.noise_floor),
                          wary ? tuning::kSteadyGuard : tuning::kLeastGuard, tuning::kWidestGuard);
    }

    /// Returns false if it met a large error, and stopped short of it.
    bool free_run(const Track<T>& track, Index limit, bool complete) noexcept {
        constexpr Index block = LookAheadFeedback<T>::kBlock;
        const Index from = position_;
        Index stop = std::min(limit, from + tuning::kRewind + refit_interval()), at = from;
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(track, known_, from, learner_.lead(), guard());
        const InnovationTest innovations(learner_.regime());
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
        const bool easy = learner_.regime().error < square(tuning::kEasyError);
        return std::clamp(calm_, easy ? tuning::kEasyRefitInterval : tuning::kShortWindow,
                          tuning::kLongWindow);
    }

    /// Whether a refit would change nothing, given the `variance` of the latest errors. A steady
    /// signal has its turn in the lanes first.
    [[nodiscard]] bool needs_no_refit(double variance) const noexcept {
        const Regime& regime = learner_.regime();
        if (regime.steady && !lanes_failed_) return false;
        if (!regime.shows_small_splices() && variance < square(tuning::kEasyError)) return true;
        return regime.steady && variance < 2 * regime.error && regime.error < 2 * variance;
    }

    /// After a calm and steady spell, risks a stretch in proportion to it. Each failure quadruples
    /// the spell that is asked for, so wasted work stays a small share.
    bool try_lanes(const Track<T>& track, Index limit) noexcept {
        using namespace tuning;
        constexpr Index shortest = BlockParallelFeedback<T>::kShortest;
        const Index from = position_, room = limit - from;
        if (track.reversed || calm_ < calm_for_lanes_ || room < shortest ||
            learner_.regime().error > square(kLargestLaneDeviation)) {
            return false;
        }
        const Index length = std::min(
            room,
            std::max((lanes_failed_ ? kBlockGrowthAfterFailure : kBlockGrowth) * calm_, shortest));
        auto result = decoders_.lanes.run(track, from, length, learner_.long_term(),
                                          InnovationTest::least_error(learner_.regime()));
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

    /// One window of the beam, which ends early once all is calm. Returns false if the signal is
    /// lost.
    bool search(const Track<T>& track, Index limit, bool complete) noexcept {
        const Index most = std::min({track.end(), position_ + to_index(kLongestSearch),
                                     std::max(limit, position_) + kReserve});
        const Index stop = before_long_gap(track, most);
        if (stop == position_) return false;
        if (position_ - refitted_at_ >= tuning::kRewind) refit(track);
        wake(track);

        Beam<T>& beam = decoders_.beam;
        // A surprise opens many paths for a few steps, and a long hard stretch gains little by
        // them.
        const std::size_t usual = beam.width_for(tuning::kUsualBeam),
                          surge = beam.width_for(tuning::kSurgeBeam), before = beam.work();
        // A new start may lie before what was spent, and owes nothing.
        const double earned = tuning::kSurgeShare * static_cast<double>(position_ - spent_to_);
        const auto credit = static_cast<std::size_t>(
            static_cast<double>(surge) *
            (earned < 0 ? tuning::kLongestSurge : std::min(tuning::kLongestSurge, earned)));
        Index at = position_;
        for (Index calm = 0; at < stop && calm < tuning::kEcho && beam.can_step(); ++at) {
            beam.set_width(beam.work() - before < credit ? surge : usual);
            beam.step(model_);
            const bool quiet = at >= position_ + tuning::kRewind && beam.is_settled() &&
                               beam.scale() < tuning::kCalmScale;
            calm = quiet ? calm + 1 : 0;
        }
        const bool last = at == stop && (stop < most || (complete && stop == track.end()));
        const bool whole = last || beam.is_settled();
        Decoding& found = beam.decide();
        if (last && stop == track.end()) found.dispute_last(to_size(tuning::kEcho));
        const std::optional<std::size_t> loss = detect_loss(found);
        const std::size_t count = loss.value_or(
            whole ? found.length
                  : std::max(found.length / 2,
                             found.length - std::min(found.length, to_size(tuning::kLookahead))));
        commit(track, found, count);
        searched_to_ = at;
        const std::size_t left = credit - std::min(credit, beam.work() - before);
        spent_to_ =
            found.start - static_cast<Index>(static_cast<double>(left) /
                                             static_cast<double>(surge) / tuning::kSurgeShare);
        if (count == found.length) {
            predictors_ = beam.best();
            warm_at_ = position_;
        }
        troubled_ = false;
        return !loss;
    }

    /// Brings the predictors up to the position, and starts the beam with them.
    void wake(const Track<T>& track) noexcept {
        using namespace tuning;
        learner_.teach(model_);
        // Before a surprise in an easy signal there is little to learn.
        const Regime& regime = learner_.regime();
        const bool easy = regime.noise_floor < square(kEasyError) && model_.filters().hinted == 0 &&
                          (track.any_flags(std::max(known_, position_ - kLongWindow), position_) &
                           flag::kAmbiguous) == 0;
        const Index reach = easy ? kShortWarmUp : kShortWindow;
        if (warm_at_ > known_ &&
            (position_ - warm_at_ <= (easy ? reach : kPathMemory) || position_ <= searched_to_)) {
            model_.kernels().filter(predictors_, model_.filters());
            model_.follow(predictors_, track, warm_at_, position_);
        } else {
            model_.warm(predictors_, track, known_, position_, reach);
        }
        warm_at_ = position_;

        BeamSettings settings;
        settings.margin = regime.steady ? kWidePruningMargin : kPruningMargin;

        settings.outlier_rate = outlier_rate(track);
        decoders_.beam.start(track, known_, position_, predictors_, settings);
    }

    /// The share of recent samples that were missing, and a prior that fades as samples go by.
    [[nodiscard]] float outlier_rate(const Track<T>& track) const noexcept {
        using namespace tuning;
        const Index first = std::max(known_, position_ - kLongWindow);
        Index spoiled = 0;
        for (Index n = first; (n = track.find_flags(n, position_, flag::kMissing)) < position_; ++n)
            spoiled += track.present(n) ? 1 : 0;
        const auto seen =
            static_cast<float>(spoiled) / static_cast<float>(position_ - first + kShortWindow);
        return std::min(seen, kMostOutliers) +
               1 / (1 / kOutlierRate + static_cast<float>(fit_.count));
    }

    void commit(const Track<T>& track, Decoding& found, std::size_t count) noexcept {
        using namespace tuning;
        // A surprise could as well have been another, whatever the search made of it.
        const Regime& regime = learner_.regime();
        const auto limit = static_cast<float>(
            std::max(square(kNearTie), square(kSurpriseDeviations) * regime.noise_floor));
        for (std::size_t i = 0; i < count; ++i) {
            if (square(found.error[i]) > limit && found.cost[i] > kSurpriseCost)
                found.mark_ambiguous(i, i + 1);
            if (found.missing[i] && track.present(position_ + to_index(i))) spoiled_at_ = position_;
        }
        found.commit(track, count);
        InnovationTest(regime).run(track, position_, found.error, count, dot<float, Portable>);
        fit_ += {static_cast<double>(dot<float, Portable>(found.error, found.error, count)),
                 static_cast<double>(std::count(found.missing, found.missing + count, false))};
        position_ += to_index(count);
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
    Learner<T> learner_;
    SignalModel<T> model_;
    Predictors predictors_;  ///< of the decoded samples up to `warm_at_`
    Index warm_at_ = kCold, spoiled_at_ = kCold, searched_to_ = 0;
    Index spent_to_ = kCold;  ///< samples from here on have earned the credit for a surge
    Fit fit_;
    Index known_ = 0, position_ = 0, taught_ = 0, refitted_at_ = 0;
    Index calm_ = 0, calm_for_lanes_ = 0;  ///< samples without a large error
    bool troubled_ = false;                ///< the last free run ended on a large error
    bool lanes_failed_ = false;
    bool was_steady_ = false;
};

}  // namespace unmod::detail
