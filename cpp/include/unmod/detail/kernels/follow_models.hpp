// The one-path loop on one stretch under sixteen models at once, one in each lane.
#pragma once

#include <cstddef>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

struct ModelLanes {
    /// A burst is short, so it is broad in frequency, and few taps follow it.
    static constexpr std::size_t kOrder = 16;
    static constexpr std::size_t kCount = 16, kLongest = 128;

    alignas(64) float taps[kOrder][kCount];
};

/// Decodes `length <= kLongest` jumps after `kOrder` differences, the oldest first. Writes each
/// model's sum of squared errors.
template <class Tag>
void follow_models(const ModelLanes& models, const float* past, const float* jumps,
                   std::size_t length, float* energies) noexcept {
    using S = Widest<float, Tag>;
    using V = typename S::Vector;
    constexpr std::size_t order = ModelLanes::kOrder;
    constexpr float runaway = 1e4F;  // a path so far out has no bits left for its errors
    for (std::size_t lane = 0; lane < ModelLanes::kCount; lane += S::kLanes) {
        V values[order + ModelLanes::kLongest], energy{};
        for (std::size_t j = 0; j < order; ++j) values[j] = V{} + past[j];
        for (std::size_t n = 0; n < length; ++n) {
            V sums[2] = {V{} - jumps[n], V{}};  // two halve the chain of additions
            for (std::size_t j = order; j-- > 1;)
                sums[j % 2] += S::load(&models.taps[j][lane]) * values[order + n - 1 - j];
            const V ahead =
                sums[0] + sums[1] + S::load(&models.taps[0][lane]) * values[order + n - 1];
            const V count = S::round(ahead);
            values[order + n] = jumps[n] + count;
            energy += (count - ahead) * (count - ahead);
        }
        const V last = values[order + length - 1];
        S::store(energies + lane,
                 last * last < runaway * runaway ? energy : V{} + float{ModelLanes::kLongest});
    }
}

}  // namespace unmod::detail
