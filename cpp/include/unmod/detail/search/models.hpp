// The predictors that compete in the search, and their upkeep as the signal changes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/search/burg.hpp"
#include "unmod/detail/search/experts.hpp"
#include "unmod/detail/search/spectrum.hpp"
#include "unmod/detail/search/track.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod::detail {

/// What the user said of the signal, in the search's units.
struct Hints {
    double edge = 0;    ///< a fraction of the Nyquist frequency; 0 if unknown
    double noise = -1;  ///< variance in steps squared; negative if unknown

    static Hints from(const UnfoldSettings& settings) noexcept {
        Hints hints;
        if (settings.oversampling > 0) hints.edge = std::max(1 / settings.oversampling, 1e-4);
        if (settings.noise >= 0) {
            hints.noise =
                std::clamp(square(settings.noise / (2 * settings.threshold)), kLeastVariance, 1.0);
        }
        return hints;
    }
};

/// Four predictors: one learned over a long window, one over a short one, a hedge designed for a
/// louder signal than has been seen, and "no change", which is numpy.unwrap's.
template <class T>
class Models {
  public:
    static constexpr Index kLongWindow = 2048;
    static constexpr Index kShortWindow = 256;

    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(to_size(kLongWindow));
    }

    Models(Hints hints, Arena& arena, const Kernels<T>& kernels) noexcept
        : hints_(hints), kernels_(kernels), window_(arena.take<double>(to_size(kLongWindow))) {}

    /// Forgets what was learned. `opening` is the model that made the cold start, if one did. It
    /// stands in for the hedge until there is enough to learn from.
    void reset(const Model* opening) noexcept {
        learned_at_ = hedged_at_ = kNever;
        steady_ = false;
        has_opening_ = opening != nullptr;
        if (has_opening_) hedge_ = *opening;
    }

    /// Brings the learned models up to date with the decoded samples [from, to).
    void update(const Track<T>& track, Index from, Index to) noexcept {
        known_ = std::min(to - from - 1, kLongWindow);
        position_ = to;
        if (to - learned_at_ > known_ / 4) {
            track.read_differences(to - known_, known_, window_);
            long_ = learn(undoubted(track), kSearchOrder, kernels_);
            learned_at_ = to;
        }
        const Index recent = std::min(known_, kShortWindow);
        track.read_differences(to - recent, recent, window_);
        short_ = learn({window_, to_size(recent)}, kShortOrder, kernels_);
        recent_count_ = to_size(recent);
        std::transform(window_, window_ + recent, recent_,
                       [](double d) { return static_cast<T>(d); });
        // The short model has seen these very samples, so it must win clearly.
        constexpr double handicap = 1.4;
        const double long_error = recent_variance(long_), short_error = recent_variance(short_);
        // A splice is no reason to think that the signal has changed.
        const bool doubted = (track.any_flags(to - recent, to) & flag::kDoubt) != 0;
        const double calm_error = doubted ? recent_variance(long_, &track) : long_error;
        const double drift = calm_error / long_.error_variance();
        short_leads_ = short_error * handicap < calm_error;
        steady_ = known_ >= kShortWindow / 2 && !short_leads_ && drift > 0.55 && drift < 1.6;
        near_limit_ = steady_ && long_.error_variance() > square(0.11);
        lead_variance_ =
            std::max(kLeastVariance, short_leads_ ? short_error * handicap : long_error);
        usual_variance_ = steady_ ? long_.error_variance() : lead_variance_;
    }

    /// The mean square difference, which an onset would exceed. A signal that is already loud and
    /// not growing gets infinity: there, a wrong decoding is the likelier cause of a swell.
    [[nodiscard]] double motion() const noexcept {
        constexpr double quiet = 0.02, growing = 2.5;
        const std::size_t count = std::min<std::size_t>(recent_count_, 64);
        const T* const latest = recent_ + recent_count_ - count;
        const double lately =
            static_cast<double>(kernels_.dot(latest, latest, count)) / static_cast<double>(count);
        const double share = static_cast<double>(count) / static_cast<double>(known_);
        const double earlier = share < 1 ? (long_.variance[0] - share * lately) / (1 - share) : 0;
        // The slow rise into a burst can look level. Where the user's band can carry the search
        // through one, only a long history is believed.
        const bool believed = !hinted() || known_ >= kLongWindow / 2;
        const bool level = believed && steady_ && earlier > quiet && lately < growing * earlier;
        return level ? std::numeric_limits<double>::infinity() : short_.variance[0];
    }
    [[nodiscard]] bool steady() const noexcept { return steady_; }
    [[nodiscard]] bool hinted() const noexcept { return hints_.edge > 0; }
    [[nodiscard]] const Model& lead() const noexcept { return short_leads_ ? short_ : long_; }
    [[nodiscard]] double lead_variance() const noexcept { return lead_variance_; }
    /// Steadier than `lead_variance`, which is measured on few samples.
    [[nodiscard]] double usual_variance() const noexcept { return usual_variance_; }
    [[nodiscard]] const Model& long_term() const noexcept { return long_; }

    /// Call after `update`, with the same track.
    const Experts<T>& experts(const Track<T>& track) noexcept {
        // "No change" also stands for a sudden jump, so it is never sharp.
        constexpr double jump_variance = 0.02;
        refresh_hedge();
        experts_.set(0, long_, long_.order, long_.error_variance());
        experts_.set(1, short_, short_.order, short_.error_variance());
        experts_.set(2, hedge_, hedge_.order, recent_variance(hedge_));
        experts_.set(3, short_, 0, std::max(short_.variance[0], jump_variance));
        experts_.incumbent = short_leads_ ? 1 : 0;
        const float others = near_limit_ ? Experts<T>::kUnlikely : Experts<T>::kLikely;
        experts_.set_shares(others, others);
        experts_.raise_share(0, Experts<T>::kLikely);
        experts_.raise_share(2, Experts<T>::kLikely);
        const std::uint8_t* const flags = track.flag_span(position_ - known_, position_);
        const auto spoiled = std::count_if(
            flags, flags + known_, [](std::uint8_t bits) { return (bits & flag::kMissing) != 0; });
        experts_.outlier_rate =
            Experts<T>::kRareOutliers +
            std::min(0.1F, static_cast<float>(spoiled) / static_cast<float>(known_ + kShortWindow));
        return experts_;
    }

    /// A second opinion for where `experts`, called before, fail: the same band at four powers.
    const Experts<T>& band_experts() noexcept {
        constexpr double errors[kPredictors] = {0.1, 0.14, 0.19, 0.26};
        constexpr float ready = 5e-3F;
        for (std::size_t slot = 0; slot < kPredictors; ++slot) {
            BandModel band = band_;
            band.power = BandModel::tolerable_power(band.high, band.noise, errors[slot]);
            const Model model = band.lattice<kTaps>(std::min(kSearchOrder, to_size(known_)), 1);
            experts_.set(slot, model, model.order, model.error_variance());
        }
        experts_.set_shares(ready, Experts<T>::kUnlikely);

        return experts_;
    }

  private:
    static constexpr Index kNever = -(Index{1} << 62);
    static constexpr std::size_t kShortOrder = 16;

    /// The long window without its doubted samples, unless little would be left. One splice would
    /// blunt the model, and hide the next.
    [[nodiscard]] Segments undoubted(const Track<T>& track) const noexcept {
        constexpr Index shortest = 2 * to_index(kTaps);
        const Index from = position_ - known_;
        const Segments whole(window_, to_size(known_));
        if ((track.any_flags(from, position_) & flag::kDoubt) == 0) return whole;
        Segments segments;
        for (Index stop = position_, n = stop - 1; stop > from && segments.count < Segments::kMost;
             --n) {
            if (n >= from && (track.flags_at(n) & flag::kDoubt) == 0) continue;
            if (stop - n > shortest) segments.add(window_ + (n + 1 - from), to_size(stop - n - 1));
            stop = n;
        }
        return 2 * segments.total > whole.total ? segments : whole;
    }

    /// Over the latest samples. Given the track, over all the short window but what a doubt
    /// reaches.
    double recent_variance(const Model& model, const Track<T>* track = nullptr) const noexcept {
        constexpr std::size_t span = 128, fewest = 32;
        const std::size_t count =
            std::min(track == nullptr ? span : recent_count_, recent_count_ - model.order);
        T errors[kShortWindow];
        prediction_errors(model, recent_ + recent_count_ - count - model.order, count + model.order,
                          errors, kernels_);
        const auto mean_square = [&](std::size_t used) {
            return static_cast<double>(kernels_.dot(errors, errors, used)) /
                   static_cast<double>(used);
        };
        const double all = mean_square(count);
        std::size_t used = 0, clean = 0;
        for (std::size_t n = 0; track != nullptr && n < recent_count_; ++n) {
            clean = (track->flags_at(position_ - to_index(recent_count_ - n)) & flag::kDoubt) != 0
                        ? 0
                        : clean + 1;
            if (clean > model.order) errors[used++] = errors[n - model.order];
        }
        return used < fewest ? all : mean_square(used);
    }

    /// The hedge keeps the band and the noise, and takes as much power as the margin allows. It
    /// carries the search into an onset, which the learned models only see afterwards.
    void refresh_hedge() noexcept {
        constexpr double hedge_error = 0.13;
        constexpr double narrowest = 0.06, widest = 0.8;
        if (position_ - hedged_at_ > known_ / 2) {
            band_ = covering_band(long_, hints_.edge);
            if (hints_.edge == 0) band_.high = std::clamp(band_.high, narrowest, widest);
            if (hints_.noise >= 0) band_.noise = hints_.noise;
            band_.noise = std::max(band_.noise, band_.power * 1e-10);
            band_.power = std::max(
                band_.power, BandModel::tolerable_power(band_.high, band_.noise, hedge_error));
            if (!has_opening_ || known_ >= kLongWindow / 2)
                hedge_ = band_.lattice<kTaps>(kSearchOrder, 1);
            hedged_at_ = position_;
        }
        hedge_.order = std::min(hedge_.order, recent_count_ / 2);
    }

    Hints hints_;
    const Kernels<T>& kernels_;
    double* window_;
    T recent_[kShortWindow];
    std::size_t recent_count_ = 0;
    Model long_, short_, hedge_;
    BandModel band_;
    Experts<T> experts_;
    Index position_ = 0, known_ = 0, learned_at_ = kNever, hedged_at_ = kNever;
    double lead_variance_ = 0, usual_variance_ = 0;
    bool short_leads_ = false;
    bool steady_ = false;      ///< the long model does as well lately as it ever did
    bool near_limit_ = false;  ///< and the margin is thin
    bool has_opening_ = false;
};

}  // namespace unmod::detail
