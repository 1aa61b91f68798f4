// A quick test for the commonest false locks: a ramp, and patterns of period 2, 3, 4 and 6. Those
// are all that can hide in a band below 0.6 of the Nyquist frequency. It needs twelve numbers of
// memory and no double, so it suits a microcontroller.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace unmod::detail {

template <class T>
class CycleTest {
  public:
    /// Every pattern's period divides this.
    static constexpr std::size_t kCycle = 12;

    /// Takes in `count` differences, a multiple of `kCycle`.
    void add(const T* differences, std::size_t count) noexcept {
        for (std::size_t n = 0; n < count; n += kCycle) {
            for (std::size_t j = 0; j < kCycle; ++j) sums_[j] += differences[n + j];
        }
        size_ += static_cast<T>(count);
    }

    [[nodiscard]] T size() const noexcept { return size_; }

    /// The sum of the differences.
    [[nodiscard]] T rise() const noexcept {
        T total = 0;
        for (const T sum : sums_) total += sum;
        return total;
    }

    /// The most times that any pattern is contained in the mean cycle: near 0 for a true lock, and
    /// 1 or more for a false one.
    [[nodiscard]] T pattern_share() const noexcept {
        // The shortest patterns with no mean, as differences, and the period of each.
        static constexpr std::int8_t shapes[][6] = {
            {1, 1, 0, -1, -1, 0}, {1, 0, -1, 0}, {1, -1, 0}, {1, -1}};
        static constexpr std::size_t periods[] = {6, 4, 3, 2};
        T largest = 0;
        for (std::size_t i = 0; i < 4; ++i) {
            for (std::size_t shift = 0; shift < std::min<std::size_t>(periods[i], 3); ++shift) {
                T product = 0, norm = 0;
                for (std::size_t j = 0, phase = shift; j < kCycle; ++j) {
                    const auto weight = static_cast<T>(shapes[i][phase]);
                    phase = phase + 1 < periods[i] ? phase + 1 : 0;
                    product += weight * sums_[j];
                    norm += weight * weight;
                }
                largest = std::max(largest, std::abs(product) / norm);
            }
        }
        return largest * T{kCycle} / size_;
    }

  private:
    T sums_[kCycle] = {};
    T size_ = 0;
};

}  // namespace unmod::detail
