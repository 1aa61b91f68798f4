// A median by bisection on the bits of floats. Counting has no branch to mispredict, unlike
// selection.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace unmod::detail {

/// Of `count <= Most` values, to 0.4%.
template <std::size_t Most, class T>
double median_magnitude(const T* values, std::size_t count) noexcept {
    std::int16_t tops[Most], top = 0;  // of the bits
    for (std::size_t n = 0; n < count; ++n) {
        const auto magnitude = static_cast<float>(std::abs(values[n]));
        std::int32_t bits = 0;
        std::memcpy(&bits, &magnitude, sizeof bits);
        tops[n] = static_cast<std::int16_t>(bits >> 16);
    }
    for (int bit = 14; bit >= 0; --bit) {
        const auto trial = static_cast<std::int16_t>(top | 1 << bit);
        std::uint16_t below = 0;
        for (std::size_t n = 0; n < count; ++n)
            below = static_cast<std::uint16_t>(below + (tops[n] < trial ? 1 : 0));
        top = below <= count / 2 ? trial : top;
    }
    const std::int32_t median = top << 16 | 1 << 15;
    float found = 0;
    std::memcpy(&found, &median, sizeof found);
    return static_cast<double>(found);
}

}  // namespace unmod::detail
