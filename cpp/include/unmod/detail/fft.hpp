// A constant plan for the real FFT of a power-of-two size.
#pragma once

#include <cmath>
#include <cstddef>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

template <class T>
class RealFft {
  public:
    static constexpr std::size_t bytes(std::size_t size) noexcept {
        return bytes_for<T>(table_length(size));
    }
    static constexpr std::size_t table_length(std::size_t size) noexcept {
        return size + size + size / 2;
    }
    static constexpr std::size_t work_length(std::size_t size) noexcept { return 2 * size; }

    RealFft() = default;

    /// `size` is a power of two, 2 at least. `table` holds `table_length(size)` values.
    RealFft(std::size_t size, T* table, const Kernels<T>& kernels) noexcept : kernels_(&kernels) {
        const std::size_t half = size / 2;
        std::size_t width = kernels.width;
        while (width * width > half) width /= 2;
        const std::size_t rows = half / width;
        T* const split = table;
        T* const across = split + size;
        T* const down = width == 1 ? across : across + size;
        for (std::size_t k = 0; k < half; ++k) {
            const std::size_t row = k / width, lane = k % width, at = 2 * width * row + lane;
            root(k, size, split[at], split[at + width]);
            if (width == 1) continue;
            const std::size_t first_row = row / width * width;
            root((first_row + lane) * (row % width), half, across[at], across[at + width]);
        }
        for (std::size_t j = 0; 4 * j < 3 * rows; ++j) root(j, rows, down[2 * j], down[2 * j + 1]);
        tables_ = {size, width, down, across, split};
    }

    [[nodiscard]] std::size_t size() const noexcept { return tables_.size; }

    /// `size` samples to size / 2 + 1 (re, im) pairs. The two may share memory.
    void forward(const T* signal, T* spectrum, T* work) const noexcept {
        kernels_->fft_forward(tables_, signal, spectrum, work);
    }

    /// Undoes `forward`, scale included.
    void inverse(const T* spectrum, T* signal, T* work) const noexcept {
        kernels_->fft_inverse(tables_, spectrum, signal, work);
    }

  private:
    /// exp(-2 pi i index / period). The angle is brought into one quadrant with integers, so that
    /// every root is as accurate as the first, and the quarter turns are exact.
    static void root(std::size_t index, std::size_t period, T& re, T& im) noexcept {
        const std::size_t quarters = 4 * (index % period);
        const double angle =
            kPi / 2 * static_cast<double>(quarters % period) / static_cast<double>(period);
        const double c = std::cos(angle), s = std::sin(angle);
        const double turned[5] = {c, -s, -c, s, c};
        re = static_cast<T>(turned[quarters / period]);
        im = static_cast<T>(turned[quarters / period + 1]);
    }

    FftTables<T> tables_;
    const Kernels<T>* kernels_ = nullptr;
};

}  // namespace unmod::detail
