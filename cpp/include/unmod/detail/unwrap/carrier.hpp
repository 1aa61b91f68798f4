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
        find_frequency();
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
    static constexpr std::size_t kStep = 8, kMostSteps = Segment::kLongest / kStep + kPhaseLanes;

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

    /// First from each sample and the one before, then more finely from each step and the one
    /// before. It leaves theta in `reference_`, and the phasors turned back by it.
    void find_frequency() noexcept {
        const std::size_t steps = padded_ / kStep;
        float real[kMostSteps] = {}, imag[kMostSteps] = {}, frequency[kMostSteps] = {};
        const float *const x = real_.data(), *const y = imag_.data();
        kernels_->phasors(phases_.data(), nullptr, weights_.data(), padded_, real_.data(),
                          imag_.data());
        real_.surround(padded_, 0);
        imag_.surround(padded_, 0);
        for (std::size_t step = 0; step < steps; ++step) {
            for (std::size_t n = step * kStep; n < (step + 1) * kStep; ++n) {
                real[step] += x[n] * x[n + 1] + y[n] * y[n + 1];
                imag[step] += x[n] * y[n + 1] - y[n] * x[n + 1];
            }
        }
        turn_back(real, imag, 1, frequency);
        float last_x = 0, last_y = 0;
        for (std::size_t step = 0; step <= steps; ++step) {
            // These sums straddle the steps, so that each product belongs to one.
            const float *const own_x = x + step * kStep - kStep / 2, *const own_y = y +
                                                                                    step * kStep -
                                                                                    kStep / 2;
            const float sum_x = std::accumulate(own_x, own_x + kStep, 0.0F),
                        sum_y = std::accumulate(own_y, own_y + kStep, 0.0F);
            if (step > 0) real[step - 1] = last_x * sum_x + last_y * sum_y;
            if (step > 0) imag[step - 1] = last_x * sum_y - last_y * sum_x;
            last_x = sum_x;
            last_y = sum_y;
        }
        turn_back(real, imag, kStep, frequency);
    }

    /// Adds to each step's `frequency` what the products at a `lag` around it show.
    void turn_back(float* real, float* imag, std::size_t lag, float* frequency) noexcept {
        const std::size_t steps = padded_ / kStep;
        for (float* const sums : {real, imag}) {
            // Run both ways in turn, this is a symmetric exponential window.
            for (std::size_t i = 1; i < steps; ++i)
                sums[i] += tuning::kFrequencyDecay * sums[i - 1];
            sums[steps - 1] /= 1 - square(tuning::kFrequencyDecay);
            for (std::size_t i = steps - 1; i > 0; --i)
                sums[i - 1] += tuning::kFrequencyDecay * sums[i];
        }
        float angles[kMostSteps], theta = 0;
        kernels_->angles(real, imag, (steps + kPhaseLanes - 1) / kPhaseLanes * kPhaseLanes, angles);
        for (std::size_t step = 0; step < steps; ++step) {
            const float own = frequency[step] =
                wrap(frequency[step] + angles[step] / static_cast<float>(lag));
            for (std::size_t n = 0; n < kStep; ++n)
                reference_[step * kStep + n] = theta + own * static_cast<float>(n);
            theta += own * kStep;
        }
        kernels_->phasors(phases_.data(), reference_.data(), weights_.data(), padded_, real_.data(),
                          imag_.data());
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
