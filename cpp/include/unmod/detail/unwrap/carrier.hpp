// A smooth phase in white noise, such as a weak or fading carrier's. numpy.unwrap compares each
// sample with one noisy neighbour. This compares it with the mean of many:
//     reference[n] = theta[n] + arg of the sum over m != n of  decay^|m - n| w[m] e^(i (x[m] -
//     theta[m])),
// where w are the weights, and theta is the integral of the local frequency.
//
// Leaving the sample out makes its residual a fair test. The model holds only if a long mean
// predicts better than the nearest neighbours do, and no stretch of residuals betrays a real jump.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <numeric>

#include "unmod/detail/unwrap/phases.hpp"
#include "unmod/detail/unwrap/segment.hpp"

namespace unmod::detail {

class Carrier {
  public:
    /// Returns whether the model holds on a segment, whose wrapped `phases` are given.
    template <class T>
    bool fit(const Phases<T>& row, const Segment& segment, const float* phases) noexcept {
        kernels_ = &row.kernels->phases;
        size_ = segment.size();
        padded_ = segment.padded();
        if (!weigh(row.weights == nullptr ? nullptr : row.weights + segment.seen.first, phases))
            return false;
        if (!find_frequency(row.weights != nullptr)) return false;
        const std::size_t lane = cross_validate();
        if (lane == 0) return false;
        trace_reference(lane);
        return has_no_jump();
    }

    /// Of sample n of the segment: its weight over the mean, which is 0 if it is missing,
    [[nodiscard]] float weight(std::size_t n) noexcept { return weights_[n]; }
    /// how far it lies from the reference,
    [[nodiscard]] float residual(std::size_t n) noexcept {
        return wrap(phases_[n] - reference_[n]);
    }
    /// the unwrapped reference,
    [[nodiscard]] float reference(std::size_t n) noexcept { return reference_[n]; }
    /// and whether the neighbours agree on that.
    [[nodiscard]] bool coherent(std::size_t n) const noexcept { return coherent_[n]; }

  private:
    static constexpr std::size_t kLanes = std::size(tuning::kCarrierDecays);
    /// The frequency is taken as constant for this long.
    static constexpr std::size_t kStep = 8;
    using Steps = float[Segment::kLongest / kStep + kPhaseLanes];

    /// A complex sum for each decay.
    struct Sums {
        float real[kLanes], imag[kLanes];
    };

    template <class T>
    bool weigh(const T* weights, const float* phases) noexcept {
        const T largest = weights == nullptr ? 1 : *std::max_element(weights, weights + size_);
        if (!(largest > 0)) return false;
        for (std::size_t n = 0; n < size_; ++n) {
            const float own = weights == nullptr ? 1 : static_cast<float>(weights[n] / largest);
            // The floor keeps products clear of subnormal numbers.
            weights_[n] = std::isnan(phases[n]) ? 0 : std::max(own, 1e-6F);
            phases_[n] = std::isnan(phases[n]) ? 0 : phases[n];
        }
        weights_.surround(size_, 0);
        phases_.surround(size_, 0);
        count_ = static_cast<float>(
            std::count_if(weights_.data(), weights_.data() + size_, [](float w) { return w > 0; }));
        if (count_ < static_cast<float>(tuning::kShortestCarrier)) return false;
        if (weights == nullptr) return true;
        const float scale =
            count_ / std::accumulate(weights_.data(), weights_.data() + size_, 0.0F);
        for (std::size_t n = 0; n < size_; ++n) weights_[n] *= scale;
        return true;
    }

    /// Roughly from each sample and the one before, and then from the sums over each step. That is
    /// done quickly to catch what the first missed, and again slowly once its noise is smoothed
    /// away. It leaves theta in `reference_`, and the phasors turned back by it. Returns false if
    /// the frequency passes half a turn a sample, which is for the search to follow.
    bool find_frequency(bool weighted) noexcept {
        const std::size_t steps = padded_ / kStep;
        Steps frequency = {}, ones;
        turn_back(frequency);
        const bool noisy = weighted || is_noisy();
        refine<1>(tuning::kFrequencyDecays[0], frequency);
        for (std::size_t i = 1; i < steps; ++i)
            frequency[i] = frequency[i - 1] + wrap(frequency[i] - frequency[i - 1]);
        turn_back(frequency);
        refine<kStep>(tuning::kFrequencyDecays[1], frequency);
        if (noisy) {
            std::fill_n(ones, steps, 1.0F);
            smooth(ones, tuning::kFrequencyDecays[2]);
            smooth(frequency, tuning::kFrequencyDecays[2]);
            for (std::size_t i = 0; i < steps; ++i) frequency[i] /= ones[i];
            turn_back(frequency);
            refine<kStep>(tuning::kFrequencyDecays[2], frequency);
        }
        turn_back(frequency);
        return std::all_of(frequency, frequency + steps,
                           [](float own) { return std::abs(own) < 0.5F; });
    }

    /// By the share of samples at which the slope changes by over `kSmallChange`.
    [[nodiscard]] bool is_noisy() noexcept {
        int rough = 0;
        for (std::size_t n = 2; n < size_; ++n) {
            const float bend = wrap(phases_[n] - 2 * phases_[n - 1] + phases_[n - 2]);
            rough += std::abs(bend) > static_cast<float>(tuning::kSmallChange) ? 1 : 0;
        }
        return static_cast<float>(rough) > tuning::kNoisyShare * count_;
    }

    void turn_back(const Steps& frequency) noexcept {
        float theta = 0;
        for (std::size_t step = 0; step < padded_ / kStep; theta += frequency[step++] * kStep) {
            for (int n = 0; n < int{kStep}; ++n)
                reference_.data()[to_index(step * kStep) + n] =
                    theta + frequency[step] * static_cast<float>(n);
        }
        kernels_->phasors(phases_.data(), reference_.data(), weights_.data(), padded_, real_.data(),
                          imag_.data());
        real_.surround(padded_, 0);
        imag_.surround(padded_, 0);
    }

    /// Adds to each step's `frequency` the angle between sums of `Lag` phasors that follow each
    /// other.
    template <std::size_t Lag>
    void refine(float decay, Steps& frequency) noexcept {
        const std::size_t steps = padded_ / kStep;
        const auto sum = [](const float* from) {
            return std::accumulate(from + 1, from + Lag, *from);
        };
        Steps real = {}, imag = {}, angles;
        for (std::size_t step = 0; step < steps; ++step) {
            for (std::size_t n = step * kStep; n < (step + 1) * kStep; n += Lag) {
                const float *const x = real_.data() + n - Lag / 2, *const y =
                                                                       imag_.data() + n - Lag / 2;
                real[step] += sum(x) * sum(x + Lag) + sum(y) * sum(y + Lag);
                imag[step] += sum(x) * sum(y + Lag) - sum(y) * sum(x + Lag);
            }
        }
        smooth(real, decay);
        smooth(imag, decay);
        kernels_->angles(real, imag, (steps + kPhaseLanes - 1) / kPhaseLanes * kPhaseLanes, angles);
        for (std::size_t step = 0; step < steps; ++step) frequency[step] += angles[step] / Lag;
    }

    /// Run both ways in turn, this is a symmetric exponential window.
    void smooth(Steps& values, float decay) const noexcept {
        const std::size_t steps = padded_ / kStep;
        for (std::size_t i = 1; i < steps; ++i) values[i] += decay * values[i - 1];
        values[steps - 1] /= 1 - square(decay);
        for (std::size_t i = steps - 1; i > 0; --i) values[i - 1] += decay * values[i];
    }

    /// Leaves each sample's sums. Returns the lane whose decay predicts best, or 0 if none is
    /// clearly better than that one, which has only the nearest neighbours.
    std::size_t cross_validate() noexcept {
        // Keeps a long gap from making the sums subnormal.
        constexpr float trickle = 1e-12F;
        const auto advance = [&](Sums& sums, std::size_t n) {
            for (std::size_t i = 0; i < kLanes; ++i) {
                sums.real[i] = (sums.real[i] + (real_[n] + trickle)) * tuning::kCarrierDecays[i];
                sums.imag[i] = (sums.imag[i] + (imag_[n] + trickle)) * tuning::kCarrierDecays[i];
            }
        };
        Sums running{};
        for (std::size_t n = 0; n < size_; advance(running, n++)) sums_[n] = running;
        running = {};
        float losses[kLanes];  // of 1 - cos(residual)
        std::fill_n(losses, kLanes, count_);
        for (std::size_t n = size_; n-- > 0; advance(running, n)) {
            const float x = real_[n], y = imag_[n], power = x * x + y * y;
            for (std::size_t i = 0; i < kLanes; ++i) {
                const float real = sums_[n].real[i] += running.real[i],
                            imag = sums_[n].imag[i] += running.imag[i];
                losses[i] -=
                    (x * real + y * imag) / std::sqrt(power * (real * real + imag * imag) + 1e-30F);
            }
        }
        const float* const best = std::min_element(losses + 1, losses + kLanes);
        const float least = 1e-4F * count_;  // what rounding leaves of a loss
        const float lead = count_ / 2 * std::log((losses[0] + least) / (*best + least));
        const bool holds = lead > static_cast<float>(tuning::kClearLead) &&
                           *best < tuning::kMostCarrierLoss * count_;
        return holds ? static_cast<std::size_t>(best - losses) : 0;
    }

    void trace_reference(std::size_t lane) noexcept {
        const float decay = tuning::kCarrierDecays[lane];
        // The length that a sum would have if all its terms agreed.
        float running = 0;
        for (std::size_t n = 0; n < size_; running = (running + weights_[n++] + 1e-12F) * decay)
            spare_[n] = running;
        running = 0;
        for (std::size_t n = size_; n-- > 0; running = (running + weights_[n] + 1e-12F) * decay) {
            real_[n] = sums_[n].real[lane];
            imag_[n] = sums_[n].imag[lane];
            const float full = spare_[n] + running;
            // Past the reach of any weight, there is nothing to agree.
            coherent_[n] =
                full > tuning::kLeastSupport &&
                square(real_[n]) + square(imag_[n]) > square(tuning::kLeastCoherence * full);
        }
        kernels_->angles(real_.data(), imag_.data(), padded_, spare_.data());
        float turns = 0;
        for (std::size_t n = 0; n < size_; ++n) {
            if (n > 0) turns += Simd<float, 1, Portable>::round(spare_[n - 1] - spare_[n]);
            reference_[n] += spare_[n] + turns;
        }
    }

    /// Residuals are coded as Student's t with 3 degrees of freedom. A lone spike costs little
    /// whatever its size, and a jump leaves a run of large ones.
    bool has_no_jump() noexcept {
        using namespace tuning;
        constexpr float median_of_squares = 0.585F, mean_surprise = 0.77F;
        float *const squares = real_.data(), *const sorted = imag_.data();
        std::size_t count = 0;
        for (std::size_t n = 0; n < size_; ++n) {
            if (weights_[n] > 0)
                squares[count++] = square(residual(n)) * std::min(weights_[n], 1.0F);
        }
        const std::size_t stride = count / 128 + 1, picked = count / stride;
        for (std::size_t i = 0; i < picked; ++i) sorted[i] = squares[i * stride];
        std::nth_element(sorted, sorted + picked / 2, sorted + picked);
        const float scale =
            3 * (sorted[picked / 2] / median_of_squares + square(kLeastCarrierNoise));
        // Each sample's odds against, as the root of their exponential.
        const float most = std::exp(kSpikeNats / 2),
                    limit = std::exp((kJumpNats + mean_surprise * kJumpWindow) / 2);
        for (std::size_t n = 0; n < count; ++n) squares[n] = std::min(1 + squares[n] / scale, most);
        int jumps = 0;
        for (std::size_t n = 0; n + kJumpWindow <= count; ++n) {
            float odds = 1;
            for (std::size_t i = 0; i < kJumpWindow; ++i) odds *= squares[n + i];
            jumps += odds > limit ? 1 : 0;
        }
        return jumps == 0;
    }

    const PhaseTable* kernels_;
    std::size_t size_, padded_;
    float count_;  ///< of the samples that are present
    Series phases_, weights_, real_, imag_, reference_, spare_;
    Sums sums_[Segment::kLongest];
    bool coherent_[Segment::kLongest];
};

}  // namespace unmod::detail
