// The score that decides between whole answers: the nats needed to code the unfolded samples, the
// model's own cost included. Uniform noise within one step costs 0, so less is better.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>

#include "unmod/detail/model/burg.hpp"

namespace unmod::detail {

/// A runner-up within this many nats, one chance in a hundred, contests the winner.
inline constexpr double kClearLead = 4.6;

/// A lead that stands even where many tests were made.
inline constexpr double kWideLead = 2 * kClearLead;

/// The width of the uniform density that has a unit Gaussian's entropy: sqrt(2 pi e).
inline constexpr double kGaussianWidth = 4.133;

/// Whether the slope changes at once, given the changes before, at and after a sample.
inline bool is_corner(double before, double change, double after) noexcept {
    constexpr double clearly = 2.5;  // noise alone passes about one time in twelve
    return std::abs(change) > clearly * std::max(std::abs(before), std::abs(after));
}

/// Each code suits some kind of signal, and the shortest counts.
template <class T>
class DescriptionLength {
  public:
    static constexpr std::size_t kLongest = 512;

    /// Of `0 < count <= kLongest` differences, in steps. `folds` is false if no count changes.
    static double of(const double* differences, std::size_t count, bool folds,
                     const Kernels<T>& kernels) noexcept {
        return DescriptionLength(differences, count, folds, kernels).shortest();
    }

  private:
    DescriptionLength(const double* differences, std::size_t count, bool folds,
                      const Kernels<T>& kernels) noexcept
        : differences_(differences),
          count_(count),
          size_(static_cast<double>(count)),
          parameter_(std::log(size_) / 2),
          folds_(folds),
          kernels_(kernels) {}

    double shortest() noexcept {
        double level = 0, low = 0, high = 0, sum = 0, energy = 0, steepest = 0;
        for (std::size_t n = 0; n < count_; ++n) {
            level += differences_[n];
            low = std::min(low, level);
            high = std::max(high, level);
            sum += level;
            energy += square(level);
            steepest = std::max(steepest, std::abs(differences_[n]));
        }
        const double variance = std::max(0.0, energy / (size_ + 1) - square(sum / (size_ + 1)));
        // With no memory: a walk of bounded steps, or noise that is bounded or Gaussian.
        const double width =
            std::min({2 * steepest, high - low, kGaussianWidth * std::sqrt(variance)});
        double best = size_ * std::log(width + std::sqrt(kLeastVariance)) + 2 * parameter_;

        if (count_ >= kFewest + kPolynomials) best = std::min(best, predictive());
        return best + std::log1p(variance);  // a tie goes to the smaller signal
    }

    double predictive() noexcept {
        std::copy_n(differences_, count_, errors_[0]);
        for (std::size_t order = 1; order < kPolynomials; ++order) {
            std::adjacent_difference(errors_[order - 1], errors_[order - 1] + count_,
                                     errors_[order]);
            std::copy_n(errors_[order - 1], order, errors_[order]);
        }
        const double overhead = fit_burg(errors_[kPolynomials]);
        return std::min(code_errors(kPolynomials), overhead + code_errors(kPolynomials + 1));
    }

    /// Writes the errors of Burg's model at its best order, and returns the cost of that model. The
    /// first samples have only the lower orders to go on.
    double fit_burg(double* errors) const noexcept {
        constexpr std::size_t highest = 24;
        const Model model =
            Burg<T>::fit({differences_, count_}, std::min(highest, count_ / 4), kernels_);
        std::size_t order = 0;
        const auto length = [&](std::size_t m) {
            return size_ / 2 * std::log(model.variance[m]) + parameter_ * static_cast<double>(m);
        };
        for (std::size_t m = 1; m <= model.order; ++m)
            order = length(m) < length(order) ? m : order;
        double taps[kLongTaps];
        for (std::size_t n = 0; n < order; ++n) {
            errors[n] = differences_[n];
            for (std::size_t j = 0; j < n; ++j) errors[n] -= taps[j] * differences_[n - 1 - j];
            step_up(taps, n, model.reflection[n]);
        }
        std::reverse(taps, taps + order);
        for (std::size_t n = order; n < count_; ++n)
            errors[n] =
                differences_[n] - kernels_.dot_double(taps, differences_ + n - order, order);
        return parameter_ * static_cast<double>(order);
    }

    /// Codes the samples by a mixture that can switch among the first `predictors`. Each has
    /// Student's t at two scales: the calm one, and one that follows a burst.
    ///
    /// An isolated surprise (a corner, a step, a splice) says nothing of its own whole-step part.
    /// So it gets a flat density, tilted towards the least slope. That makes a slope and its alias
    /// tie, and the tie is broken so: a slope over half a step that begins at a corner earns only
    /// part of its gain.
    [[nodiscard]] double code_errors(std::size_t predictors) const noexcept {
        constexpr double slow = 1.0 / 16, fast = 0.4, switching = 0.02, outrunning_share = 0.75;
        constexpr double clip = 6;            // in variances, on what the calm scale learns from
        constexpr double prior_samples = 32;  // in which half a surprise is expected
        const std::size_t parts = 2 * predictors;
        const double even = 1 / static_cast<double>(parts);
        double variance[2 * kPolynomials + 2], weight[2 * kPolynomials + 2],
            share[2 * kPolynomials + 2];
        for (std::size_t i = 0; i < parts; ++i) variance[i] = opening_variance(errors_[i / 2]);
        std::fill_n(weight, parts, even);
        std::size_t side = 0;  // 1 while it outruns numpy.unwrap, if that began at a corner
        double surprises = 0.5, likelihood[2] = {1, 1}, cost[2] = {parameter_, 0};
        for (std::size_t n = 0; n < count_; ++n) {
            const double slope = square(differences_[n]);
            const double rate = surprises / (static_cast<double>(n) + prior_samples);
            const double flat = rate / (1 + slope);
            double density = 0;
            for (std::size_t i = 0; i < parts; ++i) {
                share[i] = weight[i] *
                           ((1 - rate) * student(square(errors_[i / 2][n]), variance[i]) + flat);
                density += share[i];
            }
            surprises += flat / density;
            for (std::size_t i = 0; i < parts; ++i)
                weight[i] = (1 - switching) * share[i] / density + switching * even;
            for (std::size_t i = 0; i < parts; i += 2) {
                const double energy = square(errors_[i / 2][n]);
                double &calm = variance[i], &burst = variance[i + 1];
                calm =
                    std::max(calm + slow * (std::min(energy, clip * calm) - calm), kLeastVariance);
                burst = std::max(burst + fast * (energy - burst), kLeastVariance);
            }
            const double* const changes = errors_[1] + n;
            if (n == 0 || slope <= 0.25 || square(differences_[n - 1]) <= 0.25) {
                const bool at_corner =
                    n == 0 || n + 1 == count_ || is_corner(changes[-1], changes[0], changes[1]);
                side = folds_ && slope > 0.25 && at_corner ? 1 : 0;
            }
            likelihood[side] *= density;
            if (likelihood[side] > 1e100 || likelihood[side] < 1e-100)
                cost[side] -= std::log(std::exchange(likelihood[side], 1));
        }
        const double outrunning = cost[1] - std::log(likelihood[1]);
        return cost[0] - std::log(likelihood[0]) +
               (outrunning < 0 ? outrunning_share * outrunning : outrunning);
    }

    /// Twice the median square is near a Gaussian's variance, and a surprise does not move it.
    static double opening_variance(const double* errors) noexcept {
        double squares[kFewest];
        std::transform(errors + kPolynomials, errors + kPolynomials + kFewest, squares,
                       square<double>);
        std::nth_element(squares, squares + kFewest / 2, squares + kFewest);
        return 2 * squares[kFewest / 2] + kLeastVariance;
    }

    /// A level that holds, a slope that holds, and a curvature that holds.
    static constexpr std::size_t kPolynomials = 3;
    /// Errors that it takes to guess a scale.
    static constexpr std::size_t kFewest = 9;

    const double* differences_;
    std::size_t count_;
    double size_, parameter_;
    bool folds_;
    const Kernels<T>& kernels_;
    double errors_[kPolynomials + 1][kLongest];
};

/// The code for a spectral line at a known frequency, above a continuum. Answers that differ by a
/// periodic pattern differ only in such lines, so the rest of their lengths cancels.
struct LineCode {
    /// Most signals have no line at a given fraction of the sample rate.
    static constexpr double kPresenceCost = 5;

    double continuum = 0;   ///< the mean power in the bins around it
    double freedom = 1;     ///< how many independent bins that is
    double gain = 1;        ///< from power in the differences to the signal's squared amplitude
    bool real = false;      ///< at 0 or at the Nyquist frequency, it has no phase
    bool expected = false;  ///< the signal has a peak of its own there

    /// Whether the continuum alone gets to `power` under once in 10^5.
    [[nodiscard]] bool stands_out(double power) const noexcept { return power > 25 * continuum; }

    [[nodiscard]] double length(double power) const noexcept {
        // Among ever larger amplitudes, some pattern always cancels a line by luck. In steps.
        constexpr double usual_amplitude = 20;
        const double ratio = power / continuum;
        // The continuum is measured on few bins, so noise above it follows Student's t.
        const double as_noise = (freedom + 1) * std::log1p(ratio / freedom);
        const double as_line =
            std::log1p(ratio) + 2 * std::log1p(gain * power / square(usual_amplitude));
        const double weight = real ? 0.5 : 1;
        return std::min(weight * as_noise, weight * as_line + (expected ? 0 : kPresenceCost));
    }
};

}  // namespace unmod::detail
