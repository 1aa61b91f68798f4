// Reads rows of any stride and numeric type, a piece at a time, so that no copy is as long as a
// row.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "bindings.hpp"

namespace unmod::python {

template <class T>
class Source {
  public:
    /// `rows` has two dimensions, and must outlive this.
    explicit Source(const py::array& rows)
        : data_(static_cast<const char*>(rows.data())),
          row_stride_(rows.strides(0)),
          stride_(rows.strides(1)),
          convert_(converter<T, std::int8_t, std::uint8_t, std::int16_t, std::uint16_t,
                             std::int32_t, std::uint32_t, std::int64_t, std::uint64_t>(rows)) {}

    /// Samples [first, last) of a row: in place if they are contiguous T, or else in `buffer`.
    const T* read(std::size_t row, std::int64_t first, std::int64_t last, T* buffer) const {
        const char* const from =
            data_ + static_cast<py::ssize_t>(row) * row_stride_ + first * stride_;
        const bool aligned = reinterpret_cast<std::uintptr_t>(from) % alignof(T) == 0;
        if (convert_ == &convert<T> && stride_ == sizeof(T) && aligned)
            return reinterpret_cast<const T*>(from);
        convert_(from, stride_, last - first, buffer);
        return buffer;
    }

  private:
    using Convert = void (*)(const char*, py::ssize_t, std::int64_t, T*);

    template <class From>
    static void convert(const char* from, py::ssize_t stride, std::int64_t count, T* to) {
        for (std::int64_t n = 0; n < count; ++n) {
            From value;
            std::memcpy(&value, from + n * stride, sizeof value);
            to[n] = static_cast<T>(value);
        }
    }

    template <class From, class... Others>
    static Convert converter(const py::array& rows) {
        if (rows.dtype().equal(py::dtype::of<From>())) return &convert<From>;
        if constexpr (sizeof...(Others) > 0) {
            return converter<Others...>(rows);
        } else {
            throw py::type_error("the core cannot read samples of this type");
        }
    }

    const char* data_;
    py::ssize_t row_stride_, stride_;
    Convert convert_;
};

}  // namespace unmod::python
