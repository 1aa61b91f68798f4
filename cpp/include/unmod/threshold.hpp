// Estimates the threshold from folded samples alone, wherever their range is centred.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/context.hpp"
#include "unmod/detail/step/finder.hpp"

namespace unmod {

struct ThresholdEstimate {
    bool found = false;  ///< false if the data show no folds that can be decoded
    double threshold = 0;
    double error = 0;  ///< standard error
};

namespace detail {

/// Where to look for folds: the window with the most large jumps, the one with the fewest that
/// still has some, which is the easiest to decode, and the middle of the record.
template <class T>
struct FoldWindows {
    static constexpr std::size_t kCount = 3;
    std::size_t first[kCount] = {};

    FoldWindows(const T* samples, std::size_t length, std::size_t window) noexcept {
        T low = std::numeric_limits<T>::max(), high = -low;
        for (std::size_t n = 0; n < length; ++n) {
            if (!std::isfinite(samples[n])) continue;
            low = std::min(low, samples[n]);
            high = std::max(high, samples[n]);
        }
        const T large = high / 2 - low / 2;
        std::size_t most = 0, fewest = window;
        for (std::size_t next = 0; next < length; next += window / 2) {
            const std::size_t at = std::min(next, length - window);
            std::size_t jumps = 0;
            for (std::size_t n = at + 1; n < at + window; ++n)
                jumps += std::abs(samples[n] - samples[n - 1]) > large ? 1U : 0U;
            if (jumps > most) {
                most = jumps;
                first[0] = at;
            }
            if (jumps >= 6 && jumps < fewest) {
                fewest = jumps;
                first[1] = at;
            }
        }
        first[2] = (length - window) / 2;
    }
};

}  // namespace detail

template <class T>
constexpr std::size_t threshold_workspace_bytes() noexcept {
    return detail::kAlignment + detail::StepFinder<T>::bytes();
}

/// `oversampling` helps if it is known, and is 0 if not. Samples that are not finite are passed
/// over.
template <class T>
Status estimate_threshold(const T* folded, std::size_t length, double oversampling,
                          ThresholdEstimate& estimate, Workspace workspace,
                          const Kernels<T>& kernels = portable_kernels<T>(),
                          Interrupt interrupt = {}) noexcept {
    estimate = {};
    if (const Status status = detail::check_signal<T>(1, oversampling, 0); status != Status::ok)
        return status;
    if (workspace.data == nullptr || (length > 0 && folded == nullptr)) return Status::null_pointer;
    if (workspace.bytes < threshold_workspace_bytes<T>()) return Status::workspace_too_small;
    if (length < 2) return Status::ok;

    detail::StepFinder<T> finder(oversampling, detail::Arena(workspace), kernels, interrupt);
    const std::size_t window = std::min(length, finder.kWindow);
    const detail::FoldWindows<T> windows(folded, length, window);
    for (std::size_t i = 0; i < windows.kCount && !estimate.found; ++i) {
        if (std::find(windows.first, windows.first + i, windows.first[i]) != windows.first + i)
            continue;
        const detail::StepFit fit = finder.find(folded + windows.first[i], window);
        if (interrupt.pending()) return Status::interrupted;
        if (fit.step > 0) estimate = {true, fit.step / 2, fit.error / 2};
    }
    return Status::ok;
}

#ifdef UNMOD_COMPILED
extern template Status estimate_threshold(const float*, std::size_t, double, ThresholdEstimate&,
                                          Workspace, const Kernels<float>&, Interrupt) noexcept;
extern template Status estimate_threshold(const double*, std::size_t, double, ThresholdEstimate&,
                                          Workspace, const Kernels<double>&, Interrupt) noexcept;
#endif

}  // namespace unmod
