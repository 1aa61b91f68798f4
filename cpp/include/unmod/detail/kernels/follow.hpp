// The one-path loop. With p = sum over j < order of taps[j] * values[n - 1 - j]:
//     values[n] = phases[n] + round(p - phases[n]),    errors[n] = values[n] - p.
//
// Samples before a block reach all of it through one vector pass, so only the few taps inside the
// block lie on the chain from one sample to the next, and no vector loads what was just stored.
// Packs take the place of inner loops, so that these are unrolled at -O2 as well.
#pragma once

#include <cstddef>
#include <utility>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

inline constexpr std::size_t kFollowBlock = 8;

template <class T, class Tag>
struct FollowKernel {
    static constexpr std::size_t kLanes =
        kWidth<T, Tag> < kFollowBlock ? kWidth<T, Tag> : kFollowBlock;
    using S = Simd<T, kLanes, Tag>;

    /// `values` has `order` samples of history before it. `taps` ends in `kFollowBlock` zeros.
    static void run(const T* taps, std::size_t order, const T* phases, std::size_t length,
                    T* values, T* errors) noexcept {
        for (std::size_t n = 0; n < length; n += kFollowBlock) {
            T predicted[kFollowBlock], settled[kFollowBlock];
            predict_block(taps, order, values + n, predicted,
                          std::make_index_sequence<kFollowBlock / kLanes>());
            settle(taps, {predicted, settled, phases + n, values + n, errors + n, length - n},
                   std::index_sequence<>());
        }
    }

  private:
    struct Block {
        const T* predicted;
        T* settled;
        const T* phases;
        T* values;
        T* errors;
        std::size_t left;
    };

    /// Oldest samples first, and in pairs, which halves the chain of additions.
    template <std::size_t... I>
    static void predict_block(const T* taps, std::size_t order, const T* next, T* predicted,
                              std::index_sequence<I...> /*vectors*/) noexcept {
        const T oldest = order % 2 == 1 ? *(next - order) : T(0);
        std::size_t j = order - order % 2;
        typename S::Vector sums[] = {oldest * S::load(taps + j + I * kLanes)...};
        for (; j > 0; j -= 2) {
            const T older = *(next - j), newer = *(next - j + 1);
            if constexpr (kLanes == 1) {
                ((sums[I] = (sums[I] + older * taps[j - 1 + I]) + newer * taps[j - 2 + I]), ...);
            } else {
                ((sums[I] += older * S::load(taps + j - 1 + I * kLanes) +
                             newer * S::load(taps + j - 2 + I * kLanes)),
                 ...);
            }
        }
        (S::store(predicted + I * kLanes, sums[I]), ...);
    }

    template <std::size_t... Earlier>
    static void settle([[maybe_unused]] const T* taps, const Block& block,
                       std::index_sequence<Earlier...> /*done*/) noexcept {
        constexpr std::size_t i = sizeof...(Earlier);
        const T phase = block.phases[i];
        const T ahead =
            ((block.predicted[i] - phase) + ... + (taps[i - 1 - Earlier] * block.settled[Earlier]));
        const T count = Simd<T, 1, Tag>::round(ahead);
        block.values[i] = block.settled[i] = phase + count;
        block.errors[i] = count - ahead;
        if constexpr (i + 1 < kFollowBlock) {
            if (i + 1 < block.left) settle(taps, block, std::index_sequence<Earlier..., i>());
        }
    }
};

}  // namespace unmod::detail
