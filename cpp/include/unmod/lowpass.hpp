// Removes out-of-band noise from an unfolded record, without harming its ends.
//
// A mask on the FFT treats the record as periodic, and rings where the ends disagree. This is the
// Wiener filter of the finite record instead: with K the ideal lowpass as a Toeplitz matrix, the
// result is y - ridge (K + ridge I)^-1 y, where ridge is the noise over the signal's density.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/context.hpp"
#include "unmod/detail/band.hpp"

namespace unmod {
namespace detail {

template <class T>
class WienerBlock {
  public:
    /// Long records go in blocks, which overlap by `kMargin` on each side.
    static constexpr std::size_t kLength = 8192;
    static constexpr std::size_t kMargin = 1024;

    static constexpr std::size_t bytes(std::size_t longest) noexcept {
        return Highpass<T>::bytes(longest) + 5 * bytes_for<T>(longest);
    }

    WienerBlock(double edge, std::size_t longest, Arena arena, const Kernels<T>& kernels) noexcept
        : edge_(edge),
          kernels_(kernels),
          highpass_(edge, longest, arena, kernels),
          data_(arena.take<T>(longest)),
          removed_(arena.take<T>(longest)),
          residual_(arena.take<T>(longest)),
          direction_(arena.take<T>(longest)),
          product_(arena.take<T>(longest)) {}

    /// The filtered block, valid until the next call.
    const T* filter(const T* signal, std::size_t length) noexcept {
        length_ = length;
        T peak = 0;
        for (std::size_t n = 0; n < length; ++n) peak = std::max(peak, std::abs(signal[n]));
        if (peak < std::numeric_limits<T>::min()) return signal;
        kernels_.blend(1 / peak, signal, 0, signal, length, data_);

        // What a first pass removes measures the noise, which sets the ridge of the second.
        constexpr double first_ridge = 1e-4;
        constexpr double least_ridge = sizeof(T) == 4 ? 1e-5 : 1e-9;
        remove_noise(static_cast<T>(first_ridge));
        const double share = static_cast<double>(energy(removed_) / energy(data_));
        remove_noise(static_cast<T>(std::clamp(share * edge_ / (1 - edge_), least_ridge, 0.01)));
        kernels_.blend(1, signal, -peak, removed_, length, data_);
        return data_;
    }

  private:
    T energy(const T* values) const noexcept { return kernels_.dot(values, values, length_); }

    /// Conjugate gradients. K's eigenvalues cluster at 0 and 1, so few steps are needed.
    void remove_noise(T ridge) noexcept {
        constexpr int most_steps = 400;
        constexpr T precision = T(1e-3);  // relative to the ridge, which bounds the result's error
        std::fill_n(removed_, length_, T(0));
        std::copy_n(data_, length_, residual_);
        std::copy_n(data_, length_, direction_);
        T left = energy(residual_);
        const T goal = left * square(precision) * ridge;
        for (int step = 0; step < most_steps && left > goal; ++step) {
            kernels_.blend(1 + ridge, direction_, -1, highpass_.apply(direction_, length_), length_,
                           product_);
            const T curvature = kernels_.dot(direction_, product_, length_);
            if (!(curvature > 0)) break;
            const T rate = left / curvature, before = left;
            kernels_.blend(1, removed_, rate * ridge, direction_, length_, removed_);
            kernels_.blend(1, residual_, -rate, product_, length_, residual_);
            left = energy(residual_);
            kernels_.blend(1, residual_, left / before, direction_, length_, direction_);
        }
    }

    double edge_;
    const Kernels<T>& kernels_;
    Highpass<T> highpass_;
    T* data_;
    T* removed_;
    T* residual_;
    T* direction_;
    T* product_;
    std::size_t length_ = 0;
};

}  // namespace detail

/// The workspace for records of up to `length` samples. It stops growing at 8,192.
template <class T>
constexpr std::size_t lowpass_workspace_bytes(std::size_t length) noexcept {
    using Block = detail::WienerBlock<T>;
    return detail::kAlignment + Block::bytes(std::min(length, Block::kLength));
}

/// `filtered` must not overlap `signal`.
template <class T>
Status lowpass(double oversampling, const T* signal, std::size_t length, T* filtered,
               Workspace workspace, const Kernels<T>& kernels = detail::kBasicKernels<T>,
               Interrupt interrupt = {}) noexcept {
    using Block = detail::WienerBlock<T>;
    if (!(oversampling > 1 && std::isfinite(oversampling))) return Status::bad_oversampling;
    if (length == 0) return Status::ok;
    if (signal == nullptr || filtered == nullptr || workspace.data == nullptr)
        return Status::null_pointer;
    if (workspace.bytes < lowpass_workspace_bytes<T>(length)) return Status::workspace_too_small;
    if (!std::all_of(signal, signal + length, [](T sample) { return std::isfinite(sample); })) {
        return Status::bad_sample;
    }
    const std::size_t size = std::min(length, Block::kLength);
    Block block(1 / oversampling, size, detail::Arena(workspace), kernels);
    for (std::size_t done = 0; done < length;) {
        if (interrupt.pending()) return Status::interrupted;
        const std::size_t first = std::min(done - std::min(done, Block::kMargin), length - size);
        const std::size_t stop = first + size == length ? length : first + size - Block::kMargin;
        const T* const result = block.filter(signal + first, size);
        std::copy(result + (done - first), result + (stop - first), filtered + done);
        done = stop;
    }
    return Status::ok;
}

}  // namespace unmod
