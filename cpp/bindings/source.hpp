// Reads rows of any stride and numeric type a piece at a time, so that no copy is as long as a row.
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
        return values(data_ + static_cast<py::ssize_t>(row) * row_stride_ + first * stride_,
                      stride_, last - first, buffer);
    }

    /// Whether the rows lie closer together in memory than a row's own samples, as in a file.
    [[nodiscard]] bool interleaved() const { return std::abs(row_stride_) < std::abs(stride_); }

    /// Copies samples [first, last) of `count` rows into `rows` of `length`. A tile at a time stays
    /// in the cache, so memory is read once and not once for each row.
    void gather(std::size_t count, std::int64_t first, std::int64_t last, T* rows,
                std::size_t length, const Kernels<T>& kernels) const {
        constexpr std::size_t most_frames = 128, most_channels = 32;
        T buffer[most_frames * most_channels];
        for (std::int64_t at = first; at < last; at += most_frames) {
            const std::size_t frames = std::min(most_frames, static_cast<std::size_t>(last - at));
            for (std::size_t row = 0; row < count; row += most_channels) {
                const std::size_t channels = std::min(most_channels, count - row);
                const auto wide = static_cast<py::ssize_t>(channels),
                           deep = static_cast<py::ssize_t>(frames);
                const char* const from =
                    data_ + static_cast<py::ssize_t>(row) * row_stride_ + at * stride_;
                const T* tile = buffer;
                if (stride_ == wide * row_stride_) {
                    tile = values(from, row_stride_, deep * wide, buffer);
                } else {
                    for (py::ssize_t n = 0; n < deep; ++n)
                        convert_(from + n * stride_, row_stride_, wide, buffer + n * wide);
                }
                kernels.deinterleave(tile, channels, frames, rows + row * length + at, length);
            }
        }
    }

  private:
    using Convert = void (*)(const char*, py::ssize_t, std::int64_t, T*);

    const T* values(const char* from, py::ssize_t stride, std::int64_t count, T* buffer) const {
        const bool aligned = reinterpret_cast<std::uintptr_t>(from) % alignof(T) == 0;
        if (convert_ == &convert<T> && stride == sizeof(T) && aligned)
            return reinterpret_cast<const T*>(from);
        convert_(from, stride, count, buffer);
        return buffer;
    }

    template <class From>
    static void convert(const char* from, py::ssize_t stride, std::int64_t count, T* to) {
        const auto at = [from](py::ssize_t offset) {
            From value;
            std::memcpy(&value, from + offset, sizeof value);
            return static_cast<T>(value);
        };
        constexpr py::ssize_t packed = sizeof(From);  // a fixed stride lets the loop run in vectors
        if (stride == packed) {
            for (std::int64_t n = 0; n < count; ++n) to[n] = at(n * packed);
        } else {
            for (std::int64_t n = 0; n < count; ++n) to[n] = at(n * stride);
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
