// Unfolds sample by sample with a fixed linear predictor, from samples that are already settled.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/numeric.hpp"
#include "unmod/kernels.hpp"

namespace unmod::detail {

template <class T>
struct Predictor {
    static constexpr std::size_t kMaxOrder = 64;

    std::size_t order = 0;
    T taps[kMaxOrder + kFollowBlock] = {};  ///< taps[j] weighs the sample j + 1 back; then zeros

    /// Settles `count` samples from folded[0] on, walking by `stride` (1 or -1). The `order`
    /// samples behind the first must be settled. `scale` is one over the step.
    void walk(const T* folded, std::int32_t* folds, std::ptrdiff_t stride, std::size_t count,
              T scale, const Kernels<T>& kernels) const noexcept {
        constexpr std::size_t block = 128;
        T phases[block], errors[block], buffer[kMaxOrder + block];
        T* const values = buffer + kMaxOrder;
        const auto at = [stride](std::size_t n) { return stride * static_cast<std::ptrdiff_t>(n); };
        for (std::size_t j = 1; j <= order; ++j) {
            *(values - j) = folded[-at(j)] * scale + static_cast<T>(folds[-at(j)]);
        }
        for (std::size_t done = 0; done < count; done += block) {
            const std::size_t size = std::min(block, count - done);
            for (std::size_t n = 0; n < size; ++n) phases[n] = folded[at(done + n)] * scale;
            kernels.follow(taps, order, phases, size, values, errors);
            for (std::size_t n = 0; n < size; ++n) {
                folds[at(done + n)] = nearest_count(values[n] - phases[n]);
            }
            std::copy_n(values + size - order, order, values - order);
        }
    }
};

}  // namespace unmod::detail
