// Turns frames, each with one sample of every channel, into a row for each channel.
#pragma once

#include <cstddef>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// rows[c * length + n] = frames[n * channels + c], for c < channels and n < count.
template <class T, class Tag, std::size_t Width = kWidth<T, Tag>>
void deinterleave(const T* frames, std::size_t channels, std::size_t count, T* rows,
                  std::size_t length) noexcept {
    using S = Simd<T, Width, Tag>;
    if constexpr (Width > 1) {
        if (channels < Width || count < Width)
            return deinterleave<T, Tag, Width / 2>(frames, channels, count, rows, length);
    }
    // The last square either way overlaps the one before.
    for (std::size_t channel = 0; channel < channels; channel += Width) {
        const std::size_t c = channel + Width <= channels ? channel : channels - Width;
        for (std::size_t frame = 0; frame < count; frame += Width) {
            const std::size_t n = frame + Width <= count ? frame : count - Width;
            typename S::Vector square[Width];
            for (std::size_t i = 0; i < Width; ++i) {
                square[i] = S::load(frames + (n + i) * channels + c);
                S::prefetch(frames + (n + i) * channels + c, count * channels * sizeof(T));
            }
            S::transpose(square);
            for (std::size_t i = 0; i < Width; ++i)
                S::store(rows + (c + i) * length + n, square[i]);
        }
    }
}

}  // namespace unmod::detail
