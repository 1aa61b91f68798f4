// Memory for large result arrays. On an easy record, having the system map and zero it is a large
// share of the time, and far less with huge pages.
#pragma once

#include <cstddef>
#include <cstdint>

#include "bindings.hpp"

namespace unmod::python {

/// numpy asks for huge pages, but gets them only where they are whole and aligned.
template <class U>
Array<U> make_output(std::size_t rows, std::size_t length) {
    constexpr std::size_t huge_page = std::size_t{1} << 21;
    const std::size_t bytes = rows * length * sizeof(U);
    if (bytes < huge_page / 2) return Array<U>({rows, length});
    Array<std::uint8_t> block(static_cast<py::ssize_t>(bytes + 2 * huge_page));
    std::uint8_t* const start = block.mutable_data();
    const std::size_t skipped =
        (huge_page - reinterpret_cast<std::uintptr_t>(start) % huge_page) % huge_page;
    return Array<U>({rows, length}, reinterpret_cast<U*>(start + skipped), block);
}

}  // namespace unmod::python
