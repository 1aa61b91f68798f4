// The inner loops of the tests for periodic patterns, and of lattice reduction. All are in double.
#pragma once

#include <cstddef>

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
    for (std::size_t j = 0; j < Phasors::kCount; j += S::kLanes) {
        auto cosine = S::load(phasors.cosine + j), sine = S::load(phasors.sine + j);
        const auto turn_cosine = S::load(phasors.turn_cosine + j),
                   turn_sine = S::load(phasors.turn_sine + j);
        for (std::size_t n = 0, row = phase; n < length;
             ++n, row = row + 1 == period ? 0 : row + 1) {
            double* const even = sums[row] + j;
            double* const odd = even + Phasors::kCount;
            S::store(even, S::load(even) + values[n] * cosine);
            S::store(odd, S::load(odd) + values[n] * sine);
            const auto next = cosine * turn_cosine - sine * turn_sine;
            sine = cosine * turn_sine + sine * turn_cosine;
            cosine = next;
        }
        S::store(phasors.cosine + j, cosine);
        S::store(phasors.sine + j, sine);
    }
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

/// to += gain * from, for `length` rounded up to a multiple of 8.
template <class Tag>
void add_padded(double gain, const double* from, std::size_t length, double* to) noexcept {
    using S = Widest<double, Tag>;
    for (std::size_t n = 0; n < length; n += 8) {
        for (std::size_t i = n; i < n + 8; i += S::kLanes)
            S::store(to + i, S::load(to + i) + gain * S::load(from + i));
    }
}

}  // namespace unmod::detail
