// The models that a cold start tries when nothing has been learned yet.
//
// A model with at least the signal's power at every frequency predicts it at least as well as it
// claims to. So all are scaled to the same, largest workable error, and few are needed.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>

#include "unmod/detail/search/models.hpp"

namespace unmod::detail {

struct Opening {
    Model model;
    BandModel band;
    /// How often the samples are differenced first. A very loud signal has too many plausible
    /// openings for any beam; its higher differences have few.
    std::size_t differences = 1;
    bool feasible = true;
};

class Grid {
  public:
    explicit Grid(Hints hints) noexcept : hints_(hints) {}

    /// Those built on the user's bandwidth come first.
    [[nodiscard]] std::size_t hinted() const noexcept {
        return hints_.edge > 0 ? std::size(kHintedDecibels) : 0;
    }
    [[nodiscard]] std::size_t size() const noexcept {
        return hinted() + kLowpass + kTilted + kBandpass;
    }

    [[nodiscard]] Opening operator[](std::size_t index) const noexcept {
        if (index < hinted()) return design(0, hints_.edge, kHintedDecibels[index]);
        index -= hinted();
        if (index < kLowpass) {
            return design(0, kEdges[index % std::size(kEdges)],
                          kLowpassDecibels[index / std::size(kEdges)]);
        }
        index -= kLowpass;
        if (index < kTilted) {
            return design(0, kTiltedEdges[index % std::size(kTiltedEdges)],
                          kTiltedDecibels[index / std::size(kTiltedEdges)], true);
        }
        index -= kTilted;
        // Bands of width 1/2, 1/4 and 1/8 that overlap by half: 2, 6 and 14 of them.
        const std::size_t place = index % kBands;
        const double width = place < 2 ? 0.5 : (place < 8 ? 0.25 : 0.125);
        const double low =
            width / 2 *
            static_cast<double>(place < 2 ? place + 1 : (place < 8 ? place - 1 : place - 7));
        return design(low, low + width, kBandpassDecibels[index / kBands]);
    }

  private:
    /// Signal-to-noise ratios, the likeliest first.
    static constexpr double kHintedDecibels[] = {46, 38, 54, 30, 62, 22, 70, 14, 78, 86, 94, 102};
    static constexpr double kLowpassDecibels[] = {40, 28, 52, 64, 16, 76, 92};
    static constexpr double kBandpassDecibels[] = {34, 20, 50};
    static constexpr double kEdges[] = {0.265, 0.135, 0.35, 0.06, 0.53, 0.19, 0.43, 0.02, 0.7};
    /// Most natural signals fall off towards the edge of their band.
    static constexpr double kTiltedEdges[] = {0.43, 0.33, 0.56, 0.22, 0.75};
    static constexpr double kTiltedDecibels[] = {42, 30, 54};
    static constexpr std::size_t kTilted = std::size(kTiltedEdges) * std::size(kTiltedDecibels);
    static constexpr std::size_t kBands = 22;
    static constexpr std::size_t kLowpass = std::size(kEdges) * std::size(kLowpassDecibels);
    static constexpr std::size_t kBandpass = kBands * std::size(kBandpassDecibels);

    /// The prediction error of every model, in steps: a margin of 3.6.
    static constexpr double kError = 0.14;

    /// About how many paths are plausible after the first samples.
    static double openings(const Model& model) noexcept {
        constexpr double typical_width = 4.13;  // of a Gaussian, in deviations: sqrt(2 pi e)
        double count = 1;
        for (std::size_t m = 0; m <= model.order; ++m) {
            const double choices = typical_width * std::sqrt(model.variance[m]);
            if (choices < 1) break;
            count *= choices;
        }
        return count;
    }

    [[nodiscard]] Opening design(double low, double high, double decibels,
                                 bool tilted = false) const noexcept {
        constexpr double comfortable = 600, hopeless = 1e5;
        Opening opening;
        opening.band = {low, high, std::pow(10, decibels / 10), 1, tilted};
        opening.feasible = hints_.edge == 0 || low < hints_.edge;
        if (!opening.feasible) return opening;
        opening.model = opening.band.lattice<kTaps>(kSearchOrder, 1);
        const double gain = square(kError) / opening.model.error_variance();
        opening.band.power *= gain;
        opening.band.noise *= gain;
        for (double& variance : opening.model.variance) variance *= gain;
        const bool may_difference = low == 0 && high < (tilted ? 0.6 : 0.4);
        while (may_difference && openings(opening.model) > comfortable &&
               opening.differences < BandModel::kMostDifferences) {
            opening.model = opening.band.lattice<kTaps>(kSearchOrder, ++opening.differences);
        }
        opening.feasible = openings(opening.model) < hopeless;
        return opening;
    }

    Hints hints_;
};

/// Shares the grid out among windows. Near the limit a start needs luck as much as the right
/// model, so it pays to try the user's bandwidth in many windows, and the rest a few at a time.
class Turns {
  public:
    static constexpr std::size_t kNone = static_cast<std::size_t>(-1);

    /// With no bandwidth given, a window gets `batch` models.
    Turns(const Grid& grid, std::size_t batch) noexcept
        : hinted_(grid.hinted()),
          others_(grid.size() - hinted_),
          batch_(std::min(batch, others_)) {}

    void start_over() noexcept { next_hinted_ = next_other_ = 0; }

    void open_window() noexcept { tried_ = 0; }

    /// The next model for this window, if any. `satisfied` says that one has worked already.
    std::size_t next(bool satisfied) noexcept {
        constexpr std::size_t beside_hint = 3;
        const std::size_t turn = tried_++;
        // Credit may run out within a window, so each one resumes where the last left off.
        if (turn < hinted_) return next_hinted_++ % hinted_;
        if (hinted_ > 0 && (satisfied || turn >= hinted_ + beside_hint)) return kNone;
        return hinted_ > 0 || turn < batch_ ? hinted_ + next_other_++ % others_ : kNone;
    }

  private:
    std::size_t hinted_, others_, batch_;
    std::size_t tried_ = 0, next_hinted_ = 0, next_other_ = 0;
};

}  // namespace unmod::detail
