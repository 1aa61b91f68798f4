// A flat band over white noise: its predictors, and a meter for the noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/band.hpp"
#include "unmod/detail/model/levinson.hpp"

namespace unmod::detail {

/// A flat band between two fractions of the Nyquist frequency, over white noise.
struct BandModel {
    double low = 0;
    double high = 0;
    double power = 0;  ///< of the signal
    double noise = 0;  ///< variance
    /// A lowpass band's lowest quarter has 30 times the density. A bandpass one has a filter's
    /// skirts: it falls from its middle half to the noise, in three steps of equal decibels.
    bool tilted = false;

    /// The predictors of the signal, or of its first differences.
    template <std::size_t Capacity>
    [[nodiscard]] LinearPredictor<Capacity> predictor(std::size_t order,
                                                      bool of_differences = false) const noexcept {
        double lags[Capacity + 2] = {};
        const std::size_t count = order + 2;
        const auto add_band = [&](double from, double to, double density) {
            LowpassTaps upper(std::min(to, 1.0)), lower(from);
            for (std::size_t k = 0; k < count; ++k)
                lags[k] += density * (upper.next() - (from > 0 ? lower.next() : 0));
        };
        double density = power / (high - low);
        if (tilted && low > 0) {
            const double fall = std::cbrt(density / noise), skirt = (high - low) / 8;
            for (int step = 2; step >= 0; --step, density /= fall)
                add_band(low + step * skirt, high - step * skirt, density);
        } else {
            add_band(low, high, density);
        }
        if (tilted && low == 0) {
            add_band(0, high / 2, 5 * density);
            add_band(0, high / 4, 24 * density);
        }
        lags[0] += noise;
        double before = lags[1];
        for (std::size_t k = 0; of_differences && k <= order; ++k) {
            const double here = lags[k];
            lags[k] = 2 * here - before - lags[k + 1];
            before = here;
        }
        return LinearPredictor<Capacity>::from_autocorrelation(lags, order);
    }

    /// The most power at which prediction errors keep the deviation `error`. By Szego's formula,
    /// the error variance is noise * (density / noise)^width for a flat band.
    static double tolerable_power(double width, double noise, double error) noexcept {
        constexpr double largest_log_ratio = 23;  // 100 dB, beyond which Levinson needs more bits
        const double log_ratio = std::log(square(error) / noise) / width;
        return width * noise * std::exp(std::clamp(log_ratio, 0.0, largest_log_ratio));
    }
};

/// Measures white noise through a short highpass that is very deep inside the band.
template <class T>
class NoiseMeter {
  public:
    static constexpr std::size_t kOrder = 12;

    NoiseMeter(double edge, const Kernels<T>& kernels) noexcept : kernels_(kernels) {
        constexpr double depth = 1e-12;
        const auto model = BandModel{0, edge, 1, depth}.predictor<kOrder>(kOrder);
        model.write_taps(model.order, filter_ + 1, kOrder);
        filter_[0] = -1;
        gain_ = static_cast<double>(kernels.dot(filter_, filter_, kOrder + 1));
    }

    /// Takes in `length` unfolded samples, each multiplied by `scale`.
    void add(const T* samples, std::size_t length, T scale = 1) noexcept {
        constexpr std::size_t block = 128;
        T taps[kOrder + 1], out[block];
        for (std::size_t j = 0; j <= kOrder; ++j) taps[j] = filter_[j] * scale;
        for (std::size_t n = 0; n + kOrder < length; n += block) {
            const std::size_t count = std::min(block, length - kOrder - n);
            kernels_.correlate(taps, kOrder + 1, samples + n, count, out);
            energy_ += static_cast<double>(kernels_.dot(out, out, count));
            count_ += count;
        }
    }

    /// The variance of what was added since the last call, or 0 if that was too little.
    double take_variance() noexcept {
        const double variance = count_ == 0 ? 0 : energy_ / gain_ / static_cast<double>(count_);
        energy_ = 0;
        count_ = 0;
        return variance;
    }

  private:
    const Kernels<T>& kernels_;
    T filter_[kOrder + 1];
    double gain_;
    double energy_ = 0;
    std::size_t count_ = 0;
};

}  // namespace unmod::detail
