// Fits a flat band, with its power and noise floor, to a learned model or to decoded samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// The flat lowpass band that covers the model's spectrum. `known_edge` is used if above 0.
inline BandModel covering_band(const Model& model, double known_edge) noexcept {
    constexpr std::size_t bins = 128;
    using tuning::kAboveFloor;
    double taps[kLongTaps], cosine[bins], density[bins], now[bins] = {}, before[bins] = {};
    model.write_taps(model.order, taps, model.order);
    const double turn = 2 * std::cos(kPi / bins);
    cosine[0] = std::cos(kPi / 2 / bins);
    cosine[1] = (turn - 1) * cosine[0];
    for (std::size_t k = 2; k < bins; ++k) cosine[k] = turn * cosine[k - 1] - cosine[k - 2];

    // Goertzel's recursion gives the error filter's gain; 2 - 2 cos undoes the differencing.
    for (std::size_t j = 0; j <= model.order; ++j) {
        const double tap = j == 0 ? -1 : taps[j - 1];
        for (std::size_t k = 0; k < bins; ++k) {
            const double next = tap + 2 * cosine[k] * now[k] - before[k];
            before[k] = now[k];
            now[k] = next;
        }
    }
    for (std::size_t k = 0; k < bins; ++k) {
        const double gain =
            square(now[k] - cosine[k] * before[k]) + square(before[k]) * (1 - square(cosine[k]));
        density[k] = model.error_variance() / std::max(gain * (2 - 2 * cosine[k]), 1e-30);
    }

    std::copy_n(density, bins, now);
    std::nth_element(now, now + bins / 8, now + bins);
    const double floor = now[bins / 8];
    std::size_t edge = bins;
    while (edge > 1 && density[edge - 1] < kAboveFloor * floor) --edge;
    BandModel band;
    band.edge = known_edge > 0 ? known_edge : static_cast<double>(edge) / bins;
    const auto quiet = [floor](double value) { return value < kAboveFloor * floor; };
    for (const double value : density) band.power += quiet(value) ? 0 : value / bins;
    const std::ptrdiff_t middle = std::count_if(now, now + bins, quiet) / 2;
    std::nth_element(now, now + middle, now + bins);
    band.noise = now[middle];
    return band;
}

/// The long predictor for a flat band up to `edge` that errs least on `data`, whose segments must
/// all be longer than it. The band's height over the noise is found by bisection.
template <class T>
Model fit_flat_band(const Segments& data, double edge, const Kernels<T>& kernels) noexcept {
    const auto fitted = [&](double decibels) {
        const BandModel band{edge, std::pow(10, decibels / 10), 1};
        Model model = band.predictor<kLongTaps>(kLongOrder, true);
        double taps[kLongTaps], energy = 0;
        model.write_taps(model.order, taps, model.order);
        std::reverse(taps, taps + model.order);
        for (const auto& [x, length] : data) {
            for (std::size_t n = model.order; n < length; ++n)
                energy +=
                    square(x[n] - kernels.doubles.dot(taps, x + n - model.order, model.order));
        }
        const auto count = static_cast<double>(data.total - data.count * model.order);
        model.scale_variances((energy / count + kLeastVariance) / model.error_variance());
        return model;
    };
    constexpr double precision = 2;  // decibels; the error is flat to 0.1% within that
    double low = 0, high = 100;
    while (high - low > precision) {
        const double middle = (low + high) / 2, nudge = precision / 4;
        const bool rising =
            fitted(middle - nudge).error_variance() < fitted(middle + nudge).error_variance();
        (rising ? high : low) = middle;
    }
    return fitted((low + high) / 2);
}

}  // namespace unmod::detail
