// The filters that are fitted to the decoded past, and their upkeep as the signal changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/bank.hpp"
#include "unmod/detail/model/hints.hpp"
#include "unmod/detail/model/median.hpp"
#include "unmod/detail/model/signal_model.hpp"
#include "unmod/detail/model/spectrum.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// The signal as it has been lately.
struct Regime {
    double error = 0;           ///< variance of the leading predictor's errors
    double noise_floor = 0;     ///< the same, but for a few surprises
    bool steady = false;        ///< the long predictor does as well as it ever did
    bool low_margin = false;    ///< steady, at a margin where one path no longer holds
    bool spans_a_step = false;  ///< from peak to peak, so a small jump could hide one

    /// Whether its errors are steady Gaussian noise, and large enough to matter.
    [[nodiscard]] bool is_noise() const noexcept {
        return steady && noise_floor >= std::max(error, square(tuning::kTolerableError));
    }

    /// Whether an error that is far under a step could be a splice, and would show as one.
    [[nodiscard]] bool shows_small_splices() const noexcept { return steady && spans_a_step; }
};

/// Decision feedback takes the better of two, learned over a long window and over a short one. The
/// model takes that too, and a prior that is designed for a louder signal than has been seen.
template <class T>
class Learner {
  public:
    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(to_size(tuning::kLongWindow));
    }

    Learner(Hints hints, Arena& arena, const Kernels<T>& kernels) noexcept
        : hints_(hints),
          kernels_(kernels),
          window_(arena.take<double>(to_size(tuning::kLongWindow))) {}

    /// Forgets what was learned. `opening` is the model that acquired the lock, if one did. It
    /// stands in for the prior until there is enough to learn from.
    void reset(const Model* opening) noexcept {
        relearn();
        has_opening_ = opening != nullptr;
        if (has_opening_) prior_ = *opening;
    }

    /// The samples that were learned from have changed.
    void relearn() noexcept { learned_at_ = designed_at_ = kNever; }

    /// Brings the learned models up to date with the decoded samples [from, to).
    void update(const Track<T>& track, Index from, Index to) noexcept {
        using namespace tuning;
        known_ = std::min(to - from - 1, kLongWindow);
        position_ = to;
        // Where errors are far under a step, a model that is a little stale costs nothing.
        const bool easy = known_ == kLongWindow && long_.error_variance() < square(kEasyError);
        if (to - learned_at_ > (easy ? 6 * known_ : known_ / 4)) learn_long(track);
        const Index recent = std::min(known_, kShortWindow);
        track.read_differences(to - recent, recent, window_);
        short_ = learn({window_, to_size(recent)}, kShortOrder, kernels_);
        recent_count_ = to_size(recent);
        std::transform(window_, window_ + recent, recent_,
                       [](double d) { return static_cast<T>(d); });
        assess();
        // The last taps gain little on the signal, but they make a small splice ring.
        lead_ = short_leads_ ? short_ : long_;
        if (!regime_.shows_small_splices())
            lead_.order = lead_.lowest_order(kFreeRunLoss, lead_.order);
    }

    [[nodiscard]] const Regime& regime() const noexcept { return regime_; }
    /// The better learned model, for a single path.
    [[nodiscard]] const Model& lead() const noexcept { return lead_; }
    [[nodiscard]] const Model& long_term() const noexcept { return long_; }

    /// Call after `update`.
    void teach(SignalModel<T>& model) noexcept {
        if (position_ - designed_at_ > known_ / 2) {
            design_prior();
            if (hints_.edge > 0)
                model.set_band(band_, [&](const Model& own) {
                    return mean_square(recent_errors(own, other_filter_));
                });
        }
        model.set_learned(
            short_leads_ ? short_ : long_, short_leads_ ? to_index(recent_count_) : known_,
            (regime_.low_margin || regime_.is_noise()) && known_ >= tuning::kLongWindow / 4);
        model.set_prior(prior_, prior_.order);
    }

  private:
    static constexpr Index kNever = -(Index{1} << 62);

    void learn_long(const Track<T>& track) noexcept {
        track.read_differences(position_ - known_, known_, window_);
        learned_at_ = position_;
        regime_.spans_a_step =
            track.remainder || peak_to_peak(window_, known_) > tuning::kLargePeakToPeak;
        const Segments data(window_, to_size(known_));
        long_ = learn(data, kSearchOrder, kernels_);
        if (long_.error_variance() < square(tuning::kLowMarginError)) return;
        const Model longer = learn(data, kLongOrder, kernels_);
        if (longer.error_variance() < long_.error_variance()) long_ = longer;
        if (hints_.edge == 0 || data.shortest < 2 * kLongTaps) return;
        // One parameter is learned far more exactly than sixty-three, if the band is flat.
        const Model flat = fit_flat_band(data, hints_.edge, kernels_);
        if (flat.error_variance() < long_.error_variance()) long_ = flat;
    }

    void assess() noexcept {
        using namespace tuning;
        const Errors by_long = recent_errors(long_, long_filter_),
                     by_short = recent_errors(short_, other_filter_);
        const double long_error = mean_square(by_long),
                     short_error = kInSampleHandicap * mean_square(by_short);
        const double drift = long_error / long_.error_variance();
        short_leads_ = short_error < long_error;
        regime_.steady = known_ >= kShortWindow / 2 && !short_leads_ && drift > 1 / kSteadyDrift &&
                         drift < kSteadyDrift;
        regime_.low_margin = regime_.steady && long_.error_variance() > square(kLowMarginError);
        regime_.error = regime_.steady ? long_.error_variance() : std::min(short_error, long_error);
        regime_.noise_floor =
            std::min(regime_.error,
                     2 * kInSampleHandicap * robust_variance(short_leads_ ? by_short : by_long));
    }

    /// Of the values with these differences, seen at every few samples.
    static double peak_to_peak(const double* differences, Index count) noexcept {
        constexpr Index stride = 7;
        double value = 0, low = 0, high = 0;
        for (Index n = 0; n + stride <= count; n += stride) {
            value += std::accumulate(differences + n, differences + n + stride, 0.0);
            low = std::min(low, value);
            high = std::max(high, value);
        }
        return high - low;
    }

    /// Of the latest samples.
    struct Errors {
        static constexpr std::size_t kMost = to_size(tuning::kShortWindow / 2);

        std::size_t count;
        T values[kMost];
    };

    Errors recent_errors(const Model& model, ErrorFilter<T>& filter) const noexcept {
        Errors errors;
        errors.count =
            std::min(Errors::kMost, recent_count_ - std::min(model.order, recent_count_));
        if (errors.count == 0) return errors;
        filter.use(model, model.order)
            .apply(recent_ + recent_count_ - errors.count, errors.count, errors.values, kernels_);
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
        return square(median_magnitude<Errors::kMost>(errors.values, errors.count)) /
                   median_of_squares +
               kLeastVariance;
    }

    /// The prior keeps the band and the noise, and takes as much power as the margin allows. It
    /// carries the search into an onset, which the learned models only see afterwards.
    void design_prior() noexcept {
        using namespace tuning;
        band_ = covering_band(long_, hints_.edge);
        if (hints_.edge == 0) band_.edge = std::clamp(band_.edge, kNarrowestPrior, kWidestPrior);
        if (hints_.noise >= 0) band_.noise = hints_.noise;
        band_.noise = std::max(band_.noise, band_.power * 1e-10);
        band_.power = std::max(band_.power, BandModel::tolerable_power(
                                                band_.edge, band_.noise,
                                                hints_.edge > 0 ? kHintedPriorError : kPriorError));
        if (!has_opening_ || known_ >= kShortWindow / 2)
            prior_ = band_.predictor<kLongTaps>(kSearchOrder, true);
        designed_at_ = position_;
    }

    Hints hints_;
    const Kernels<T>& kernels_;
    double* window_;
    T recent_[tuning::kShortWindow];
    std::size_t recent_count_ = 0;
    Model long_, short_, lead_, prior_;
    ErrorFilter<T> long_filter_, other_filter_;
    BandModel band_;
    Regime regime_;
    Index position_ = 0, known_ = 0, learned_at_ = kNever, designed_at_ = kNever;
    bool short_leads_ = false, has_opening_ = false;
};

}  // namespace unmod::detail
