// Carves typed arrays out of a caller's workspace.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

#include "unmod/context.hpp"

namespace unmod::detail {

/// One cache line, which is also the widest vector.
inline constexpr std::size_t kAlignment = 64;

/// What `Arena::take<U>(count)` consumes. A whole workspace needs `kAlignment` more.
template <class U>
constexpr std::size_t bytes_for(std::size_t count) noexcept {
    return (count * sizeof(U) + kAlignment - 1) / kAlignment * kAlignment;
}

/// What is left of a workspace past its first `bytes`.
inline Workspace after(Workspace workspace, std::size_t bytes) noexcept {
    return {static_cast<unsigned char*>(workspace.data) + bytes, workspace.bytes - bytes};
}

/// A bump allocator. Entry points check the total size once, so `take` cannot fail.
/// Pass it by value to borrow memory for one call, and by reference to keep it.
class Arena {
  public:
    explicit Arena(Workspace workspace) noexcept
        : next_(static_cast<unsigned char*>(workspace.data)) {
        next_ += (kAlignment - reinterpret_cast<std::uintptr_t>(next_) % kAlignment) % kAlignment;
    }

    template <class U>
    U* take(std::size_t count) noexcept {
        U* const start = reinterpret_cast<U*>(next_);
        next_ += bytes_for<U>(count);
        return start;
    }

  private:
    unsigned char* next_;
};

}  // namespace unmod::detail
