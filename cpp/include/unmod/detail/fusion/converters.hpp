// Converters that watch one signal. The one of the largest step leads, and a count is its count.
//
// A count that is off by k makes each other converter disagree by k times the ratio of the steps,
// modulo 1. Everything that the others add comes from that.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/track.hpp"
#include "unmod/fuse_settings.hpp"

namespace unmod::detail {

/// One value for each converter but the leader, in that converter's own steps.
struct Disagreement {
    double parts[kMostOthers] = {};

    [[nodiscard]] double energy() const noexcept {
        double sum = 0;
        for (const double part : parts) sum += square(part);
        return sum;
    }
    void add(const Disagreement& other, double gain) noexcept {
        for (std::size_t i = 0; i < kMostOthers; ++i) parts[i] += gain * other.parts[i];
    }
};

template <class T>
struct Converters {
    const T* samples;  ///< the leader's
    double step;
    Index length;
    std::size_t leader;
    SideInformation<T> side;

    /// `folded` has a row of `size` samples for each converter.
    Converters(const FuseSettings& settings, const T* folded, std::size_t size) noexcept
        : length(to_index(size)) {
        const double* const thresholds = settings.thresholds;
        leader =
            to_size(std::max_element(thresholds, thresholds + settings.converters) - thresholds);
        samples = folded + leader * size;
        step = 2 * thresholds[leader];
        for (std::size_t row = 0; row < settings.converters; ++row) {
            if (row == leader) continue;
            side.others[side.count++] = {folded + row * size, 0.5 / thresholds[row],
                                         thresholds[leader] / thresholds[row]};
        }
        // Narrow enough to tell neighbouring counts apart, and wide enough for much noise.
        constexpr double widest = 0.05, narrowest = 0.002;
        side.spread = static_cast<float>(
            std::clamp(std::sqrt(shifted({}, 1).energy()) / 4, narrowest, widest));
    }

    /// Of the other converter `i`.
    [[nodiscard]] std::size_t row(std::size_t i) const noexcept { return i < leader ? i : i + 1; }

    [[nodiscard]] double sample(Index n) const noexcept { return static_cast<double>(samples[n]); }

    [[nodiscard]] bool all_present(Index n) const noexcept {
        bool present = usable(sample(n) / step);
        for (std::size_t i = 0; i < side.count; ++i)
            present = present &&
                      usable(static_cast<double>(side.others[i].samples[n]) * side.others[i].scale);
        return present;
    }

    /// What is left of `before` once the count has risen by `counts`.
    [[nodiscard]] Disagreement shifted(Disagreement before, Index counts) const noexcept {
        for (std::size_t i = 0; i < side.count; ++i)
            before.parts[i] =
                wrap(before.parts[i] - static_cast<double>(counts) * side.others[i].ratio);
        return before;
    }

    /// At sample n, if the leader has that `count` and the others read high by `bias`.
    [[nodiscard]] Disagreement residual(Index n, Index count,
                                        const Disagreement& bias) const noexcept {
        Disagreement phases;
        for (std::size_t i = 0; i < side.count; ++i) {
            const auto& other = side.others[i];
            phases.parts[i] =
                (static_cast<double>(other.samples[n]) - sample(n)) * other.scale - bias.parts[i];
        }
        return shifted(phases, count);
    }

    /// How far the mean of all converters lies above the leader, in the signal's units.
    [[nodiscard]] double mean_above(const Disagreement& others) const noexcept {
        double sum = 0;
        for (std::size_t i = 0; i < side.count; ++i) sum += others.parts[i] / side.others[i].scale;
        return sum / static_cast<double>(side.count + 1);
    }
};

}  // namespace unmod::detail
