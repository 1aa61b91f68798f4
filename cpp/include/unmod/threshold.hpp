// Estimates the threshold from folded samples alone, wherever their range is centred, and checks a
// given one.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/context.hpp"
#include "unmod/detail/judge/veto.hpp"
#include "unmod/detail/threshold/estimator.hpp"
#include "unmod/threshold_report.hpp"

namespace unmod {

template <class T>
constexpr std::size_t threshold_workspace_bytes() noexcept {
    return detail::StepEstimator<T>::bytes();
}

/// `oversampling` helps if it is known, and is 0 if not. Samples that are not finite are passed
/// over. Whole numbers that wrap at a power of two give it exactly.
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
    const auto worker = detail::Worker<T>::reading(folded, workspace, interrupt);
    estimate = detail::StepEstimator<T>(worker, detail::to_index(length), oversampling, kernels)
                   .estimate();
    return interrupt.pending() ? Status::interrupted : Status::ok;
}

/// Whether the data contradict the threshold with which `signal` and `trusted` were recovered.
/// `unfold` asks this by itself. A `Stream` does not, for the memory that it takes.
template <class T>
Status check_threshold(const UnfoldSettings& settings, const T* folded, const T* signal,
                       const std::uint8_t* trusted, std::size_t length, ThresholdCheck& check,
                       Workspace workspace, const Kernels<T>& kernels = portable_kernels<T>(),
                       Interrupt interrupt = {}) noexcept {
    check = {};
    if (const Status status = validate<T>(settings); status != Status::ok) return status;
    const bool arrays = folded != nullptr && signal != nullptr && trusted != nullptr;
    if (workspace.data == nullptr || (length > 0 && !arrays)) return Status::null_pointer;
    if (workspace.bytes < threshold_workspace_bytes<T>()) return Status::workspace_too_small;
    const auto worker = detail::Worker<T>::reading(folded, workspace, interrupt);
    check =
        detail::StepEstimator<T>(worker, detail::to_index(length), settings.oversampling, kernels)
            .check(settings.threshold, signal, trusted);
    return interrupt.pending() ? Status::interrupted : Status::ok;
}

namespace detail {

/// Puts the threshold to each channel, by `ask(channel, thorough)`, until one objects. Only the
/// first few are asked thoroughly, and only until one answers.
template <class Ask>
ThresholdCheck ask_channels(std::size_t channels, Ask ask) {
    constexpr std::size_t most_thorough = 4;
    bool tested = false;
    for (std::size_t i = 0; i < channels; ++i) {
        ThresholdCheck own = ask(i, !tested && i < most_thorough);
        own.channel = i;
        if (own.suggested > 0) return own;
        tested = tested || own.tested;
    }
    return {tested};
}

/// Amends some recovered `channels` if the data object to their threshold.
template <class T>
Status heed_threshold(const UnfoldSettings& settings, const T* folded, std::size_t channels,
                      std::size_t length, Output<T> output, UnfoldReport* reports,
                      Workspace workspace, const Kernels<T>& kernels,
                      Interrupt interrupt) noexcept {
    const ThresholdCheck check = ask_channels(channels, [&](std::size_t i, bool thorough) {
        const Output<T> own = output + to_index(i * length);
        const T* samples = folded + i * length;
        const auto worker = Worker<T>::reading(samples, workspace, interrupt);
        return StepEstimator<T>(worker, to_index(length), settings.oversampling, kernels)
            .check(settings.threshold, own.signal, own.trusted, thorough);
    });
    if (interrupt.pending()) return Status::interrupted;

    for (std::size_t i = 0; i < channels && check.suggested > 0; ++i) {
        reports[i].suggested_threshold = check.suggested;
        reports[i].outcome = std::max(reports[i].outcome, Outcome::doubtful);
        if (!check.voids_counts) continue;
        veto(output.trusted + i * length, length, Outcome::doubtful, reports[i]);
        reports[i].anchored = false;
        reports[i].risk = 1;
    }
    return Status::ok;
}

}  // namespace detail
}  // namespace unmod
