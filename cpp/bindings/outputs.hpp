// Memory for large result arrays. On an easy record, having the system map and zero it is a large
// share of the time, and far less with huge pages.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bindings.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace unmod::python {

inline constexpr std::size_t kHugePage = std::size_t{1} << 21;

/// numpy asks for huge pages, but gets them only where they are whole and aligned.
template <class U>
Array<U> make_output(std::size_t rows, std::size_t length) {
    const std::size_t bytes = rows * length * sizeof(U);
    if (bytes < kHugePage / 2) return Array<U>({rows, length});
    Array<std::uint8_t> block(static_cast<py::ssize_t>(bytes + 2 * kHugePage));
    std::uint8_t* const start = block.mutable_data();
    const std::size_t skipped =
        (kHugePage - reinterpret_cast<std::uintptr_t>(start) % kHugePage) % kHugePage;
    return Array<U>({rows, length}, reinterpret_cast<U*>(start + skipped), block);
}

/// Gives a huge page of an output back to the system, where that can be done. Its contents are
/// lost.
inline void release_page([[maybe_unused]] void* page) {
#ifdef __linux__
    if (reinterpret_cast<std::uintptr_t>(page) % kHugePage == 0)
        madvise(page, kHugePage, MADV_DONTNEED);
#endif
}

}  // namespace unmod::python
