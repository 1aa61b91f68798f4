// The centre of a run, from a second-order model of its values x:
//     x[n - lag] + x[n + lag] - 2 centre = c (x[n] - centre).
// A tone obeys that exactly, so a fraction of its period gives its centre. So does a decay, with
// c > 2, whose centre is where it comes to rest. For noise, c is 0 and the centre is the mean. A
// trend has c = 2, and no centre.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/numeric.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// An estimate and its variance: mostly of the mean about which a signal moves, in steps.
struct Centre {
    /// The variance of one that is not known.
    static constexpr double kUnknown = 1e12;

    double mean = 0, variance = kUnknown;

    /// Whether it lies five deviations from 0.
    [[nodiscard]] bool is_sharp() const noexcept { return square(mean) > 25 * variance; }

    /// Takes in a second estimate. As far as the two disagree, the result is no surer.
    void combine(Centre other) noexcept {
        const double gain = variance / (variance + other.variance), gap = other.mean - mean;
        mean += gain * gap;
        variance = gain * other.variance + gain * (1 - gain) * square(gap) / 2;
    }
};

/// The least-squares fit at one lag: bend = pull (centre - x), where bend is the second difference
/// and pull is 2 - c.
struct Arc {
    double lag = 0;  ///< in samples; 0 if there is no fit
    double mean = 0, mean_bend = 0, pull = 0;
    double bend_variance = 0, pull_variance = 0;

    /// Of `count` values that lie `spacing` samples apart, at a lag of `step` of them.
    static Arc fit(const double* values, std::size_t count, std::size_t step,
                   double spacing) noexcept {
        const auto rows = static_cast<double>(count - 2 * step);
        const auto bend = [&](std::size_t n) {
            return values[n - step] - 2 * values[n] + values[n + step];
        };
        Arc arc{static_cast<double>(step) * spacing};
        for (std::size_t n = step; n + step < count; ++n) {
            arc.mean += values[n] / rows;
            arc.mean_bend += bend(n) / rows;
        }
        // Values that never change have a pull of 2, as noise has.
        constexpr double tiny = 1e-12;
        double spread = tiny, cross = -2 * tiny, bends = 4 * tiny;
        for (std::size_t n = step; n + step < count; ++n) {
            spread += square(values[n] - arc.mean);
            cross += (values[n] - arc.mean) * (bend(n) - arc.mean_bend);
            bends += square(bend(n) - arc.mean_bend);
        }
        arc.pull = -cross / spread;
        // Rows a lag apart share values, so that many count as one.
        const double misfit =
            std::max(bends + arc.pull * cross, tiny) / (rows - 2) * static_cast<double>(2 * step);
        arc.bend_variance = misfit / rows;
        arc.pull_variance = misfit / spread;
        return arc;
    }

    [[nodiscard]] Centre centre() const noexcept { return centre_for(pull, pull_variance); }

    /// The square of the frequency, in radians a sample, if the lag is a small part of a period.
    [[nodiscard]] Centre pace() const noexcept {
        if (lag == 0 || !(pull < 1)) return {};
        const double scale = (1 + pull / 12) / square(lag);
        return {pull * scale, pull_variance * square(scale)};
    }

    /// At a `common` pace, if its own allows for that.
    [[nodiscard]] Centre centre_at(Centre common) const noexcept {
        const Centre own = pace();
        common.variance += square(tuning::kPaceTolerance * common.mean);
        if (own.variance >= Centre::kUnknown || !common.is_sharp() ||
            square(own.mean - common.mean) > 9 * (own.variance + common.variance))
            return {};
        const double angle = common.mean * square(lag);
        return centre_for(angle * (1 - angle / 12), common.variance * square(square(lag)));
    }

  private:
    [[nodiscard]] Centre centre_for(double strength, double variance) const noexcept {
        if (!(std::abs(strength) > 0)) return {};
        const double offset = mean_bend / strength;
        const double own = (bend_variance + square(offset) * variance) / square(strength);
        return own < Centre::kUnknown ? Centre{mean + offset, own + tuning::kLeastCentreVariance}
                                      : Centre{};
    }
};

/// Of `count` values that lie `spacing` samples apart, at the lag that gives the least variance.
/// `longest` gets the fit at the longest lag.
inline Centre fit_centre(const double* values, std::size_t count, double spacing,
                         Arc& longest) noexcept {
    constexpr std::size_t fewest_rows = 6;  // two parameters, and enough left to show the misfit
    Centre best;
    for (std::size_t step = 1; count >= 2 * step + std::max(fewest_rows, step); step *= 2) {
        longest = Arc::fit(values, count, step, spacing);
        if (longest.centre().variance < best.variance) best = longest.centre();
    }
    return best;
}

}  // namespace unmod::detail
