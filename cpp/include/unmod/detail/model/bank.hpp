// The bank of prior models, for where nothing that was learned fits: a first lock, or a burst in a
// new band.
//
// A model with at least the signal's power at every frequency predicts it at least as well as it
// claims to. So all are scaled to the same, largest workable error, and a coarse grid will do.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <iterator>

#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// A band over noise of variance 1. Edges are fractions of the Nyquist frequency.
struct Prior {
    double low, high;
    double decibels;  ///< of its power over the noise
    /// A lowpass band's lowest quarter has 30 times the density. A bandpass one has a filter's
    /// skirts: it falls from its middle half to the noise, in three steps of equal decibels.
    bool tilted = false;
};

class Bank {
    // Each list has the likeliest first. Edges lie just above those of the usual oversamplings.
    static constexpr double kEdges[] = {0.265, 0.135, 0.35, 0.06, 0.53, 0.19, 0.43, 0.02, 0.7};
    static constexpr double kLowpassDecibels[] = {40, 28, 52, 64, 16, 76, 92};
    /// Most natural signals fall off towards the edge of their band.
    static constexpr double kTiltedEdges[] = {0.43, 0.33, 0.56, 0.22, 0.75};
    static constexpr double kTiltedDecibels[] = {42, 30, 54};
    /// Bands of width 1/2, 1/4, 1/8 and 1/16 that overlap by half: 2, 6, 14 and 30 of them.
    static constexpr std::size_t kBands = 52;
    static constexpr double kBandpassDecibels[] = {42, 30, 54, 20};
    /// Bands with skirts, as filters leave them, at 13 centres.
    static constexpr double kSkirtedWidths[] = {0.5, 0.36};
    static constexpr double kSkirtedDecibels[] = {68, 50};
    static constexpr std::size_t kCentres = 13, kSkirted = kCentres * std::size(kSkirtedWidths) *
                                                           std::size(kSkirtedDecibels);
    static constexpr std::size_t kFlat = std::size(kEdges) * std::size(kLowpassDecibels);

  public:
    /// The lowpass models come first.
    static constexpr std::size_t kLowpass =
        kFlat + std::size(kTiltedEdges) * std::size(kTiltedDecibels);
    static constexpr std::size_t kSize =
        kLowpass + kSkirted + kBands * std::size(kBandpassDecibels);
    /// What it costs to name one model, in nats: log(kSize).
    static constexpr float kNameCost = 5.8F;

    static Prior prior(std::size_t index) noexcept {
        if (index < kFlat) {
            return {0, kEdges[index % std::size(kEdges)],
                    kLowpassDecibels[index / std::size(kEdges)]};
        }
        if (index < kLowpass) {
            index -= kFlat;
            return {0, kTiltedEdges[index % std::size(kTiltedEdges)],
                    kTiltedDecibels[index / std::size(kTiltedEdges)], true};
        }
        index -= kLowpass;
        if (index >= kBands && index < kBands + kSkirted) {
            index -= kBands;
            const double centre = static_cast<double>(index % kCentres + 2) / 16;
            const double width = kSkirtedWidths[index / kCentres % std::size(kSkirtedWidths)];
            return {std::max(centre - width / 2, 0.01), centre + width / 2,
                    kSkirtedDecibels[index / kCentres / std::size(kSkirtedWidths)], true};
        }
        if (index >= kBands) index -= kSkirted;
        std::size_t place = index % kBands, parts = 2;
        for (; place >= 2 * parts - 2; parts *= 2) place -= 2 * parts - 2;
        const double width = 1 / static_cast<double>(parts);
        const double low = width / 2 * static_cast<double>(place + 1);
        return {low, low + width, kBandpassDecibels[index / kBands]};
    }

    /// The index of the model that is `rank`-th most often of use. Lowpass and bandpass take turns.
    static std::size_t by_likelihood(std::size_t rank) noexcept {
        if (rank >= 2 * kLowpass) return rank;
        return rank / 2 + rank % 2 * kLowpass;
    }

    /// The prior's predictor of differences, scaled to the error `kError`.
    static Model predictor(const Prior& prior, std::size_t order) noexcept {
        const double low = prior.low, high = std::min(prior.high, 1.0), width = prior.high - low;
        const double density = std::pow(10, prior.decibels / 10) / width;
        BandSum<kLongTaps> sum(order, 1);
        if (!prior.tilted) {
            sum.add(low, high, density);
        } else if (low == 0) {
            sum.add(0, high, density).add(0, high / 2, 5 * density).add(0, high / 4, 24 * density);
        } else {
            for (const double step : {0.0, 1.0, 2.0}) {
                const double skirt = step * width / 8;
                sum.add(low + skirt, std::min(prior.high - skirt, 1.0),
                        std::pow(density, (step + 1) / 3));
            }
        }
        Model model = sum.difference().predictor();
        model.scale_variances(square(tuning::kBankError) / model.error_variance());
        return model;
    }
};

}  // namespace unmod::detail
