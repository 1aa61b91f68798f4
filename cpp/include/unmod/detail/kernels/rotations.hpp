// The inner loops of the tests for periodic patterns, and of lattice reduction. All are in double.
#pragma once

#include <cstddef>
#include <cstring>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Eight phasors that turn at their own rates.
struct Phasors {
    static constexpr std::size_t kCount = 8;

    double cosine[kCount], sine[kCount], turn_cosine[kCount], turn_sine[kCount];
};

/// Adds each value times the phasors, cosines and then sines, to the row of `sums` for its phase.
/// The first value has `phase`, and phases count modulo `period`.
template <class Tag>
void demodulate(const double* values, std::size_t length, std::size_t phase, std::size_t period,
                Phasors& phasors, double (*sums)[2 * Phasors::kCount]) noexcept {
    using S = Widest<double, Tag>;
    constexpr std::size_t lanes = S::kLanes, vectors = Phasors::kCount / lanes;
    typename S::Vector cosine[vectors], sine[vectors];
    std::memcpy(cosine, phasors.cosine, sizeof cosine);
    std::memcpy(sine, phasors.sine, sizeof sine);
    for (std::size_t n = 0, row = phase; n < length; ++n, row = row + 1 == period ? 0 : row + 1) {
        const double value = values[n];
        for (std::size_t i = 0; i < vectors; ++i) {
            double* const even = sums[row] + i * lanes;
            double* const odd = even + Phasors::kCount;
            S::store(even, S::load(even) + value * cosine[i]);
            S::store(odd, S::load(odd) + value * sine[i]);
            const auto turn_cosine = S::load(phasors.turn_cosine + i * lanes),
                       turn_sine = S::load(phasors.turn_sine + i * lanes);
            const auto next = cosine[i] * turn_cosine - sine[i] * turn_sine;
            sine[i] = cosine[i] * turn_sine + sine[i] * turn_cosine;
            cosine[i] = next;
        }
    }
    std::memcpy(phasors.cosine, cosine, sizeof cosine);
    std::memcpy(phasors.sine, sine, sizeof sine);
}

/// The DFT of those rows at bin k, as 16 real parts and then 16 imaginary ones. `turns` holds the
/// real and imaginary parts of exp(-2 pi i j / period), in pairs.
template <class Tag>
void transform_rows(const double (*sums)[2 * Phasors::kCount], std::size_t period, std::size_t k,
                    const double* turns, double* out) noexcept {
    using S = Widest<double, Tag>;
    constexpr std::size_t width = 2 * Phasors::kCount, vectors = width / S::kLanes;
    typename S::Vector real[vectors] = {}, imaginary[vectors] = {};
    for (std::size_t row = 0, j = 0; row < period; ++row, j += j + k < period ? k : k - period) {
        for (std::size_t i = 0; i < vectors; ++i) {
            real[i] += turns[2 * j] * S::load(sums[row] + i * S::kLanes);
            imaginary[i] += turns[2 * j + 1] * S::load(sums[row] + i * S::kLanes);
        }
    }
    for (std::size_t i = 0; i < vectors; ++i) {
        S::store(out + i * S::kLanes, real[i]);
        S::store(out + width + i * S::kLanes, imaginary[i]);
    }
}

/// to = base + gain * from, for `length` rounded up to a multiple of 8. `to` may be `base`.
template <class Tag>
void add_padded(const double* base, double gain, const double* from, std::size_t length,
                double* to) noexcept {
    using S = Widest<double, Tag>;
    for (std::size_t n = 0; n < length; n += 8) {
        for (std::size_t i = n; i < n + 8; i += S::kLanes)
            S::store(to + i, S::load(base + i) + gain * S::load(from + i));
    }
}

}  // namespace unmod::detail
