// The leaf loops of `unwrap`, on phases in turns. Each length is a multiple of `kPhaseLanes`.
#pragma once

#include <cstddef>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

inline constexpr std::size_t kPhaseLanes = 16;

/// out[n] = wrap(before in[n - lag] + own in[n] + after in[n + lag]). With whole taps, that does
/// not depend on how the phases were wrapped.
struct ThreeTaps {
    float before, own, after;
    std::size_t lag = 1;
};

/// Sums of squares under two masks, and the sums of those masks where the value is not NaN.
struct MaskedEnergy {
    float energy[2], count[2];
};

template <class Tag>
struct PhaseKernels {
    using S = Widest<float, Tag>;
    using V = typename S::Vector;

    static MaskedEnergy filter(const float* in, std::size_t length, ThreeTaps taps,
                               const float* first_mask, const float* second_mask,
                               float* out) noexcept {
        V energies[2] = {}, counts[2] = {};
        for (std::size_t n = 0; n < length; n += S::kLanes) {
            const V error =
                wrap(taps.before * S::load(in + n - taps.lag) + taps.own * S::load(in + n) +
                     taps.after * S::load(in + n + taps.lag));
            S::store(out + n, error);
            const V energy = S::max(error * error, V{}), known = error * error < 1 ? V{} + 1 : V{};
            const V masks[2] = {S::load(first_mask + n), S::load(second_mask + n)};
            for (std::size_t i = 0; i < 2; ++i) {
                energies[i] += masks[i] * energy;
                counts[i] += masks[i] * known;
            }
        }
        return {{S::sum(energies[0]), S::sum(energies[1])}, {S::sum(counts[0]), S::sum(counts[1])}};
    }

    /// amplitude exp(2 pi i (phase - reference)), to within 0.001.
    static void phasors(const float* phases, const float* reference, const float* amplitudes,
                        std::size_t length, float* real, float* imag) noexcept {
        const auto sine = [](V turns) {
            const V parabola = turns * (8 - 16 * magnitude(turns));
            return parabola * (0.776F + 0.224F * magnitude(parabola));
        };
        for (std::size_t n = 0; n < length; n += S::kLanes) {
            const V phase = S::load(phases + n) - S::load(reference + n);
            S::store(real + n, S::load(amplitudes + n) * sine(wrap(phase + 0.25F)));
            S::store(imag + n, S::load(amplitudes + n) * sine(wrap(phase)));
        }
    }

    /// In turns, to within 0.0003.
    static void angles(const float* real, const float* imag, std::size_t length,
                       float* out) noexcept {
        for (std::size_t n = 0; n < length; n += S::kLanes) {
            const V x = S::load(real + n), y = S::load(imag + n);
            // The tangent of the angle from the quadrant's diagonal.
            const V ratio = (magnitude(y) - magnitude(x)) / (magnitude(y) + magnitude(x) + 1e-30F);
            const V size = magnitude(ratio);
            const V first = 0.125F + ratio * (0.125F + (1 - size) * (0.03895F + 0.01055F * size));
            const V upper = x < 0 ? 0.5F - first : first;
            S::store(out + n, y < 0 ? -upper : upper);
        }
    }

  private:
    static V wrap(V value) noexcept { return value - S::round(value); }
    static V magnitude(V value) noexcept { return S::max(value, -value); }
};

}  // namespace unmod::detail
