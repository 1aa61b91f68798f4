// The bank of prior models, for where nothing that was learned fits: a first lock, or a burst in a
// new band.
//
// A model with at least the signal's power at every frequency predicts it at least as well as it
// claims to. So all are scaled to the same, largest workable error, and a coarse grid will do.
#pragma once

#include <cmath>
#include <cstddef>
#include <iterator>

#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/burg.hpp"

namespace unmod::detail {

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
    /// The prediction error of every model, in steps: a margin of 3.6.
    static constexpr double kError = 0.14;

    static BandModel band(std::size_t index) noexcept {
        if (index < kFlat) {
            return shape(0, kEdges[index % std::size(kEdges)],
                         kLowpassDecibels[index / std::size(kEdges)]);
        }
        if (index < kLowpass) {
            index -= kFlat;
            return shape(0, kTiltedEdges[index % std::size(kTiltedEdges)],
                         kTiltedDecibels[index / std::size(kTiltedEdges)], true);
        }
        index -= kLowpass;
        if (index >= kBands && index < kBands + kSkirted) {
            index -= kBands;
            const double centre = static_cast<double>(index % kCentres + 2) / 16;
            const double width = kSkirtedWidths[index / kCentres % std::size(kSkirtedWidths)];
            return shape(std::max(centre - width / 2, 0.01), centre + width / 2,
                         kSkirtedDecibels[index / kCentres / std::size(kSkirtedWidths)], true);
        }
        if (index >= kBands) index -= kSkirted;
        std::size_t place = index % kBands, parts = 2;
        for (; place >= 2 * parts - 2; parts *= 2) place -= 2 * parts - 2;
        const double width = 1 / static_cast<double>(parts);
        const double low = width / 2 * static_cast<double>(place + 1);
        return shape(low, low + width, kBandpassDecibels[index / kBands]);
    }

    /// The index of the model that is `rank`-th most often of use. Lowpass and bandpass take turns.
    static std::size_t by_likelihood(std::size_t rank) noexcept {
        if (rank >= 2 * kLowpass) return rank;
        return rank / 2 + rank % 2 * kLowpass;
    }

    /// A band whose power stands `decibels` above the noise.
    static BandModel shape(double low, double high, double decibels, bool tilted = false) noexcept {
        return {low, high, std::pow(10, decibels / 10), 1, tilted};
    }

    /// The band's predictor of differences, scaled to the error `kError`.
    static Model predictor(const BandModel& band, std::size_t order) noexcept {
        Model model = band.predictor<kLongTaps>(order, true);
        model.scale_variances(square(kError) / model.error_variance());
        return model;
    }
};

}  // namespace unmod::detail
