// The predictors that compete in the search, and their upkeep as the signal changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/bank.hpp"
#include "unmod/detail/model/hints.hpp"
#include "unmod/detail/model/median.hpp"
#include "unmod/detail/model/mixture.hpp"
#include "unmod/detail/model/spectrum.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// The signal as it has been lately.
struct Regime {
    /// A `motion` under this is slow: numpy.unwrap would follow it, to 3.5 deviations.
    static constexpr double kSlow = 0.02;

    double error = 0;     ///< variance of the leading predictor's errors
    double calm = 0;      ///< the same, from their median, which a few surprises do not move
    double motion = 0;    ///< mean square of the differences
    bool steady = false;  ///< the long predictor does as well as it ever did
    bool thin = false;    ///< and its margin is under 4.5, where one path no longer holds
    bool loud = false;    ///< fast, even and not growing, so no onset is to be expected
    bool tall = false;    ///< it spans over a step, so a small jump could hide a whole one

    /// Whether an error that is far under a step could be a splice, and would show as one.
    [[nodiscard]] bool heeds_small_errors() const noexcept { return steady && tall; }
};

/// Four predictors: one learned over a long window, one over a short one, a hedge designed for a
/// louder signal than has been seen, and "no change", which is numpy.unwrap's.
template <class T>
class AdaptiveModels {
  public:
    /// Learning costs order / window of the error variance: 1.5% and 6%.
    static constexpr Index kLongWindow = 2048, kShortWindow = 256;
    /// In steps: a margin of 12.
    static constexpr double kEasyError = 0.04;

    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(to_size(kLongWindow));
    }

    AdaptiveModels(Hints hints, Arena& arena, const Kernels<T>& kernels) noexcept
        : hints_(hints), kernels_(kernels), window_(arena.take<double>(to_size(kLongWindow))) {}

    /// Forgets what was learned. `opening` is the model that acquired the lock, if one did. It
    /// stands in for the hedge until there is enough to learn from.
    void reset(const Model* opening) noexcept {
        relearn();
        has_opening_ = opening != nullptr;
        if (has_opening_) hedge_ = *opening;
    }

    /// The samples that were learned from have changed.
    void relearn() noexcept { learned_at_ = hedged_at_ = kNever; }

    /// Brings the learned models up to date with the decoded samples [from, to).
    void update(const Track<T>& track, Index from, Index to) noexcept {
        known_ = std::min(to - from - 1, kLongWindow);
        position_ = to;
        // Where errors are far under a step, a model that is a little stale costs nothing.
        const bool easy = known_ == kLongWindow && long_.error_variance() < square(kEasyError);
        if (to - learned_at_ > (easy ? 2 * known_ : known_ / 4)) learn_long(track);
        const Index recent = std::min(known_, kShortWindow);
        track.read_differences(to - recent, recent, window_);
        short_ = learn({window_, to_size(recent)}, kShortOrder, kernels_);
        recent_count_ = to_size(recent);
        std::transform(window_, window_ + recent, recent_,
                       [](double d) { return static_cast<T>(d); });
        assess(track);
        // The last taps gain little on the signal, but they make a small splice ring.
        constexpr double tolerated = 1.05;  // in error variance
        lead_ = short_leads_ ? short_ : long_;
        if (!regime_.heeds_small_errors()) lead_.order = lead_.lowest_order(tolerated, lead_.order);
    }

    [[nodiscard]] const Regime& regime() const noexcept { return regime_; }
    [[nodiscard]] bool hinted() const noexcept { return hints_.edge > 0; }
    /// The better learned model, for a single path.
    [[nodiscard]] const Model& lead() const noexcept { return lead_; }
    [[nodiscard]] const Model& long_term() const noexcept { return long_; }

    /// Call after `update`, with the same track.
    Mixture<T> mixture(const Track<T>& track) noexcept {
        // "No change" also stands for a sudden jump, so it is never sharp.
        constexpr double jump_variance = 0.02;
        refresh_hedge();
        Mixture<T> mixture;
        mixture.length = std::max(long_.order, hedge_.order) < kTaps ? kTaps : kLongTaps;
        mixture.set(0, long_, long_.order, long_.error_variance());
        mixture.set(1, short_, short_.order, short_.error_variance());
        mixture.set(2, hedge_, hedge_.order, mean_square(recent_errors(hedge_, other_filter_)));
        mixture.set(3, short_, 0, std::max(short_.variance[0], jump_variance));
        mixture.incumbent = short_leads_ ? 1 : 0;
        const float others = regime_.thin ? Mixture<T>::kUnlikely : Mixture<T>::kLikely;
        mixture.set_shares(others, others);
        mixture.raise_share(0, Mixture<T>::kLikely);
        if (!regime_.thin || !regime_.loud) mixture.raise_share(2, Mixture<T>::kLikely);
        const std::uint8_t* const flags = track.flag_span(position_ - known_, position_);
        const auto spoiled = std::count_if(
            flags, flags + known_, [](std::uint8_t bits) { return (bits & flag::kMissing) != 0; });
        mixture.outlier_rate =
            (regime_.thin ? Mixture<T>::kUnlikely : Mixture<T>::kRareOutliers) +
            std::min(0.1F, static_cast<float>(spoiled) / static_cast<float>(known_ + kShortWindow));
        return mixture;
    }

    /// Turns what `mixture` gave into a second opinion: the signal's own band at four powers.
    void try_louder(Mixture<T>& mixture) const noexcept {
        constexpr double errors[kPredictors] = {0.1, 0.14, 0.19, 0.26};  // margins from 5 to 2
        constexpr float ready = 5e-3F;  // a burst climbs through them in tens of samples
        mixture.length = kTaps;
        mixture.outlier_rate = std::max(mixture.outlier_rate, Mixture<T>::kRareOutliers);
        for (std::size_t slot = 0; slot < kPredictors; ++slot) {
            BandModel band = band_;
            band.power = BandModel::tolerable_power(band.edge, band.noise, errors[slot]);
            const Model model =
                band.predictor<kLongTaps>(std::min(kSearchOrder, to_size(known_)), true);
            mixture.set(slot, model, model.order, model.error_variance());
        }
        mixture.set_shares(ready, Mixture<T>::kUnlikely);
    }

  private:
    static constexpr Index kNever = -(Index{1} << 62);
    static constexpr std::size_t kShortOrder = 16;
    static constexpr double kThinError = 0.11;

    void learn_long(const Track<T>& track) noexcept {
        track.read_differences(position_ - known_, known_, window_);
        learned_at_ = position_;
        long_ = learn(uncontested(track, kSearchOrder), kSearchOrder, kernels_);
        if (long_.error_variance() < square(kThinError)) return;
        const Segments data = uncontested(track, kLongOrder);
        const Model longer = learn(data, kLongOrder, kernels_);
        if (longer.error_variance() < long_.error_variance()) long_ = longer;
        if (!hinted() || data.shortest < 2 * kLongTaps) return;
        // One parameter is learned far more exactly than sixty-three, if the band is flat.
        const Model flat = fit_flat_band(data, hints_.edge, kernels_);
        if (flat.error_variance() < long_.error_variance()) long_ = flat;
    }

    /// The long window without its contested samples, unless little would be left. One splice would
    /// blunt the model, and hide the next.
    [[nodiscard]] Segments uncontested(const Track<T>& track, std::size_t order) const noexcept {
        const Index from = position_ - known_, shortest = 2 * to_index(order + 1);
        const Segments whole(window_, to_size(known_));
        if ((track.any_flags(from, position_) & flag::kContested) == 0) return whole;
        Segments segments;
        for (Index stop = position_, n = stop - 1; stop > from && segments.count < Segments::kMost;
             --n) {
            if (n >= from && (track.flags_at(n) & flag::kContested) == 0) continue;
            if (stop - n > shortest) segments.add(window_ + (n + 1 - from), to_size(stop - n - 1));
            stop = n;
        }
        return 2 * segments.total > whole.total ? segments : whole;
    }

    void assess(const Track<T>& track) noexcept {
        // The short model has seen these very samples, so it must win clearly.
        constexpr double handicap = 1.4;
        // Over 128 samples, a steady variance stays within these ratios 999 times in 1,000.
        constexpr double least_drift = 0.55, most_drift = 1.6;
        const Errors by_long = recent_errors(long_, long_filter_, &track),
                     by_short = recent_errors(short_, other_filter_);
        const double long_error = mean_square(by_long),
                     short_error = handicap * mean_square(by_short);
        const double drift = long_error / long_.error_variance();
        short_leads_ = short_error < long_error;
        regime_.steady = known_ >= kShortWindow / 2 && !short_leads_ && drift > least_drift &&
                         drift < most_drift;
        regime_.thin = regime_.steady && long_.error_variance() > square(kThinError);
        regime_.error = regime_.steady ? long_.error_variance() : std::min(short_error, long_error);
        // Corners blunt a learned model, and leave "the slope holds" as sharp as ever.
        static constexpr Model slope_holds{1, {1}};
        regime_.calm =
            std::min({regime_.error, handicap * robust_variance(short_leads_ ? by_short : by_long),
                      2 * handicap * robust_variance(recent_errors(slope_holds, other_filter_))});
        regime_.motion = std::max(short_.variance[0], long_.variance[0]);
        regime_.loud = holds_its_size();
        regime_.tall = track.remainder || spans_three_counts(track);
    }

    /// Counts stay within two levels only if each fold undoes the last.
    [[nodiscard]] bool spans_three_counts(const Track<T>& track) const noexcept {
        std::int32_t last = 0;
        for (Index n = position_ - known_; (n = track.find_fold(n, position_)) < position_; ++n) {
            const std::int32_t fold = track.increment(n);
            if (std::abs(fold) > 1 || fold == last) return true;
            last = fold;
        }
        return false;
    }

    [[nodiscard]] bool holds_its_size() const noexcept {
        constexpr double growing = 2.5;  // a ratio of mean squares
        const std::size_t count = std::min<std::size_t>(recent_count_, 64);
        const T* const latest = recent_ + recent_count_ - count;
        const double lately =
            static_cast<double>(kernels_.dot(latest, latest, count)) / static_cast<double>(count);
        const double share = static_cast<double>(count) / static_cast<double>(known_);
        const double earlier = share < 1 ? (long_.variance[0] - share * lately) / (1 - share) : 0;
        // The slow rise into a burst can look level. Where the user's band can carry the search
        // through one, only a long history is believed.
        const bool believed = !hinted() || known_ >= kLongWindow / 2;
        // A pulse train is steady too, but each pulse is an onset. A Gaussian's kurtosis is 3.
        constexpr double pulsed = 4.5;
        T squares[kShortWindow];
        std::transform(recent_, recent_ + recent_count_, squares, square<T>);
        const auto fourth = static_cast<double>(kernels_.dot(squares, squares, recent_count_));
        if (fourth > pulsed * square(short_.variance[0]) * static_cast<double>(recent_count_))
            return false;
        return believed && earlier > Regime::kSlow && lately < growing * earlier &&
               earlier < 2 * growing * lately;
    }

    struct Errors {
        std::size_t count;
        T values[kShortWindow];
    };

    /// Of the latest samples. Given the track, it passes over what a contested sample reaches: a
    /// splice is no reason to think that the signal has changed.
    Errors recent_errors(const Model& model, ErrorFilter<T>& filter,
                         const Track<T>* track = nullptr) const noexcept {
        constexpr std::size_t span = 128, fewest = 32;
        const Index first = position_ - to_index(recent_count_);
        const bool sifting =
            track != nullptr && (track->any_flags(first, position_) & flag::kContested) != 0;
        Errors errors;
        errors.count = std::min(sifting ? recent_count_ : span,
                                recent_count_ - std::min(model.order, recent_count_));
        if (errors.count == 0) return errors;
        filter.use(model, model.order)
            .apply(recent_ + recent_count_ - errors.count, errors.count, errors.values, kernels_);
        T sifted[kShortWindow];
        std::size_t kept = 0, clean = 0;
        for (std::size_t n = 0; sifting && n < recent_count_; ++n) {
            clean = track->firm(first + to_index(n)) ? clean + 1 : 0;
            if (clean > model.order) sifted[kept++] = errors.values[n - model.order];
        }
        if (kept >= fewest) std::copy_n(sifted, errors.count = kept, errors.values);
        return errors;
    }

    /// Two estimates of one variance. With no errors to go on, it is a whole step.
    [[nodiscard]] double mean_square(const Errors& errors) const noexcept {
        if (errors.count == 0) return 1;
        const auto total =
            static_cast<double>(kernels_.dot(errors.values, errors.values, errors.count));
        return total / static_cast<double>(errors.count) + kLeastVariance;
    }
    static double robust_variance(const Errors& errors) noexcept {
        constexpr double median_of_squares = 0.455;  // of a unit Gaussian
        if (errors.count == 0) return 1;
        return square(median_magnitude<kShortWindow>(errors.values, errors.count)) /
                   median_of_squares +
               kLeastVariance;
    }

    /// The hedge keeps the band and the noise, and takes as much power as the margin allows. It
    /// carries the search into an onset, which the learned models only see afterwards.
    void refresh_hedge() noexcept {
        constexpr double hedge_error = 0.13;
        constexpr double narrowest = 0.06, widest = 0.8;
        if (position_ - hedged_at_ > known_ / 2) {
            band_ = covering_band(long_, hints_.edge);
            if (!hinted()) band_.edge = std::clamp(band_.edge, narrowest, widest);
            if (hints_.noise >= 0) band_.noise = hints_.noise;
            band_.noise = std::max(band_.noise, band_.power * 1e-10);
            band_.power = std::max(
                band_.power, BandModel::tolerable_power(band_.edge, band_.noise, hedge_error));
            if (!has_opening_ || known_ >= kLongWindow / 2)
                hedge_ = band_.predictor<kLongTaps>(kSearchOrder, true);
            hedged_at_ = position_;
        }
        hedge_.order = std::min(hedge_.order, recent_count_ / 2);
    }

    Hints hints_;
    const Kernels<T>& kernels_;
    double* window_;
    T recent_[kShortWindow];
    std::size_t recent_count_ = 0;
    Model long_, short_, lead_, hedge_;
    ErrorFilter<T> long_filter_, other_filter_;
    BandModel band_;
    Regime regime_;
    Index position_ = 0, known_ = 0, learned_at_ = kNever, hedged_at_ = kNever;
    bool short_leads_ = false, has_opening_ = false;
};

}  // namespace unmod::detail
