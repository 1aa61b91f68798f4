// Whether one frequency holds much of a series' energy, by Goertzel's recursion:
//     s[n] = x[n] + c s[n - 1] - s[n - 2],    with c = 2 cos(2 pi f).
#pragma once

#include <cstddef>

#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

/// Watches `Count` frequencies. `coefficients` holds c for each, and is the same in every call.
template <class T, std::size_t Count>
class LineTest {
  public:
    void add(const T* values, std::size_t length, const T* coefficients) noexcept {
        for (std::size_t n = 0; n < length; ++n) {
            energy_ += square(values[n]);
            for (std::size_t i = 0; i < Count; ++i) {
                const T next = values[n] + coefficients[i] * last_[i] - before_[i];
                before_[i] = last_[i];
                last_[i] = next;
            }
        }
    }

    /// Whether a line holds a quarter of the energy of `length` values, and has a mean square over
    /// `least`. White noise puts 2 / length in each.
    [[nodiscard]] bool finds(const T* coefficients, T length, T least) const noexcept {
        for (std::size_t i = 0; i < Count; ++i) {
            const T power =
                square(last_[i]) + square(before_[i]) - coefficients[i] * last_[i] * before_[i];
            const T energy = 2 * power / length;
            if (4 * energy > energy_ && energy > least * length) return true;
        }
        return false;
    }

  private:
    T last_[Count] = {}, before_[Count] = {};
    T energy_ = 0;
};

}  // namespace unmod::detail
