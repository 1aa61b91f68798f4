// Sums the increments that a search has left in bytes, once the counts are asked for.
#include <algorithm>
#include <cstdint>

#include "outputs.hpp"
#include "unmod/detail/increments.hpp"

namespace unmod::python {
namespace {

/// Along the last axis. If `counts` are the `words`, the bytes are spent, and their memory is given
/// back as it is passed.
void sum_increments(Array<std::int32_t>& words, Array<std::int8_t>& bytes,
                    Array<std::int32_t>& counts) {
    if (bytes.size() != words.size() || counts.size() != words.size())
        throw py::value_error("the arrays differ in size");
    const detail::Increments all{words.mutable_data(), bytes.mutable_data()};
    std::int32_t* const out = counts.mutable_data();
    const auto size = static_cast<std::size_t>(words.size());
    const std::size_t length = extent(words, words.ndim() - 1);
    std::uint32_t count = 0;
    for (std::size_t at = 0, released = 0; at < size;) {
        const std::size_t block = std::min(kHugePage / 32, length - at % length);
        const detail::Increments part = all + static_cast<std::int64_t>(at);
        const auto add = [&](auto increments) {
            std::uint32_t own = at % length == 0 ? 0 : count;
            for (std::int64_t n = 0; n < static_cast<std::int64_t>(block); ++n) {
                own += static_cast<std::uint32_t>(increments[n]);
                (out + at)[n] = static_cast<std::int32_t>(own);
            }
            return own;
        };
        count = part.narrow(block) ? add(part.bytes) : add(part);
        at += block;
        for (; out == all.words && released + kHugePage <= at; released += kHugePage)
            release_page(all.bytes + released);
    }
}

}  // namespace

void bind_counts(py::module_& module) {
    module.def("sum_increments", &sum_increments, py::arg("words").noconvert(),
               py::arg("small").noconvert(), py::arg("counts").noconvert());
}

}  // namespace unmod::python
