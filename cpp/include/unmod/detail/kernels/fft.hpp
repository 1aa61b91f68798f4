// Real FFT of a power-of-two size n, through a complex FFT of h = n / 2 points.
//
// The h points are laid out as `rows` vectors of `width` lanes. A radix-4 Stockham FFT runs down
// the rows, all lanes at once. One last pass transposes, twiddles and transforms across the lanes.
#pragma once

#include <cstddef>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Roots of unity, w(m) = exp(-2 pi i / m). `RealFft` fills them.
template <class T>
struct FftTables {
    std::size_t size = 0;       ///< n
    std::size_t width = 1;      ///< lanes in use; width * width <= h
    const T* down = nullptr;    ///< w(rows)^j as (re, im) pairs, j < 3 rows / 4
    const T* across = nullptr;  ///< w(h)^(row * lane), in the order in which it is read
    const T* split = nullptr;   ///< w(n)^k for k < h, as rows of re then im
};

template <class S>
struct FftKernel {
    using T = typename S::Scalar;
    using V = typename S::Vector;
    static constexpr std::size_t kLanes = S::kLanes;
    static constexpr std::size_t kRow = 2 * kLanes;

    struct Complex {
        V re, im;

        friend Complex operator+(Complex a, Complex b) noexcept {
            return {a.re + b.re, a.im + b.im};
        }
        friend Complex operator-(Complex a, Complex b) noexcept {
            return {a.re - b.re, a.im - b.im};
        }
        template <class Factor>
        [[nodiscard]] Complex times(Factor real, Factor imaginary) const noexcept {
            return {re * real - im * imaginary, re * imaginary + im * real};
        }
        [[nodiscard]] Complex times_minus_i() const noexcept { return {im, -re}; }
    };

    static Complex load(const T* rows, std::size_t row) noexcept {
        return {S::load(rows + row * kRow), S::load(rows + row * kRow + kLanes)};
    }
    static void store(T* rows, std::size_t row, Complex value) noexcept {
        S::store(rows + row * kRow, value.re);
        S::store(rows + row * kRow + kLanes, value.im);
    }
    static Complex load_pairs(const T* pairs, std::size_t row) noexcept {
        const Complex raw = load(pairs, row);
        Complex value;
        S::unzip(raw.re, raw.im, value.re, value.im);
        return value;
    }
    static void store_pairs(T* pairs, std::size_t row, Complex value) noexcept {
        Complex raw;
        S::zip(value.re, value.im, raw.re, raw.im);
        store(pairs, row, raw);
    }

    /// One pass over `stride` interleaved transforms of 4 * `quarter` points each.
    template <class Read>
    static void radix4(Read read, T* to, std::size_t quarter, std::size_t stride,
                       const T* roots) noexcept {
        const std::size_t gap = quarter * stride;
        for (std::size_t p = 0; p < gap; p += stride) {
            const T w[6] = {roots[2 * p],     roots[2 * p + 1], roots[4 * p],
                            roots[4 * p + 1], roots[6 * p],     roots[6 * p + 1]};
            for (std::size_t q = 0; q < stride; ++q) {
                const Complex a = read(p + q), b = read(p + q + gap);
                const Complex c = read(p + q + 2 * gap), d = read(p + q + 3 * gap);
                const Complex even = a + c, odd = b + d;
                const Complex direct = a - c, turned = (b - d).times_minus_i();
                const std::size_t at = 4 * p + q;
                store(to, at, even + odd);
                store(to, at + stride, (direct + turned).times(w[0], w[1]));
                store(to, at + 2 * stride, (even - odd).times(w[2], w[3]));
                store(to, at + 3 * stride, (direct - turned).times(w[4], w[5]));
            }
        }
    }

    /// A transform of N <= 16 vectors, which stay in registers.
    template <std::size_t N, std::size_t Stride = 1>
    static void unrolled(const Complex* from, Complex* to) noexcept {
        if constexpr (N == 1) {
            to[0] = from[0];
        } else {
            constexpr T c1 = T(0.92387953251128675613), c2 = T(0.70710678118654752440);
            constexpr T c3 = T(0.38268343236508977173);
            constexpr T cosines[8] = {1, c1, c2, c3, 0, -c3, -c2, -c1};  // cos(pi j / 8)
            constexpr T sines[8] = {0, c3, c2, c1, 1, c1, c2, c3};
            unrolled<N / 2, 2 * Stride>(from, to);
            unrolled<N / 2, 2 * Stride>(from + Stride, to + N / 2);
            for (std::size_t k = 0; k < N / 2; ++k) {
                const std::size_t j = k * 16 / N;
                Complex odd = to[k + N / 2];
                if (j == 4) {
                    odd = odd.times_minus_i();
                } else if (j != 0) {
                    odd = odd.times(cosines[j], -sines[j]);
                }
                to[k + N / 2] = to[k] - odd;
                to[k] = to[k] + odd;
            }
        }
    }

    /// The closing pass down the rows, whose twiddles are all constants. In place.
    template <std::size_t N>
    static void close_down(T* data, std::size_t stride) noexcept {
        for (std::size_t q = 0; q < stride; ++q) {
            Complex in[N], out[N];
            for (std::size_t i = 0; i < N; ++i) in[i] = load(data, q + i * stride);
            unrolled<N>(in, out);
            for (std::size_t i = 0; i < N; ++i) store(data, q + i * stride, out[i]);
        }
    }

    static void across(const T* from, T* to, std::size_t rows, const T* roots) noexcept {
        const std::size_t blocks = rows / kLanes;
        for (std::size_t block = 0; block < blocks; ++block) {
            V re[kLanes], im[kLanes];
            for (std::size_t i = 0; i < kLanes; ++i) {
                re[i] = S::load(from + (block * kLanes + i) * kRow);
            }
            S::transpose(re);
            for (std::size_t i = 0; i < kLanes; ++i) {
                im[i] = S::load(from + (block * kLanes + i) * kRow + kLanes);
            }
            S::transpose(im);
            Complex in[kLanes], out[kLanes];
            in[0] = {re[0], im[0]};
            for (std::size_t i = 1; i < kLanes; ++i) {
                const Complex root = load(roots, block * kLanes + i);
                in[i] = Complex{re[i], im[i]}.times(root.re, root.im);
            }
            unrolled<kLanes>(in, out);
            for (std::size_t i = 0; i < kLanes; ++i) store(to, block + blocks * i, out[i]);
        }
    }

    /// Transforms the rows that `read` yields. Returns the half of `work` with the result.
    template <class Read>
    static T* transform(const FftTables<T>& tables, Read read, T* work) noexcept {
        const std::size_t rows = tables.size / kRow;
        T* data = work;
        T* spare = work + tables.size;
        std::size_t stride = 1;
        if (rows >= 4) {
            radix4(read, data, rows / 4, stride, tables.down);
            stride = 4;
        } else {
            for (std::size_t row = 0; row < rows; ++row) store(data, row, read(row));
        }
        for (; rows / stride > 8; stride *= 4) {
            T* const source = data;
            const auto read_data = [source](std::size_t row) { return load(source, row); };
            radix4(read_data, spare, rows / stride / 4, stride, tables.down);
            data = spare;
            spare = source;
        }
        if (rows == 8 * stride) close_down<8>(data, stride);
        if (rows == 4 * stride) close_down<4>(data, stride);
        if (rows == 2 * stride) close_down<2>(data, stride);
        if constexpr (kLanes == 1) {
            return data;
        } else {
            across(data, spare, rows, tables.across);
            return spare;
        }
    }

    /// With A = Z[k] and B = conj(Z[h - k]): X[k] = ((A + B) - i w(n)^k (A - B)) / 2.
    static void forward(const FftTables<T>& tables, const T* signal, T* spectrum,
                        T* work) noexcept {
        const std::size_t rows = tables.size / kRow;
        const T* const split = tables.split;
        const auto read = [signal](std::size_t row) { return load_pairs(signal, row); };
        const T* const packed = transform(tables, read, work);
        Complex first = load(packed, 0);
        for (std::size_t row = 0; row < rows; ++row) {
            const Complex a = load(packed, row), rest = load(packed, rows - 1 - row);
            const Complex b{S::mirror(first.re, rest.re), -S::mirror(first.im, rest.im)};
            const Complex root = load(split, row);
            const Complex twice = (a + b) + (a - b).times(root.re, root.im).times_minus_i();
            store_pairs(spectrum, row, {twice.re * T(0.5), twice.im * T(0.5)});
            first = rest;
        }
        spectrum[tables.size] = packed[0] - packed[kLanes];
        spectrum[tables.size + 1] = 0;
    }

    /// The forward transform of conj(Z), conjugated, is h times the inverse of Z.
    static void inverse(const FftTables<T>& tables, const T* spectrum, T* signal,
                        T* work) noexcept {
        const std::size_t rows = tables.size / kRow;
        const T* const split = tables.split;
        const auto read = [spectrum, split, rows](std::size_t row) {
            const Complex bin = load_pairs(spectrum, row);
            const Complex back = load_pairs(spectrum + 2, rows - 1 - row);
            const Complex a{bin.re, -bin.im}, b{S::reverse(back.re), S::reverse(back.im)};
            const Complex root = load(split, row);
            return (a + b) + (a - b).times(root.re, root.im).times_minus_i();
        };
        const T* const packed = transform(tables, read, work);
        const T scale = T(1) / static_cast<T>(tables.size);
        for (std::size_t row = 0; row < rows; ++row) {
            const Complex value = load(packed, row);
            store_pairs(signal, row, {value.re * scale, value.im * -scale});
        }
    }
};

/// Runs the kernel whose width the tables were laid out for.
template <class T, class Tag, bool Forward, std::size_t Width = kWidth<T, Tag>>
void real_fft(const FftTables<T>& tables, const T* from, T* to, T* work) noexcept {
    if constexpr (Width > 1) {
        if (tables.width < Width)
            return real_fft<T, Tag, Forward, Width / 2>(tables, from, to, work);
    }
    if constexpr (Forward) {
        FftKernel<Simd<T, Width, Tag>>::forward(tables, from, to, work);
    } else {
        FftKernel<Simd<T, Width, Tag>>::inverse(tables, from, to, work);
    }
}

}  // namespace unmod::detail
