// The one model of the signal: a density for the next value, given those before it.
//
// Its score is minus the log density of some unfolded values, in nats. Uniform noise within one
// step scores 0, and less is better. Decodings of the same samples are compared by it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>

#include "unmod/detail/kernels/density.hpp"
#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/model/weights.hpp"
#include "unmod/detail/track.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

template <class T>
class SignalModel {
  public:
    /// Until it is given others, the learned filter is "no change", and the prior the middle band.
    explicit SignalModel(const Kernels<T>& kernels) noexcept : kernels_(kernels.model) {
        // Edges at oversamplings of about 8, 4 and 2, each 30 to 35 dB over its noise.
        constexpr BandModel bands[] = {{0.12, 3000, 1}, {0.28, 3000, 1}, {0.5, 1000, 1}};
        constexpr std::size_t order = 11;
        for (std::size_t i = 0; i < std::size(bands); ++i)
            bands[i].predictor<order>(order, true).write_taps(order, filters_.bands[i], kTaps);
        forget_prior();
    }

    void forget_prior() noexcept {
        std::fill(std::copy_n(filters_.bands[1], kTaps, filters_.prior), std::end(filters_.prior),
                  0.0F);
        prior_order_ = 0;
        fit_length();
    }

    /// `learned` was fitted to `count` samples, of a signal that may be `steady` at a low margin.
    void set_learned(const Model& learned, Index count, bool steady = false) noexcept {
        steady_variance_ =
            steady ? static_cast<float>(learned.error_variance()) + square(Density::kLeastScale)
                   : 0;
        learned.write_taps(learned_order_ = learned.order, filters_.learned, kLongTaps);
        filters_.learned_variance = static_cast<float>(std::min(learned.error_variance(), 1e12));
        filters_.learned_from = static_cast<float>(count);
        fit_length();
    }

    void set_prior(const Model& prior, std::size_t order) noexcept {
        prior.write_taps(prior_order_ = order, filters_.prior, kLongTaps);
        fit_length();
    }

    /// Puts the user's band, at several powers, in the place of the usual bands.
    /// `variance_of(model)` is that of a predictor's errors on the signal.
    template <class Measure>
    void set_band(BandModel band, Measure variance_of) noexcept {
        for (std::size_t i = 0; i < guess::kBands; ++i) {
            band.power =
                BandModel::tolerable_power(band.edge, band.noise, tuning::kHintedErrors[i]);
            const Model model = band.predictor<kLongTaps>(kSearchOrder, true);
            model.write_taps(model.order, filters_.bands[i], kTaps);
            if (i == kMiddleBand)
                band_precision_ = static_cast<float>(
                    1 / std::max(variance_of(model), square(tuning::kHintedErrors[i])));
        }
        filters_.hinted = 1;
    }

    /// The same, with nothing learned.
    [[nodiscard]] SignalModel unlearned() const noexcept {
        SignalModel other = *this;
        other.set_learned({0, {}, {1}}, 0);
        if (filters_.hinted == 0) other.forget_prior();
        return other;
    }

    [[nodiscard]] const SharedFilters& filters() const noexcept { return filters_; }
    [[nodiscard]] const ModelKernels& kernels() const noexcept { return kernels_; }

    /// A path that has seen one value.
    static void reset(Predictors& path) noexcept {
        constexpr float power = 0.1F, energy = 1e-3F;  // about a uniform step's, and far less
        path = {};
        path.mean_of = 1;
        for (Row& row : path.powers) std::fill_n(row, kRow, power);
        const auto open = [](auto& lattice) {
            for (std::size_t m = 0; m < std::size(lattice.conversion); ++m) {
                lattice.forward_energy[m] = lattice.backward_energy[m] = energy;
                lattice.conversion[m] = 1;
            }
        };
        open(path.slow);
        open(path.fast);
    }

    /// The path that leads to `at`, through the decoded samples [known, at). Only the last `length`
    /// go through the predictors; earlier ones give the history and the mean.
    void warm(Predictors& path, const Track<T>& track, Index known, Index at,
              Index length = tuning::kShortWindow) const noexcept {
        const Index first = std::max(known + 1, at - length);
        const Index count = std::min(first - known - 1, tuning::kPathMemory);
        float changes[tuning::kPathMemory], fall = 0, sum = 0;
        track.read_differences(first - count, count, changes);
        reset(path);
        for (Index j = 0; j < count; ++j) {
            const float change = sane(changes[count - 1 - j]);
            if (j < to_index(kLongTaps)) path.changes[j] = change;
            sum += fall += change;
        }
        path.mean_of = static_cast<float>(count + 1);
        path.over_mean = sum / path.mean_of;
        kernels_.filter(path, filters_);
        follow(path, track, first, at);
    }

    /// Takes the path through the decoded samples [from, to).
    void follow(Predictors& path, const Track<T>& track, Index from, Index to) const noexcept {
        for (; from < to; ++from) kernels_.advance(path, filters_, change_at(track, from));
    }

    /// The same, and returns their score. A sample that was taken as spoiled pays for that.
    [[nodiscard]] double score(Predictors& path, const Track<T>& track, Index from,
                               Index to) const noexcept {
        return score(path, track, from, to, [&](Index n) { return change_at(track, n); });
    }

    /// If position n had `change(n)`.
    template <class Changes>
    [[nodiscard]] double score(Predictors& path, const Track<T>& track, Index from, Index to,
                               Changes change) const noexcept {
        constexpr Index batch = 8;
        double nats = 0;
        for (; from < to; from += batch) {
            const Index count = std::min(batch, to - from);
            ModelInput inputs[batch];
            Density densities[batch];
            Change changes[batch];
            std::optional<float> steady[batch];
            for (Index i = 0; i < count; ++i) {
                kernels_.describe(path, filters_, inputs[i]);
                heed_band(path, densities[i]);
                steady[i] = steady_guess(path);
                kernels_.advance(path, filters_, changes[i] = change(from + i));
            }
            kernels_.forecast(weights::kNetwork, inputs, to_size(count), densities);
            double likelihood = 1;
            for (Index i = 0; i < count; ++i) {
                const auto [size, folds, observed] = changes[i];
                Ladder ladder;
                heed_steadiness(steady[i], densities[i]);
                kernels_.weigh(densities[i], size, folds ? 1 : 0, ladder);
                likelihood *= static_cast<double>(observed ? ladder.densities[0]
                                                           : price_of_skipping(track, from + i));
            }
            nats -= std::log(likelihood);
        }
        return nats;
    }

    /// Of (first, last), with nothing known before.
    [[nodiscard]] double score(const Track<T>& track, Index first, Index last) const noexcept {
        Predictors path;
        reset(path);
        return score(path, track, first + 1, last);
    }

    /// For the beam. `count` is `kBatch` at the most.
    static constexpr std::size_t kBatch = 4;
    void forecast(const Predictors* const* paths, std::size_t count,
                  Density* densities) const noexcept {
        ModelInput inputs[kBatch];
        for (std::size_t i = 0; i < count; ++i) {
            kernels_.describe(*paths[i], filters_, inputs[i]);
            heed_band(*paths[i], densities[i]);
        }
        kernels_.forecast(weights::kNetwork, inputs, count, densities);
        for (std::size_t i = 0; i < count; ++i)
            heed_steadiness(steady_guess(*paths[i]), densities[i]);
    }
    void advance(Predictors& path, Change change) const noexcept {
        kernels_.advance(path, filters_, change);
    }

    static Change change_at(const Track<T>& track, Index n) noexcept {
        const std::int32_t increment = track.increment(n);
        const T size = track.jump(n) + static_cast<T>(increment);
        return {sane(size), increment != 0,
                usable(size) && (track.flags_at(n) & flag::kFilled) == 0};
    }

  private:
    /// The user's band is a factor too. The network would excuse a slip as a passing surprise,
    /// but the band rules one out. Its variance is measured, since a signal may break it.
    void heed_band(const Predictors& path, Density& density) const noexcept {
        density.band_centre = path.guesses[guess::kFirstBand + kMiddleBand];
        density.band_precision = band_precision_;
        density.band_credit = tuning::kBandCredit;
    }

    /// The learned filter's guess, while the path bears out that the signal is steady.
    [[nodiscard]] std::optional<float> steady_guess(const Predictors& path) const noexcept {
        if (!(path.powers[2][guess::kLearned] < tuning::kSteadyHold * steady_variance_)) return {};
        return path.guesses[guess::kLearned];
    }

    /// Near the limit, the network's caution costs more than the margin can spare. It sees a short
    /// past, and the learner knows that the signal has been Gaussian and steady for far longer.
    void heed_steadiness(std::optional<float> centre, Density& density) const noexcept {
        if (!centre) return;
        constexpr float share = tuning::kSteadyShare;
        for (float& weight : density.weights) weight *= 1 - share;
        density.gentle *= 1 - share;
        density.held *= 1 - share;
        density.weights[0] += share;
        density.centres[0] = *centre;
        density.scales[0] = std::sqrt(steady_variance_);
        density.band_precision = 0;  // the learned filter has the band in it, and more exactly
    }

    template <class U>
    static float sane(U change) noexcept {
        return usable(change) ? static_cast<float>(change) : 0;
    }

    static float price_of_skipping(const Track<T>& track, Index n) noexcept {
        if (!track.present(n) || (track.flags_at(n) & flag::kFilled) == 0) return 1;
        return (track.flags_at(n - 1) & flag::kFilled) != 0 ? tuning::kOutlierAfterOutlier
                                                            : tuning::kOutlierRate;
    }

    void fit_length() noexcept {
        filters_.length = std::max(learned_order_, prior_order_) > kTaps ? kLongTaps : kTaps;
    }

    static constexpr std::size_t kMiddleBand = 1;

    SharedFilters filters_;
    const ModelKernels& kernels_;
    float band_precision_ = 0, steady_variance_ = 0;
    std::size_t learned_order_ = 0, prior_order_ = 0;
};

}  // namespace unmod::detail
