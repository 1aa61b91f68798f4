// One window of the M-algorithm after decoded samples: a first try under the learned models and, if
// that leaves an ambiguity, more under models that the signal may have changed to.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/decode/decoders.hpp"
#include "unmod/detail/decode/lock_detector.hpp"
#include "unmod/detail/model/adaptation.hpp"

namespace unmod::detail {

template <class T>
class SearchWindow {
  public:
    /// Searches [start, stop), after the decoded samples [known, start).
    SearchWindow(const Track<T>& track, Index known, Index start, Index stop,
                 AdaptiveModels<T>& models, Decoders<T>& decoders) noexcept
        : track_(track),
          models_(models),
          decoders_(decoders),
          best_(decoders.best),
          known_(known),
          start_(start),
          stop_(stop),
          last_(stop - start < 2 * tuning::kLookahead || stop == track.end()) {}

    /// Leaves its decoding in `decoders.best`.
    LockState run() noexcept {
        const Regime& regime = models_.regime();
        const Mixture<T> learned = models_.mixture(track_);
        best_ = *search(learned, regime.thin ? Width::usual : Width::narrow, false);
        state_ = detect_lock(best_, last_);

        if (!state_.clean && !regime.settled) try_again(models_.louder(learned), 0);
        if (!state_.clean && !regime.thin) try_again(from_the_bank(learned), tuning::kBankCost);
        mark_near_ties(regime);
        return state_;
    }

  private:
    using Width = typename MAlgorithm<T>::Width;

    /// Null if it is a `second_try` and was given up.
    Decoding<T>* search(const Mixture<T>& mixture, Width width, bool second_try) noexcept {
        decoders_.beam.start_warm(track_, known_, start_, mixture, width);
        for (Index n = start_; n < stop_; ++n) {
            if (second_try && has_fallen_behind()) return nullptr;
            decoders_.beam.step(mixture);
        }
        return &decoders_.beam.decide();
    }

    /// Whether a second try has done no better than noise, on samples where the best did far
    /// better. It has then lost the signal, and its beam is at its widest for nothing.
    [[nodiscard]] bool has_fallen_behind() const noexcept {
        const MAlgorithm<T>& beam = decoders_.beam;
        return beam.cost() > -tuning::kLeastGain * static_cast<float>(beam.steps()) &&
               best_.cost_of(0, beam.steps()) < -tuning::kBeyondRecall;
    }

    /// Two decodings are compared around where they differ. Elsewhere a difference in cost tells of
    /// the two models, not of the counts. The new one bears a `handicap`, in nats.
    void try_again(const Mixture<T>& mixture, float handicap) noexcept {
        Decoding<T>* const found =
            search(mixture, models_.regime().thin ? Width::wide : Width::usual, true);
        if (found == nullptr) return;
        Decoding<T>& other = *found;
        const LockState state = detect_lock(other, last_);
        const auto [first, last] = other.dispute(best_);
        const bool agreed = first >= last;
        const std::size_t from = agreed ? 0 : first,
                          to = agreed ? other.length : last + to_size(tuning::kEcho);
        const float lead = best_.cost_of(from, to) - other.cost_of(from, to) - handicap;
        if (lead > 0) {
            best_ = other;
            state_ = state;
        }
        if (agreed || static_cast<double>(std::abs(lead)) >= tuning::kClearLead) return;
        best_.mark_ambiguous(first, last);
        state_.clean = state_.clean && first >= state_.count;
    }

    /// A burst in a new band: the predictor that led, beside the bank's models that suit it best.
    Mixture<T> from_the_bank(Mixture<T> mixture) noexcept {
        std::size_t chosen[kPredictors - 1];
        decoders_.screen.rank(track_, known_, start_, stop_, chosen, kPredictors - 1,
                              decoders_.kernels);
        for (std::size_t i = 0, slot = 0; slot < kPredictors; ++slot) {
            if (slot == mixture.incumbent) continue;
            const Model model = Bank::predictor(Bank::prior(chosen[i++]), BankScreen::kOrder);
            mixture.set(slot, model, model.order, model.error_variance() / 2);
        }
        mixture.set_shares(tuning::kReadyShare, tuning::kLikelyShare);
        return mixture;
    }

    /// An error near half a step could as well have the other sign, whatever the search made of it.
    void mark_near_ties(const Regime& regime) noexcept {
        const auto limit = static_cast<float>(std::max(
            square(tuning::kNearTie), square(tuning::kGuardDeviations) * regime.noise_floor));
        for (std::size_t i = 0; i < best_.length; ++i) {
            if (square(best_.error[i]) > limit) best_.mark_ambiguous(i, i + 1);
        }
    }

    const Track<T>& track_;
    AdaptiveModels<T>& models_;
    Decoders<T>& decoders_;
    Decoding<T>& best_;
    Index known_, start_, stop_;
    bool last_;
    LockState state_;
};

}  // namespace unmod::detail
