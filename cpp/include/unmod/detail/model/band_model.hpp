// A flat band over white noise: its predictors, and a meter for the noise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/band.hpp"
#include "unmod/detail/model/levinson.hpp"

namespace unmod::detail {

/// The autocorrelation of some flat bands over white noise. Edges are fractions of the Nyquist
/// frequency.
template <std::size_t Capacity>
class BandSum {
  public:
    /// For predictors of `order <= Capacity`.
    BandSum(std::size_t order, double noise) noexcept : order_(order) { lags_[0] = noise; }

    BandSum& add(double low, double high, double density) noexcept {
        LowpassTaps upper(high), lower(low);
        for (std::size_t k = 0; k < order_ + 2; ++k)
            lags_[k] += density * (upper.next() - (low > 0 ? lower.next() : 0));
        return *this;
    }

    /// Turns it into that of the first differences.
    BandSum& difference() noexcept {
        double before = lags_[1];
        for (std::size_t k = 0; k <= order_; ++k) {
            const double here = lags_[k];
            lags_[k] = 2 * here - before - lags_[k + 1];
            before = here;
        }
        return *this;
    }

    [[nodiscard]] LinearPredictor<Capacity> predictor() const noexcept {
        return LinearPredictor<Capacity>::from_autocorrelation(lags_, order_);
    }

  private:
    double lags_[Capacity + 2] = {};
    std::size_t order_;
};

/// One flat band from 0 to `edge`, over white noise.
struct BandModel {
    double edge = 0;
    double power = 0;  ///< of the signal
    double noise = 0;  ///< variance

    /// The predictors of the signal, or of its first differences.
    template <std::size_t Capacity>
    [[nodiscard]] LinearPredictor<Capacity> predictor(std::size_t order,
                                                      bool of_differences = false) const noexcept {
        BandSum<Capacity> sum(order, noise);
        sum.add(0, edge, power / edge);
        return (of_differences ? sum.difference() : sum).predictor();
    }

    /// The most power at which prediction errors keep the deviation `error`. By Szego's formula,
    /// the error variance is noise * (density / noise)^width for a flat band.
    static double tolerable_power(double width, double noise, double error) noexcept {
        constexpr double largest_log_ratio = 23;  // 100 dB, beyond which Levinson needs more bits
        const double log_ratio = std::log(square(error) / noise) / width;
        return width * noise * std::exp(std::clamp(log_ratio, 0.0, largest_log_ratio));
    }
};

/// Measures white noise through a short highpass that is deep inside the band.
template <class T>
class NoiseMeter {
  public:
    static constexpr std::size_t kOrder = 12;

    /// `depth` is the filter's gain in power inside the band.
    NoiseMeter(double edge, const Kernels<T>& kernels, double depth = 1e-12) noexcept
        : kernels_(kernels) {
        const auto model = BandModel{edge, 1, depth}.predictor<kOrder>(kOrder);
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
