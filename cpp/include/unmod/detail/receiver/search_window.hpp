// One window of the M-algorithm after decoded samples: a glance along one path, a first try,
// second opinions if that leaves a doubt, and the verdict on the best.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>

#include "unmod/detail/decode/decoders.hpp"
#include "unmod/detail/judge/description_length.hpp"
#include "unmod/detail/judge/innovation_test.hpp"
#include "unmod/detail/judge/lock_detector.hpp"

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
          last_(stop - start < 2 * kLookahead || stop == track.end()) {}

    /// Most windows hold only a few errors that are large for the signal, but small for the step.
    /// One path settles those, unless they are a surprise, or could be a spoiled sample's. `stale`
    /// models were fitted some way back. `ambiguous` is for the `InnovationTest`.
    ///
    /// Like `run`, it leaves its decoding in `decoders.best`.
    bool glance(double ambiguous, bool stale) noexcept {
        constexpr double guard = 0.2;  // a rival count is then too far off for any predictor
        Regime regime = models_.regime();
        const Index history = std::max(known_, start_ - to_index(kTaps + 1));
        if (track_.side != nullptr || regime.error > square(guard / 4) ||
            (stale && regime.motion > Regime::kSlow) ||
            (track_.any_flags(history, start_) & flag::kFilled) != 0)
            return false;
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(track_, known_, start_, models_.lead(), guard);
        // Trouble further ahead than this is left to the next window.
        const std::size_t needed = to_size(last_ ? stop_ - start_ : kLookahead + kLookahead / 2);
        const std::size_t good = path.advance(track_, start_, stop_ - start_);
        if (good < needed || (stale && !renew(regime, path))) return false;
        adopt(path, good);
        InnovationTest<T>(best_, regime, ambiguous).run();
        return !best_.contested(needed) && !could_hide_a_spike(path);
    }

    LockState run(double ambiguous) noexcept {
        // Log odds in favour of a second try: a wider search wins ties, and the user's band close
        // calls.
        constexpr float tie = 1e-3F, hint_credit = 8;
        const Regime& regime = models_.regime();
        const Mixture<T> learned = models_.mixture(track_);
        best_ = *search(learned, regime.thin ? Width::usual : Width::narrow, false);
        state_ = detect_lock(best_, last_);
        if (!state_.clean && decoders_.beam.crowded()) try_again(learned, tie);
        if (!state_.clean && !(regime.loud && regime.steady)) {
            Mixture<T> louder = learned;
            models_.try_louder(louder);
            try_again(louder, models_.hinted() ? hint_credit : 0);
        }
        if (!state_.clean && !regime.thin) try_again(from_the_bank(learned), -Bank::kNameCost);
        test_innovations(regime, ambiguous);
        return state_;
    }

    [[nodiscard]] LockState state() const noexcept { return state_; }

  private:
    using Width = typename MAlgorithm<T>::Width;

    /// Makes the `regime` of a slow signal strict enough to stand in for a fresh one, by the first
    /// steps of a path. Returns false if the signal has sped up.
    bool renew(Regime& regime, const LookAheadFeedback<T>& path) const noexcept {
        constexpr std::size_t first = 24;  // a coast stops further than this before its large error
        constexpr double growing = 2.5;    // a ratio of mean squares
        constexpr double chance = 2;       // the mean of so few squares can be off by half
        if (to_size(stop_ - start_) < first) return false;
        regime.calm = std::min(regime.calm, chance * path.energy(first) / first + kLeastVariance);
        regime.tall = true;
        const T* const slopes = path.differences();
        return static_cast<double>(decoders_.kernels.dot(slopes, slopes, first)) / first <
               growing * regime.motion;
    }

    /// The decoding that `path` has made of the window's first `length` samples.
    void adopt(const LookAheadFeedback<T>& path, std::size_t length) noexcept {
        best_.length = length;
        best_.start = start_;
        best_.origin = track_.sample(start_ - 1);
        for (std::size_t n = 0; n < length; ++n) {
            best_.error[n] = static_cast<float>(path.errors()[n]);
            best_.innovation[n] = square(best_.error[n]);
            best_.cost[n] = 0;
        }
        std::partial_sum(path.differences(), path.differences() + length, best_.estimate);
        path.read_increments(length, best_.count);
        std::partial_sum(best_.count, best_.count + length, best_.count);
        std::fill_n(best_.missing, length, false);
        std::fill_n(best_.flags, length, std::uint8_t{0});
        state_ = {last_ ? length : to_size(kLookahead), false, true};
    }

    /// A sample that is off by s leaves s times the error filter's taps. Least squares finds s.
    [[nodiscard]] bool could_hide_a_spike(const LookAheadFeedback<T>& path) const noexcept {
        constexpr std::size_t span = kTaps + 2;
        const T* const taps = path.taps();
        T filter[span] = {1}, errors[2 * kLookahead + span], found[2 * kLookahead];
        for (std::size_t j = 1; j < span; ++j)
            filter[j] = (j == 1 ? -1 : taps[j - 2]) - taps[j - 1];
        std::fill_n(std::copy_n(path.errors(), best_.length, errors), span, T(0));
        decoders_.kernels.correlate(filter, span, errors, state_.count, found);
        // A smaller one would not be flagged, but filling it in keeps the models sharp.
        const T limit = Decoding<T>::kTolerable / 2 * decoders_.kernels.dot(filter, filter, span);
        return std::any_of(found, found + state_.count,
                           [limit](T value) { return std::abs(value) > limit; });
    }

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
        constexpr auto beyond_recall = static_cast<float>(5 * kWideLead);
        const MAlgorithm<T>& beam = decoders_.beam;
        return beam.cost() > -kLeastGain * static_cast<float>(beam.steps()) &&
               best_.cost_of(0, beam.steps()) < -beyond_recall;
    }

    /// Two decodings are compared around where they differ. Elsewhere a difference in cost tells of
    /// the two models, not of the counts.
    void try_again(const Mixture<T>& mixture, float credit) noexcept {
        constexpr std::size_t echo = 8;  // steps in which a wrong count still shows
        const Width width = models_.regime().thin || models_.hinted() ? Width::wide : Width::usual;
        Decoding<T>* const found = search(mixture, width, true);
        if (found == nullptr) return;
        Decoding<T>& other = *found;
        const LockState state = detect_lock(other, last_);
        auto [first, last] = other.dispute(best_);
        const bool agreed = first >= last;
        const std::size_t from = agreed ? 0 : first, to = agreed ? other.length : last + echo;
        const float lead = best_.cost_of(from, to) - other.cost_of(from, to) +
                           (state.lost ? std::min(credit, 0.0F) : credit);
        if (lead > 0) {
            best_.replace_with(other);
            state_ = state;
        }
        if (agreed || static_cast<double>(std::abs(lead)) >= kClearLead) return;
        best_.contest(first, last);
        state_.clean = state_.clean && first >= state_.count;
    }

    /// A burst in a new band: the predictor that led, beside the bank's models that suit it best.
    Mixture<T> from_the_bank(Mixture<T> mixture) noexcept {
        constexpr float ready = 5e-3F;  // a burst takes over within a few samples
        std::size_t chosen[kPredictors - 1];
        decoders_.screen.rank(track_, known_, start_, stop_, chosen, kPredictors - 1,
                              decoders_.kernels);
        for (std::size_t i = 0, slot = 0; slot < kPredictors; ++slot) {
            if (slot == mixture.incumbent) continue;
            const Model model = Bank::predictor(Bank::prior(chosen[i++]), BankScreen::kOrder);
            mixture.set(slot, model, model.order, model.error_variance() / 2);
        }
        mixture.set_shares(ready, Mixture<T>::kLikely);
        return mixture;
    }

    /// After a splice the search can run away, or settle on a periodic error that the models would
    /// then learn. So a severe or lasting surprise that cannot be an onset is a loss, as is a
    /// contested one after which a steady signal stays changed.
    void test_innovations(const Regime& regime, double ambiguous) noexcept {
        InnovationTest<T> test(best_, regime, ambiguous);
        const std::size_t first = test.run();
        if (first >= state_.count) return;
        const bool changed = regime.steady && !state_.clean && !last_ && !test.subsides();
        const bool no_onset = regime.loud && (regime.steady || test.swells(first)) &&
                              !(state_.clean && test.builds_up(first));
        if (!changed && !(no_onset && (test.is_severe(first) || !test.subsides()))) return;
        state_.count = first;
        state_.lost = true;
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
