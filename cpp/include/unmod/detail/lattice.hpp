// Linear predictors of every order up to a limit, held as reflection coefficients.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/band.hpp"

namespace unmod::detail {

/// Raises a predictor from `order` taps to `order + 1`. taps[j] weighs the sample j + 1 back.
template <class T>
void step_up(T* taps, std::size_t order, T reflection) noexcept {
    for (std::size_t j = 0; 2 * j < order; ++j) {
        const T near = taps[j], far = taps[order - 1 - j];
        taps[j] = near - reflection * far;
        taps[order - 1 - j] = far - reflection * near;
    }
    taps[order] = reflection;
}

/// Undoes `step_up`: from `order` taps to `order - 1`.
inline void step_down(double* taps, std::size_t order) noexcept {
    const double reflection = taps[order - 1], scale = 1 / (1 - square(reflection));
    for (std::size_t j = 0; 2 * j + 1 < order; ++j) {
        const double near = taps[j], far = taps[order - 2 - j];
        taps[j] = (near + reflection * far) * scale;
        taps[order - 2 - j] = (far + reflection * near) * scale;
    }
    taps[order - 1] = 0;
}

/// Always in double: the recursions lose as many digits as the signal has over its noise.
template <std::size_t Capacity>
struct Lattice {
    std::size_t order = 0;
    double reflection[Capacity] = {};
    double variance[Capacity + 1] = {};  ///< of the prediction error, at each order

    /// The Levinson recursion on `wanted + 1` lags. It ends early where rounding takes over.
    static Lattice from_autocorrelation(const double* lags, std::size_t wanted) noexcept {
        Lattice model;
        double taps[Capacity];
        model.variance[0] = lags[0];
        for (std::size_t m = 0; m < wanted; ++m) {
            double even = lags[m + 1], odd = 0;  // two sums halve the chain of additions
            for (std::size_t j = 0; j + 1 < m; j += 2) {
                even -= taps[j] * lags[m - j];
                odd -= taps[j + 1] * lags[m - j - 1];
            }
            if (m % 2 == 1) even -= taps[m - 1] * lags[1];
            const double next = (even + odd) / model.variance[m];
            if (!model.append(next)) break;
            step_up(taps, m, next);
        }
        return model;
    }

    /// Adds one order, unless the coefficient would make the model unstable.
    bool append(double next) noexcept {
        if (!(std::abs(next) < 1)) return false;
        reflection[order] = next;
        variance[order + 1] = variance[order] * (1 - square(next));
        ++order;
        return true;
    }

    [[nodiscard]] double error_variance() const noexcept { return variance[order]; }

    /// The predictor of order `used`, followed by zeros up to `length`.
    template <class T>
    void write_taps(std::size_t used, T* out, std::size_t length) const noexcept {
        double taps[Capacity];
        for (std::size_t m = 0; m < used; ++m) step_up(taps, m, reflection[m]);
        for (std::size_t j = 0; j < length; ++j) out[j] = j < used ? static_cast<T>(taps[j]) : T(0);
    }
};

/// A flat band between two fractions of the Nyquist frequency, over white noise.
struct BandModel {
    double low = 0;
    double high = 0;
    double power = 0;     ///< of the signal
    double noise = 0;     ///< variance
    bool tilted = false;  ///< the lowest quarter of a lowpass band has 30 times the density

    static constexpr std::size_t kMostDifferences = 6;

    /// The predictors of the signal after it has been differenced `differences` times.
    template <std::size_t Capacity>
    [[nodiscard]] Lattice<Capacity> lattice(std::size_t order,
                                            std::size_t differences = 0) const noexcept {
        double lags[Capacity + kMostDifferences + 1] = {};
        std::size_t count = order + differences + 1;
        LowpassTaps below_high(high), below_low(low);
        for (std::size_t k = 0; k < count; ++k) {
            lags[k] = power / (high - low) * (below_high.next() - (low > 0 ? below_low.next() : 0));
        }
        if (tilted) {
            LowpassTaps half(high / 2), quarter(high / 4);
            for (std::size_t k = 0; k < count; ++k)
                lags[k] += power / high * (5 * half.next() + 24 * quarter.next());
        }
        lags[0] += noise;
        for (; count > order + 1; --count) {
            double before = lags[1];
            for (std::size_t k = 0; k + 1 < count; ++k) {
                const double here = lags[k];
                lags[k] = 2 * here - before - lags[k + 1];
                before = here;
            }
        }
        return Lattice<Capacity>::from_autocorrelation(lags, order);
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
        const auto model = BandModel{0, edge, 1, depth}.lattice<kOrder>(kOrder);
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
