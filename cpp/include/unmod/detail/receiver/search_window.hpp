// One window of the M-algorithm after decoded samples: a glance along one path, a first try,
// second opinions if that leaves a doubt, and the verdict on the best.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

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

    /// Leaves the decoding in `decoders.best`. `ambiguous` is for the `InnovationTest`.
    LockState run(double ambiguous) noexcept {
        // Log odds in favour of a second try: a wider search wins ties, and the user's band close
        // calls.
        constexpr float tie = 1e-3F, hint_credit = 8;
        const Regime& regime = models_.regime();
        if (glance(regime, ambiguous)) return state_;
        const Mixture<T> learned = models_.mixture(track_);
        best_ = search(learned, regime.thin ? Width::usual : Width::narrow);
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

  private:
    using Width = typename MAlgorithm<T>::Width;

    /// Most windows hold only a few errors that are large for the signal, but small for the step.
    /// One path settles those, unless they are a surprise, or could be a spoiled sample's.
    bool glance(const Regime& regime, double ambiguous) noexcept {
        constexpr double guard = 0.2;  // a rival count is then too far off for any predictor
        const std::size_t length = to_size(stop_ - start_);
        const Index history = std::max(known_, start_ - to_index(kTaps + 1));
        if (track_.side != nullptr || regime.error > square(guard / 4) ||
            (track_.any_flags(history, start_) & flag::kFilled) != 0)
            return false;
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(track_, known_, start_, models_.lead(), guard);
        if (path.advance(track_, start_, stop_ - start_) < length) return false;
        best_.start = start_;
        best_.origin = track_.sample(start_ - 1);
        best_.length = length;
        T level = 0;
        std::int32_t count = 0;
        for (std::size_t n = 0; n < length; ++n) {
            const auto error = static_cast<float>(path.errors()[n]);
            best_.steps[n] = {level += path.differences()[n],
                              count += path.increment(n),
                              0,
                              0,
                              error,
                              square(error),
                              false};
        }
        state_ = {last_ ? best_.length : to_size(kLookahead), false, true};
        const auto contested = [](const auto& step) { return step.contested; };
        InnovationTest<T>(best_, regime, ambiguous).run();
        return std::none_of(best_.steps, best_.steps + best_.length, contested) &&
               !could_hide_a_spike(path);
    }

    /// A sample that is off by s leaves s times the error filter's taps. Least squares finds s.
    [[nodiscard]] bool could_hide_a_spike(const LookAheadFeedback<T>& path) const noexcept {
        constexpr std::size_t span = kTaps + 2;
        const T* const taps = path.taps();
        T filter[span] = {1}, errors[kLongestSearch + span] = {}, found[kLongestSearch];
        for (std::size_t j = 1; j < span; ++j)
            filter[j] = (j == 1 ? -1 : taps[j - 2]) - taps[j - 1];
        std::copy_n(path.errors(), best_.length, errors);
        decoders_.kernels.correlate(filter, span, errors, state_.count, found);
        // A smaller one would not be flagged, but filling it in keeps the models sharp.
        const T limit = Decoding<T>::kTolerable / 2 * decoders_.kernels.dot(filter, filter, span);
        return std::any_of(found, found + state_.count,
                           [limit](T value) { return std::abs(value) > limit; });
    }

    Decoding<T>& search(const Mixture<T>& mixture, Width width) noexcept {
        decoders_.beam.start_warm(track_, known_, start_, mixture, width);
        for (Index n = start_; n < stop_; ++n) decoders_.beam.step(mixture);
        return decoders_.beam.decide();
    }

    /// Two decodings are compared around where they differ. Elsewhere a difference in cost tells of
    /// the two models, not of the counts.
    void try_again(const Mixture<T>& mixture, float credit) noexcept {
        constexpr std::size_t echo = 8;  // steps in which a wrong count still shows
        Decoding<T>& other =
            search(mixture, models_.regime().thin || models_.hinted() ? Width::wide : Width::usual);
        const LockState state = detect_lock(other, last_);
        auto [first, last] = other.dispute(best_);
        const bool agreed = first >= last;
        const std::size_t from = agreed ? 0 : first, to = agreed ? other.length : last + echo;
        const float lead = best_.cost(from, to) - other.cost(from, to) +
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
        decoders_.screen.rank(track_, known_, start_, stop_, chosen, kPredictors - 1);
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
