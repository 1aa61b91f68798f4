// numpy.unwrap's answer in one vector pass, for a signal so slow that no other is worth seeking.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

/// Returns false, with `unwrapped` part written, if a sample is not finite or moves by more than
/// `gentle` periods from the one before.
template <class T>
bool unwrap_if_gentle(const T* samples, std::size_t length, T period, T gentle, T* unwrapped,
                      const Kernels<T>& kernels) noexcept {
    constexpr std::size_t block = 512;  // so that the counts cannot overflow within one
    std::int32_t counts[block], count = 0;
    std::copy_n(samples, std::min<std::size_t>(length, 1), unwrapped);
    for (std::size_t at = 1; at < length; at += block) {
        const std::size_t size = std::min(block, length - at);
        const T largest = kernels.plain_increments(samples + at, size, 1 / period, counts);
        if (!(largest <= square(gentle)) || std::abs(count) > kLargestCount) return false;
        count = kernels.words.accumulate(counts, samples + at, size, count, period, counts,
                                         unwrapped + at);
    }
    return true;
}

}  // namespace unmod::detail
