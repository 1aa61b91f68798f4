// What the caller lends to a computation: memory, vector kernels and a way to stop it.
#pragma once

#include <cstddef>

#include "unmod/kernels.hpp"

namespace unmod {

/// Caller-owned scratch memory, of any alignment. One call at a time may use it.
struct Workspace {
    void* data = nullptr;
    std::size_t bytes = 0;
};

/// Polled during long work. Once `requested` returns true the call ends as `interrupted`.
struct Interrupt {
    bool (*requested)(void* user) = nullptr;
    void* user = nullptr;

    [[nodiscard]] bool pending() const noexcept { return requested != nullptr && requested(user); }
};

}  // namespace unmod
