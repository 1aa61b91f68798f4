// The quick way of `unwrap`, for rows that need no search.
#include <pybind11/stl.h>

#include <optional>
#include <vector>

#include "outputs.hpp"
#include "unmod/detail/decode/gentle.hpp"

namespace unmod::python {
namespace {

/// Returns the rows, and the numbers of those that were not gentle and are left to the caller.
template <class T>
py::tuple unwrap_rows(const Array<T>& values, double period, double gentle) {
    constexpr py::ssize_t worth_releasing = 1 << 14;
    const std::size_t rows = extent(values, 0), length = extent(values, 1);
    Array<T> unwrapped = make_output<T>(rows, length);
    const T* const from = values.data();
    T* const to = unwrapped.mutable_data();
    const Kernels<T>& kernels = active_kernels<T>();
    std::vector<std::size_t> left;
    {
        std::optional<py::gil_scoped_release> release;
        if (values.size() >= worth_releasing) release.emplace();
        for (std::size_t row = 0; row < rows; ++row) {
            if (!detail::unwrap_if_gentle(from + row * length, length, static_cast<T>(period),
                                          static_cast<T>(gentle), to + row * length, kernels))
                left.push_back(row);
        }
    }
    return py::make_tuple(unwrapped, left);
}

}  // namespace

void bind_unwrap(py::module_& module) {
    module.def("unwrap_gentle", [](const py::array& values, double period, double gentle) {
        return is_single(values) ? unwrap_rows<float>(values, period, gentle)
                                 : unwrap_rows<double>(values, period, gentle);
    });
}

}  // namespace unmod::python
