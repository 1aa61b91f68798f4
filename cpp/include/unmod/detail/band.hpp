// The ideal band filter: its impulse response, and the highpass H applied by FFT.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/fft.hpp"

namespace unmod::detail {

/// A finite record leaks past its bandwidth, so recovery puts the band edge this much higher.
inline constexpr double kEdgeGuard = 1.05;

/// The guarded edge, as a fraction of the Nyquist frequency. It always stays below 1.
inline double guarded_edge(double oversampling) noexcept {
    const double band = 1 / oversampling;
    return std::min(kEdgeGuard * band, band + (1 - band) / 4);
}

/// Yields the ideal lowpass, sin(pi edge k) / (pi k), for k = 0, 1, ... by rotating a phasor.
class LowpassTaps {
  public:
    explicit LowpassTaps(double edge) noexcept
        : edge_(edge), turn_re_(std::cos(kPi * edge)), turn_im_(std::sin(kPi * edge)) {}

    double next() noexcept {
        const double tap = lag_ == 0 ? edge_ : im_ / (kPi * lag_);
        const double re = re_ * turn_re_ - im_ * turn_im_;
        im_ = re_ * turn_im_ + im_ * turn_re_;
        re_ = re;
        lag_ += 1;
        return tap;
    }

  private:
    double edge_, turn_re_, turn_im_;
    double re_ = 1, im_ = 0, lag_ = 0;
};

/// The first `count` taps of H, the ideal highpass above `edge`.
template <class T>
void highpass_taps(double edge, std::size_t count, T* taps) noexcept {
    LowpassTaps lowpass(edge);
    for (std::size_t k = 0; k < count; ++k)
        taps[k] = static_cast<T>((k == 0 ? 1 : 0) - lowpass.next());
}

/// H restricted to a stretch of any length: a symmetric Toeplitz matrix, applied exactly by
/// embedding it in a circulant at least twice as long. The FFT follows the length.
template <class T>
class Highpass {
  public:
    static constexpr std::size_t bytes(std::size_t longest) noexcept {
        const std::size_t size = fft_size(longest);
        return RealFft<T>::bytes(size) + bytes_for<T>(RealFft<T>::work_length(size)) +
               bytes_for<T>(size + 2) + bytes_for<T>(size / 2 + 1);
    }

    Highpass(double edge, std::size_t longest, Arena& arena, const Kernels<T>& kernels) noexcept
        : edge_(edge),
          kernels_(kernels),
          table_(arena.take<T>(RealFft<T>::table_length(fft_size(longest)))),
          work_(arena.take<T>(RealFft<T>::work_length(fft_size(longest)))),
          buffer_(arena.take<T>(fft_size(longest) + 2)),
          gains_(arena.take<T>(fft_size(longest) / 2 + 1)) {}

    /// H times `length` samples. The result stays valid until the next call.
    const T* apply(const T* signal, std::size_t length) noexcept {
        const std::size_t size = fft_size(length);
        if (size != fft_.size()) plan(size);
        std::fill(std::copy_n(signal, length, buffer_), buffer_ + size, T(0));
        fft_.forward(buffer_, buffer_, work_);
        kernels_.weigh(buffer_, gains_, size / 2 + 1);
        fft_.inverse(buffer_, buffer_, work_);
        return buffer_;
    }

  private:
    static constexpr std::size_t fft_size(std::size_t length) noexcept {
        return 2 * power_of_two_at_least(length);
    }

    void plan(std::size_t size) noexcept {
        fft_ = RealFft<T>(size, table_, kernels_);
        highpass_taps(edge_, size / 2 + 1, buffer_);
        std::reverse_copy(buffer_ + 1, buffer_ + size / 2, buffer_ + size / 2 + 1);
        fft_.forward(buffer_, buffer_, work_);
        for (std::size_t k = 0; k <= size / 2; ++k) gains_[k] = buffer_[2 * k];
    }

    double edge_;
    const Kernels<T>& kernels_;
    RealFft<T> fft_;
    T* table_;
    T* work_;
    T* buffer_;
    T* gains_;
};

}  // namespace unmod::detail
