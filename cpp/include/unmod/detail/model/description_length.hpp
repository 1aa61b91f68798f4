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
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// The width of the uniform density that has a unit Gaussian's entropy: sqrt(2 pi e).
inline constexpr double kGaussianWidth = 4.133;

/// Each code suits some kind of signal, and the shortest counts.
template <class T>
class DescriptionLength {
  public:
    static constexpr std::size_t kLongest = 512;

    /// Of `0 < count <= kLongest` differences, in steps.
    static double of(const double* differences, std::size_t count,
                     const Kernels<T>& kernels) noexcept {
        return DescriptionLength(differences, count, kernels).shortest();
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

        void add(const float* densities, std::size_t n, double slope) noexcept {
            using tuning::kSwitchingRate;
            const float rate = surprises_ / (static_cast<float>(n) + tuning::kSamplesASurprise / 2);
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
                weight_[i] = (1 - kSwitchingRate) * inverse * share[i] + kSwitchingRate * even_[i];
            likelihood_ *= static_cast<double>(density);
            if (likelihood_ > 1e100 || likelihood_ < 1e-100)
                cost_ -= std::log(std::exchange(likelihood_, 1));
        }

        [[nodiscard]] double nats() const noexcept { return cost_ - std::log(likelihood_); }

      private:
        float weight_[kParts] = {}, even_[kParts] = {}, surprises_ = 0.5F;
        double likelihood_ = 1, cost_ = 0;
    };

    DescriptionLength(const double* differences, std::size_t count,
                      const Kernels<T>& kernels) noexcept
        : differences_(differences),
          count_(count),
          size_(static_cast<double>(count)),
          parameter_(std::log(size_) / 2),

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
        return best;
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
        const Model model = Burg<T>::fit({differences_, count_},
                                         std::min(tuning::kScoreOrder, count_ / 4), kernels_);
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
    /// So it gets a flat density, tilted towards the least slope.
    [[nodiscard]] double code_errors(double overhead) const noexcept {
        using namespace tuning;
        constexpr auto least = static_cast<float>(kLeastVariance);
        constexpr float remote = 1e6F;  // in variances; it keeps densities clear of subnormals
        float variance[kParts], energy[kParts], density[kParts];
        for (std::size_t i = 0; i < kParts; ++i)
            variance[i] = static_cast<float>(opening_variance(errors_[i % kPredictorCount]));
        Code plain(kPolynomials), with_burg(kPredictorCount);

        for (std::size_t n = 0; n < count_; ++n) {
            const double slope = square(differences_[n]);

            for (std::size_t i = 0; i < kPredictorCount; ++i)
                energy[i] = energy[kPredictorCount + i] = square(static_cast<float>(errors_[i][n]));
            for (std::size_t i = 0; i < kParts; ++i)
                density[i] = student(std::min(energy[i], remote * variance[i]), variance[i]);
            plain.add(density, n, slope);
            with_burg.add(density, n, slope);
            for (std::size_t i = 0; i < kPredictorCount; ++i) {
                float &calm = variance[i], &burst = variance[kPredictorCount + i];
                calm = std::max(calm + kCalmPace * (std::min(energy[i], kCalmClip * calm) - calm),
                                least);
                burst = std::max(burst + kBurstPace * (energy[i] - burst), least);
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

    const Kernels<T>& kernels_;
    double errors_[kPolynomials + 1][kLongest];
};

}  // namespace unmod::detail
