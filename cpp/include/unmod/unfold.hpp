// Recovers a whole record by sequence search. It need never be quiet, nor its bandwidth known.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/context.hpp"
#include "unmod/detail/receiver/job.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod {

template <class T>
constexpr std::size_t unfold_workspace_bytes(const UnfoldSettings& settings,
                                             std::size_t length) noexcept {
    return detail::UnfoldJob<T>::shared_bytes(length) +
           detail::UnfoldJob<T>::private_bytes(settings.paths);
}

/// Fills `signal`, `folds` and `trusted` (1 or 0), none of which may overlap `folded`. NaN,
/// infinities and samples over 2^21 thresholds from zero count as missing.
template <class T>
Status unfold(const UnfoldSettings& settings, const T* folded, std::size_t length, T* signal,
              std::int32_t* folds, std::uint8_t* trusted, UnfoldReport& report, Workspace workspace,
              const Kernels<T>& kernels = portable_kernels<T>(),
              Interrupt interrupt = {}) noexcept {
    using Job = detail::UnfoldJob<T>;
    if (const Status status = validate<T>(settings); status != Status::ok) return status;
    const bool arrays =
        folded != nullptr && signal != nullptr && folds != nullptr && trusted != nullptr;
    if (workspace.data == nullptr || (length > 0 && !arrays)) return Status::null_pointer;
    if (workspace.bytes < unfold_workspace_bytes<T>(settings, length))
        return Status::workspace_too_small;

    const std::size_t shared = Job::shared_bytes(length);
    const Workspace rest{static_cast<unsigned char*>(workspace.data) + shared,
                         workspace.bytes - shared};
    struct Record {
        const T* samples;
    } record{folded};
    const auto fetch = [](void* user, detail::Range range) {
        return static_cast<Record*>(user)->samples + range.first;
    };
    detail::Worker<T> worker{rest, interrupt, fetch, &record};
    return detail::run_unfold<T>(settings, length, {signal, folds, trusted}, report, workspace,
                                 kernels, detail::Executor<T>::serial(worker));
}

}  // namespace unmod
