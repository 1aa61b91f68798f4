// Reads several converters as one of a wider range, as a vernier does. Where the noise is small
// enough, each sample's disagreement gives the count modulo some period, with no help from time.
// For a whole ratio of steps this is the Chinese remainder theorem. For any other, the periods are
// those of the ratio's best rational approximations.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>

#include "unmod/detail/fusion/converters.hpp"

namespace unmod::detail {

template <class T>
class Vernier {
  public:
    /// A reading tries every count in the period, so this bounds its time.
    static constexpr Index kLongestPeriod = 1024;

    /// Finds the longest period that the samples bear.
    explicit Vernier(const Converters<T>& converters) noexcept : converters_(converters) {
        // Ratios such as 1.1 are whole only to rounding.
        constexpr double none = 1e-12;
        double closest = 1;  // the least energy of a disagreement within the period
        for (Index period = 1; period <= kLongestPeriod && closest > none; ++period) {
            const Disagreement drift = converters.shifted({}, period - 1);
            for (std::size_t i = 0; i < converters.side.count; ++i)
                drifts_[i][period - 1] = static_cast<float>(drift.parts[i]);
            const double energy = converters.shifted({}, period).energy();
            if (energy >= closest - none) continue;
            Scale scale{period};
            if (is_legible(scale, closest)) {
                scale_ = scale;
                whole_ = energy <= none;
            }
            closest = energy;
        }
    }

    /// 0 if the converters are too noisy to be read so.
    [[nodiscard]] Index period() const noexcept { return scale_.period; }
    /// Whether counts a period apart agree exactly, so that the converters hold nothing more.
    [[nodiscard]] bool whole() const noexcept { return whole_; }

    /// The mean of the converters at sample n, folded at the period. NaN if one is missing.
    [[nodiscard]] T read(Index n) const noexcept {
        if (!converters_.all_present(n)) return std::numeric_limits<T>::quiet_NaN();
        const Index count = nearest(n, scale_);
        const double value = converters_.sample(n) + converters_.step * static_cast<double>(count) +
                             converters_.mean_above(converters_.residual(n, count, scale_.bias));
        const double range = converters_.step * static_cast<double>(scale_.period);
        return static_cast<T>(range * wrap(value / range));
    }

  private:
    struct Scale {
        Index period = 0;
        Disagreement bias = {};
    };

    /// The count in the period around zero that agrees best.
    [[nodiscard]] Index nearest(Index n, const Scale& scale) const noexcept {
        const Index lowest = nearest_count(0.5 - static_cast<double>(scale.period) / 2 -
                                           converters_.sample(n) / converters_.step);
        const Disagreement start = converters_.residual(n, lowest, scale.bias);
        float energies[kLongestPeriod];
        std::fill_n(energies, scale.period, 0.0F);
        for (std::size_t i = 0; i < converters_.side.count; ++i) {
            const auto phase = static_cast<float>(start.parts[i]);
            for (Index k = 0; k < scale.period; ++k)
                energies[k] += square(wrap(phase + drifts_[i][k]));
        }
        return lowest + (std::min_element(energies, energies + scale.period) - energies);
    }

    /// Fits the bias to samples from all over the record, and says whether they then lie close to
    /// marks whose squared distance apart is `spacing`. Half of uniform residuals lie within 0.27
    /// of that distance. With 98% there, noise reaches the wrong mark once in 10^5 samples.
    bool is_legible(Scale& scale, double spacing) const noexcept {
        constexpr Index most = 512, fewest_to_fit = 16;
        constexpr int rounds = 4;
        constexpr double close = 0.27, share = 0.98;
        // An odd stride is less likely to lock to the signal.
        const Index stride = converters_.length / most | 1;
        double agreeing = 0, all = 0;
        for (int round = converters_.length < fewest_to_fit ? rounds - 1 : 0; round < rounds;
             ++round) {
            Disagreement sum;
            agreeing = all = 0;
            // One sample is on a mark, whereas the mean of many may lie between two.
            for (Index n = 0; n < converters_.length && (round > 0 || all < 1); n += stride) {
                if (!converters_.all_present(n)) continue;
                const Disagreement residual =
                    converters_.residual(n, nearest(n, scale), scale.bias);
                sum.add(residual, 1);
                agreeing += residual.energy() < square(close) * spacing ? 1 : 0;
                ++all;
            }
            if (round + 1 < rounds && all > 0) scale.bias.add(sum, 1 / all);
        }
        return all > 0 && agreeing >= share * all;
    }

    const Converters<T>& converters_;
    float drifts_[kMostOthers][kLongestPeriod] = {};
    Scale scale_;
    bool whole_ = false;
};

}  // namespace unmod::detail
