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

/// Has the system map a small output in one call, which costs half as much as a fault for each
/// page. A large one is better cleared as it is written, while its pages are in the cache.
template <class U>
Array<U> mapped(Array<U> output) {
#ifdef __linux__
    constexpr int populate_write = 23;  // older headers lack the name, and older kernels refuse it
    constexpr std::size_t page = 4096, fewest = 8 * page;
    const auto bytes = static_cast<std::size_t>(output.nbytes());
    char* const start = reinterpret_cast<char*>(output.mutable_data());
    const std::size_t skipped = (page - reinterpret_cast<std::uintptr_t>(start) % page) % page;
    if (bytes >= fewest && bytes < 2 * kHugePage)
        madvise(start + skipped, (bytes - skipped) / page * page, populate_write);
#endif
    return output;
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
