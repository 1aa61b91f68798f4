// Reads a bandwidth, a power and a noise floor off a learned model.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/search/burg.hpp"

namespace unmod::detail {

/// The flat lowpass band that covers the model's spectrum. `known_edge` is used if above 0.
inline BandModel covering_band(const Model& model, double known_edge) noexcept {
    constexpr std::size_t bins = 128;
    constexpr double above_floor = 10;  // the band ends where the density falls to this many floors
    double taps[kTaps], cosine[bins], density[bins], now[bins] = {}, before[bins] = {};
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
    while (edge > 1 && density[edge - 1] < above_floor * floor) --edge;
    BandModel band;
    band.high = known_edge > 0 ? known_edge : static_cast<double>(edge) / bins;
    const auto quiet = [floor](double value) { return value < above_floor * floor; };
    for (const double value : density) band.power += quiet(value) ? 0 : value / bins;
    const std::ptrdiff_t middle = std::count_if(now, now + bins, quiet) / 2;
    std::nth_element(now, now + middle, now + bins);
    band.noise = now[middle];
    return band;
}

}  // namespace unmod::detail
