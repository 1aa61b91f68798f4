// Reads rows of any stride and numeric type, a piece at a time, so that no copy is as long as a
// row.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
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

    /// Whether the rows lie closer together in memory than a row's own samples, as in a file.
    [[nodiscard]] bool interleaved() const { return std::abs(row_stride_) < std::abs(stride_); }

    /// Copies samples [first, last) of every row into `rows` of `length`. A tile at a time stays in
    /// the cache, so memory is read once and not once for each row.
    void gather(std::size_t count, std::int64_t first, std::int64_t last, T* rows,
                std::size_t length) const {
        constexpr std::int64_t tile = 256;
        for (std::int64_t at = first; at < last; at += tile) {
            for (std::size_t row = 0; row < count; ++row) {
                convert_(data_ + static_cast<py::ssize_t>(row) * row_stride_ + at * stride_,
                         stride_, std::min(tile, last - at), rows + row * length + at);
            }
        }
    }

  private:
    using Convert = void (*)(const char*, py::ssize_t, std::int64_t, T*);

    template <class From>
    static void convert(const char* from, py::ssize_t stride, std::int64_t count, T* to) {
        const auto at = [from, stride](std::int64_t n) {
            From value;
            std::memcpy(&value, from + n * stride, sizeof value);
            return static_cast<T>(value);
        };
        std::int64_t n = 0;
        for (; n + 4 <= count; n += 4) {  // four loads then make one store
            const T four[] = {at(n), at(n + 1), at(n + 2), at(n + 3)};
            std::memcpy(to + n, four, sizeof four);
        }
        for (; n < count; ++n) to[n] = at(n);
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
