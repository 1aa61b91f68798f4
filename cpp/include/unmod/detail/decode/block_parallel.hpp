// Block-parallel decision feedback: sixteen stretches of a record at once, one in each lane.
//
// Each lane but the first starts cold, a little before its stretch. Its work counts only if the
// lane before it, decoding those same samples, agrees. So the result is what one path would give.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/decode/decision_feedback.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

template <class T>
class BlockParallelFeedback {
  public:
    static constexpr Index kShortest = 8192, kLongest = 1 << 20;

    struct Result {
        Index stop;     ///< increments are written up to here
        double energy;  ///< of their prediction errors
        bool complete;  ///< every lane held
    };

    explicit BlockParallelFeedback(const Kernels<T>& kernels) noexcept
        : kernels_(kernels), path_(kernels) {}

    /// Decodes forwards from `from`, for `length >= kShortest` samples at the most. It may write
    /// over increments past the `stop` that it returns. An error under `least` never stops it.
    Result run(const Track<T>& track, Index from, Index length, const Model& model,
               double least) noexcept {
        // An odd number of tiles keeps the lanes off each other's cache sets.
        constexpr Index tile = to_index(kLaneTile), lanes = to_index(kFeedbackLanes);
        const Index span = (((std::min(length, kLongest) / lanes / tile) - 1) | 1) * tile;
        state_.span = to_size(span);
        const std::size_t order = model.lowest_order(tuning::kLaneLoss, kTaps);
        model.write_taps(order, state_.taps, kTaps + kFollowBlock);
        state_.limit =
            static_cast<float>(std::clamp(tuning::kLaneEnergy * model.variance[order],
                                          square(least), square(tuning::kLargestLaneError)));
        state_.order = order;

        track.read_differences(from - to_index(kTaps), to_index(kTaps), starts_[0]);
        path_.use(model,
                  std::max(least, tuning::kGuardDeviations * std::sqrt(model.error_variance())));
        for (Index lane = 1; lane < lanes; ++lane) {
            if (!start_lane(track, from + lane * span, model, starts_[lane]))
                return {from, 0, false};
        }
        for (std::size_t j = 0; j < kTaps; ++j) {
            for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane)
                state_.history[j][lane] = starts_[lane][j];
        }
        const Increments out = track.increments + track.slot(from);
        kernels_.follow_lanes(track.samples + track.slot(from), track.scale, state_, out.words,
                              out.bytes);

        Result result{from, 0, false};
        for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane) {
            if (lane > 0 && !continues(lane)) return result;
            result.stop += to_index(state_.clean[lane]);
            result.energy += static_cast<double>(state_.energy[lane]);
            if (state_.clean[lane] < state_.span) return result;
        }
        result.complete = true;
        return result;
    }

  private:
    /// A cold start with one path succeeds where the signal happens to be calm, so try many places.
    bool start_lane(const Track<T>& track, Index at, const Model& model, float* history) noexcept {
        constexpr Index run_up = 2 * kTaps, tries = tuning::kLaneStarts;
        T jumps[run_up + tries];
        track.read_jumps(at - run_up - tries, run_up + tries, jumps);
        // Most tries fail within samples. If they last, it is the run-up that is rough.
        constexpr std::size_t most_work = 8 * tries;
        work_ = 0;
        for (Index first = tries; first >= 0 && work_ < most_work; --first) {
            if (run_up_holds(jumps + first, to_size(run_up + tries - first), model, history))
                return true;
        }
        return false;
    }

    bool holds(const T* jumps, std::size_t count) noexcept {
        const std::size_t good = path_.advance(jumps, count);
        work_ += good;
        return good == count;
    }

    bool run_up_holds(const T* jumps, std::size_t length, const Model& model,
                      float* history) noexcept {
        path_.start_cold();
        const std::size_t first_block = length - kTaps;
        for (std::size_t done = 0; done < first_block;) {
            const std::size_t count = std::min(kTaps, first_block - done);
            if (!holds(jumps + done, count)) return false;
            done += count;
        }
        if (!holds(jumps + first_block, kTaps)) return false;
        // A start that is off by a ramp also stays inside the guard, but its errors are biased.
        const auto energy =
            static_cast<double>(kernels_.dot(path_.errors(), path_.errors(), kTaps));
        for (std::size_t j = 0; j < kTaps; ++j)
            history[j] = static_cast<float>(path_.differences()[j]);
        return energy < (2 * model.error_variance() + 1e-4) * kTaps;
    }

    [[nodiscard]] bool continues(std::size_t lane) const noexcept {
        for (std::size_t j = 0; j < kTaps; ++j) {
            if (!(std::abs(state_.history[j][lane - 1] - starts_[lane][j]) < 0.5F)) return false;
        }
        return true;
    }

    LaneState state_ = {};
    float starts_[kFeedbackLanes][kTaps] = {};
    const Kernels<T>& kernels_;
    DecisionFeedback<T> path_;
    std::size_t work_ = 0;  ///< samples decoded to start the latest lane
};

}  // namespace unmod::detail
