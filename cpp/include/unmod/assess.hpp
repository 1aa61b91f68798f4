// Judges an unfolded signal that came from anywhere, such as numpy.unwrap.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/context.hpp"
#include "unmod/detail/drivers/assessment.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod {

template <class T>
constexpr std::size_t assess_workspace_bytes(std::size_t length) noexcept {
    return detail::Assessment<T>::bytes(length);
}

/// Fills `folds`, the counts that `signal` has, and `trusted` (1 or 0). Of the report it sets the
/// outcome, the risk and the missing samples, which are those that are not finite.
template <class T>
Status assess(double threshold, const T* signal, std::size_t length, std::int32_t* folds,
              std::uint8_t* trusted, UnfoldReport& report, Workspace workspace,
              const Kernels<T>& kernels = portable_kernels<T>(),
              Interrupt interrupt = {}) noexcept {
    if (const Status status = detail::check_signal<T>(threshold, 0, 0); status != Status::ok)
        return status;
    const bool arrays = signal != nullptr && folds != nullptr && trusted != nullptr;
    if (workspace.data == nullptr || (length > 0 && !arrays)) return Status::null_pointer;
    if (workspace.bytes < assess_workspace_bytes<T>(length)) return Status::workspace_too_small;
    return detail::Assessment<T>(threshold, signal, length, folds, trusted, workspace, kernels)
        .run(report, interrupt);
}

}  // namespace unmod
