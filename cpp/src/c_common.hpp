// What the parts of the C interface share.
#pragma once

#include <cstddef>
#include <memory>

#include "unmod/context.hpp"
#include "unmod/status.hpp"
#include "unmod/unmod.h"

namespace unmod::detail {

static_assert(static_cast<int>(Status::interrupted) == UNMOD_INTERRUPTED);
static_assert(static_cast<int>(Outcome::not_converged) == UNMOD_NOT_CONVERGED);

constexpr unmod_status to_c(Status status) noexcept { return static_cast<unmod_status>(status); }
constexpr unmod_outcome to_c(Outcome outcome) noexcept {
    return static_cast<unmod_outcome>(outcome);
}

template <class... Pointers>
constexpr bool any_null(const Pointers*... pointers) noexcept {
    return ((pointers == nullptr) || ...);
}

/// Takes room for one `Object` off the front of `memory`. Null if it does not fit.
template <class Object>
void* reserve(Workspace& memory) noexcept {
    void* const place = std::align(alignof(Object), sizeof(Object), memory.data, memory.bytes);
    if (place == nullptr) return nullptr;
    memory = {static_cast<unsigned char*>(place) + sizeof(Object), memory.bytes - sizeof(Object)};
    return place;
}

}  // namespace unmod::detail
