// One path of the M-algorithm, and the probability that it gives to the next sample.
//
// The density is a mixture. Each predictor takes part twice: with a steady variance and nearly
// Gaussian tails, and with a variance that follows the last few errors and heavy tails. A path
// shifts weight to whichever has been right, so a change in the signal is met within samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/decode/erasures.hpp"
#include "unmod/detail/model/mixture.hpp"

namespace unmod::detail {

/// A path's view of the next sample.
template <class T>
struct Forecast {
    T predicted[kPredictors];
    float precision[kComponents];
    float height[kComponents];  ///< the weight times the density at the prediction
    std::size_t lead;           ///< the component with the most weight

    [[nodiscard]] T centre() const noexcept { return predicted[lead % kPredictors]; }
    [[nodiscard]] float deviation() const noexcept { return 1 / std::sqrt(precision[lead]); }

    /// Student's t with 31 and with 3 degrees of freedom, whose powers are whole. The floors keep
    /// the powers clear of subnormal numbers, with no branch. Returns the sum of the parts.
    float density(T value, float* parts) const noexcept {
        constexpr float steady_floor = 5e-4F, restless_floor = 1e-19F;
        float squared[kPredictors], steady[kPredictors], restless[kPredictors], total[kPredictors];
        for (std::size_t i = 0; i < kPredictors; ++i)
            squared[i] = square(static_cast<float>(value - predicted[i]));
        for (std::size_t i = 0; i < kPredictors; ++i) {
            steady[i] = height[i] *
                        square(square(
                            square(square(31 / (31 + squared[i] * precision[i])) + steady_floor)));
            restless[i] =
                height[kPredictors + i] *
                (square(3 / (3 + squared[i] * precision[kPredictors + i])) + restless_floor);
            total[i] = steady[i] + restless[i];
        }
        std::copy_n(steady, kPredictors, parts);
        std::copy_n(restless, kPredictors, parts + kPredictors);
        return (total[0] + total[1]) + (total[2] + total[3]);
    }
};

template <class T>
struct Survivor {
    float weight[kComponents];
    float unrest[kPredictors];  ///< the restless variance over the steady one
    Erasures<T> erasures;
    T history[kLongTaps];  ///< unfolded samples in steps, newest first

    /// Leaves the history to the caller.
    void reset(const Mixture<T>& mixture) noexcept {
        for (std::size_t i = 0; i < kComponents; ++i)
            weight[i] = mixture.share[i] / (1 - mixture.kept);
        std::fill_n(unrest, kPredictors, 1.0F);
        erasures.clear();
    }

    void forecast(const Mixture<T>& mixture, const Kernels<T>& kernels,
                  Forecast<T>& out) const noexcept {
        constexpr float steady_peak = 0.39574F, restless_peak = 0.36755F;  // of each t density
        constexpr float restless_scale = 0.6F;  // heavy tails inflate a mean square
        kernels.predict(mixture.taps[0], history, mixture.length, out.predicted);
        float extra[kPredictors] = {};
        if (!erasures.empty()) {
            for (std::size_t i = 0; i < kPredictors; ++i)
                extra[i] = erasures.variance(mixture.taps[i]);
        }
        for (std::size_t i = 0; i < kPredictors; ++i) {
            const std::size_t twin = kPredictors + i;
            out.precision[i] = 1 / (mixture.variance[i] + extra[i]);
            out.precision[twin] = 1 / (restless_scale * mixture.variance[i] * unrest[i] + extra[i]);
            out.height[i] = weight[i] * steady_peak * std::sqrt(out.precision[i]);
            out.height[twin] = weight[twin] * restless_peak * std::sqrt(out.precision[twin]);
        }
        out.lead = heaviest(weight);
    }

    /// Becomes `parent`, followed by `value`. The two must be different objects.
    void extend(const Survivor& parent, const Forecast<T>& forecast, const Mixture<T>& mixture,
                T value) noexcept {
        constexpr float pace = 0.2F, least_unrest = 0.02F, most_unrest = 1e8F;
        float parts[kComponents];
        const float normaliser = mixture.kept / forecast.density(value, parts);
        for (std::size_t i = 0; i < kComponents; ++i)
            weight[i] = parts[i] * normaliser + mixture.share[i];
        for (std::size_t i = 0; i < kPredictors; ++i) {
            const float seen =
                square(static_cast<float>(value - forecast.predicted[i])) * forecast.precision[i];
            unrest[i] = std::min(
                std::max((1 - pace) * parent.unrest[i] + pace * seen, least_unrest), most_unrest);
        }
        erasures.assign(parent.erasures);
        shift_in(parent, value, mixture.length);
        if (erasures.empty()) return;
        const std::size_t lead = heaviest(weight), i = lead % kPredictors;
        T earlier[kTaps];
        std::copy_n(parent.history, kTaps, earlier);
        erasures.observe(mixture.taps[i], noise_of(lead, mixture),
                         static_cast<float>(value - forecast.predicted[i]), earlier);
        std::copy_n(earlier, kTaps - 1, history + 1);
        erasures.age();
    }

    /// Becomes `parent`, followed by a missing sample.
    void skip(const Survivor& parent, const Forecast<T>& forecast,
              const Mixture<T>& mixture) noexcept {
        std::copy_n(parent.weight, kComponents, weight);
        std::copy_n(parent.unrest, kPredictors, unrest);
        erasures.assign(parent.erasures);
        erasures.add(mixture.taps[forecast.lead % kPredictors], noise_of(forecast.lead, mixture));
        shift_in(parent, forecast.centre(), mixture.length);
    }

  private:
    static std::size_t heaviest(const float* weights) noexcept {
        return static_cast<std::size_t>(std::max_element(weights, weights + kComponents) - weights);
    }

    [[nodiscard]] float noise_of(std::size_t component, const Mixture<T>& mixture) const noexcept {
        const std::size_t i = component % kPredictors;
        return mixture.variance[i] * (component < kPredictors ? 1 : unrest[i]);
    }

    /// Copies of a fixed size are made inline.
    void shift_in(const Survivor& parent, T value, std::size_t length) noexcept {
        std::memcpy(history + 1, parent.history, (kTaps - 1) * sizeof(T));
        if (length > kTaps)
            std::memcpy(history + kTaps, parent.history + kTaps - 1,
                        (kLongTaps - kTaps) * sizeof(T));
        history[0] = value;
    }
};

}  // namespace unmod::detail
