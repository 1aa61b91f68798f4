// The score that decides between whole answers: the nats needed to code the unfolded samples, the
// model's own cost included. Uniform noise within one step costs 0, so less is better.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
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
    /// A level that holds, a slope that holds, and a curvature that holds. Burg's model is last.
    static constexpr std::size_t kPolynomials = 3, kPredictorCount = kPolynomials + 1;
    /// Each predictor at its calm scale, and then each at the other.
    static constexpr std::size_t kParts = 2 * kPredictorCount;

    /// One mixture's weights, and what it has paid so far.
    class Code {
      public:
        explicit Code(std::size_t predictors) noexcept {
            for (std::size_t i = 0; i < kParts; ++i)
                weight_[i] = even_[i] =
                    i % kPredictorCount < predictors ? 0.5F / static_cast<float>(predictors) : 0;
        }

        void add(const float* densities, std::size_t n, double slope, bool outruns) noexcept {
            constexpr float switching = 0.02F;
            constexpr float prior_samples = 32;  // in which half a surprise is expected
            const float rate = surprises_ / (static_cast<float>(n) + prior_samples);
            const float flat = rate / static_cast<float>(1 + slope);
            float share[kParts], pairs[kPredictorCount];
            for (std::size_t i = 0; i < kParts; ++i)
                share[i] = weight_[i] * ((1 - rate) * densities[i] + flat);
            for (std::size_t i = 0; i < kPredictorCount; ++i)
                pairs[i] = share[i] + share[kPredictorCount + i];
            const float density = (pairs[0] + pairs[1]) + (pairs[2] + pairs[3]),
                        inverse = 1 / density;
            surprises_ += flat * inverse;
            for (std::size_t i = 0; i < kParts; ++i)
                weight_[i] = (1 - switching) * inverse * share[i] + switching * even_[i];
            double& likelihood = likelihood_[outruns ? 1 : 0];
            likelihood *= static_cast<double>(density);
            if (likelihood > 1e100 || likelihood < 1e-100)
                cost_[outruns ? 1 : 0] -= std::log(std::exchange(likelihood, 1));
        }

        [[nodiscard]] double nats() const noexcept {
            constexpr double outrunning_share = 0.75;
            const double outrunning = cost_[1] - std::log(likelihood_[1]);
            return cost_[0] - std::log(likelihood_[0]) +
                   (outrunning < 0 ? outrunning_share * outrunning : outrunning);
        }

      private:
        float weight_[kParts] = {}, even_[kParts] = {}, surprises_ = 0.5F;
        double likelihood_[2] = {1, 1}, cost_[2] = {};
    };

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
        return code_errors(overhead);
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
        std::transform(taps, taps + order, taps, std::negate<>());
        taps[order] = 1;
        kernels_.doubles.correlate(taps, order + 1, differences_, count_ - order, errors + order);
        return parameter_ * static_cast<double>(order);
    }

    /// Codes the samples by a mixture that can switch among the polynomials, or among those and
    /// Burg's model, which costs an `overhead`. Each has Student's t at two scales: the calm one,
    /// and one that follows a burst.
    ///
    /// An isolated surprise (a corner, a step, a splice) says nothing of its own whole-step part.
    /// So it gets a flat density, tilted towards the least slope. That makes a slope and its alias
    /// tie, and the tie is broken so: a slope over half a step that begins at a corner earns only
    /// part of its gain.
    [[nodiscard]] double code_errors(double overhead) const noexcept {
        constexpr float slow = 1.0F / 16, fast = 0.4F, least = static_cast<float>(kLeastVariance);
        constexpr float clip = 6;       // in variances, on what the calm scale learns from
        constexpr float remote = 1e6F;  // in variances; it keeps densities clear of subnormals
        float variance[kParts], energy[kParts], density[kParts];
        for (std::size_t i = 0; i < kParts; ++i)
            variance[i] = static_cast<float>(opening_variance(errors_[i % kPredictorCount]));
        Code plain(kPolynomials), with_burg(kPredictorCount);
        bool outruns = false;  // numpy.unwrap, if that began at a corner
        for (std::size_t n = 0; n < count_; ++n) {
            const double slope = square(differences_[n]);
            const double* const changes = errors_[1] + n;
            if (n == 0 || slope <= 0.25 || square(differences_[n - 1]) <= 0.25) {
                outruns =
                    folds_ && slope > 0.25 &&
                    (n == 0 || n + 1 == count_ || is_corner(changes[-1], changes[0], changes[1]));
            }
            for (std::size_t i = 0; i < kPredictorCount; ++i)
                energy[i] = energy[kPredictorCount + i] = square(static_cast<float>(errors_[i][n]));
            for (std::size_t i = 0; i < kParts; ++i)
                density[i] = student(std::min(energy[i], remote * variance[i]), variance[i]);
            plain.add(density, n, slope, outruns);
            with_burg.add(density, n, slope, outruns);
            for (std::size_t i = 0; i < kPredictorCount; ++i) {
                float &calm = variance[i], &burst = variance[kPredictorCount + i];
                calm = std::max(calm + slow * (std::min(energy[i], clip * calm) - calm), least);
                burst = std::max(burst + fast * (energy[i] - burst), least);
            }
        }
        return parameter_ + std::min(plain.nats(), overhead + with_burg.nats());
    }

    /// Twice the median square is near a Gaussian's variance, and a surprise does not move it.
    static double opening_variance(const double* errors) noexcept {
        double squares[kFewest];
        std::transform(errors + kPolynomials, errors + kPolynomials + kFewest, squares,
                       square<double>);
        std::nth_element(squares, squares + kFewest / 2, squares + kFewest);
        return 2 * squares[kFewest / 2] + kLeastVariance;
    }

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
