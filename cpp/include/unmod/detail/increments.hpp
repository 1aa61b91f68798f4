// Where a track keeps its increments. Nearly all fit in a byte, and an easy record is bound by
// memory. So a caller may give room for bytes too, and the words are then touched only at need.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/kernels.hpp"

namespace unmod::detail {

struct Increments {
    /// The most that `visit` takes, unless they are `narrow`.
    static constexpr std::size_t kBlock = 256;

    std::int32_t* words = nullptr;
    std::int8_t* bytes = nullptr;  ///< may be null; `kEscape` refers to the word

    [[nodiscard]] Increments operator+(std::int64_t offset) const noexcept {
        return {words + offset, bytes == nullptr ? nullptr : bytes + offset};
    }

    [[nodiscard]] std::int32_t operator[](std::int64_t n) const noexcept {
        return bytes == nullptr || bytes[n] == kEscape ? words[n] : bytes[n];
    }

    void set(std::int64_t n, std::int32_t value) const noexcept {
        if (bytes != nullptr) bytes[n] = fits(value) ? static_cast<std::int8_t>(value) : kEscape;
        if (bytes == nullptr || !fits(value)) words[n] = value;
    }

    /// Whether the first `count` are all in the bytes.
    [[nodiscard]] bool narrow(std::size_t count) const noexcept {
        return bytes != nullptr && std::memchr(bytes, kEscape, count) == nullptr;
    }

    /// Returns `work(kernels, increments)`, for the first `count > 0` as they are
    /// quickest to read, and the kernels for that size.
    template <class T, class Work>
    auto visit(std::size_t count, const Kernels<T>& kernels, Work work) const noexcept {
        if (narrow(count)) return work(kernels.bytes, bytes);
        std::int32_t mixed[kBlock];
        const bool wide = bytes == nullptr || std::memcmp(bytes, bytes + 1, count - 1) == 0;
        for (std::size_t n = 0; !wide && n < count; ++n)
            mixed[n] = (*this)[static_cast<std::int64_t>(n)];
        return work(kernels.words, wide ? words : mixed);
    }

    template <class T>
    void write(const std::int32_t* values, std::size_t count,
               const Kernels<T>& kernels) const noexcept {
        if (bytes != nullptr && kernels.narrow(values, count, bytes) < std::uint32_t{-kEscape})
            return;
        if (bytes != nullptr) std::fill_n(bytes, count, kEscape);
        std::copy_n(values, count, words);
    }

    /// Whether the first `Count` are surely all 0.
    template <std::size_t Count>
    [[nodiscard]] bool none() const noexcept {
        return bytes == nullptr ? all_zero<Count * sizeof *words>(words) : all_zero<Count>(bytes);
    }

  private:
    static constexpr bool fits(std::int32_t value) noexcept {
        return value > kEscape && value < -kEscape;
    }

    template <std::size_t Bytes>
    static bool all_zero(const void* memory) noexcept {
        std::uint64_t parts[Bytes / 8], any = 0;
        std::memcpy(parts, memory, Bytes);
        for (const std::uint64_t part : parts) any |= part;
        return any == 0;
    }
};

}  // namespace unmod::detail
