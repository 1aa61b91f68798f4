// Integer least squares: the whole vectors k that make |W (y + k)| least.
//
// LLL reduction turns W into R = Q W U, with U unimodular and R upper triangular and nearly
// orthogonal. A K-best search then rounds one coordinate at a time. GNSS knows the pair as LAMBDA.
// The reduction depends on W alone, so one serves any number of y.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <limits>
#include <utility>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/lattice/cholesky.hpp"
#include "unmod/detail/numeric.hpp"

namespace unmod::detail {

class LatticeSolver {
  public:
    static constexpr std::size_t kMostDimensions = 96, kMostPoints = 24;

    /// For up to `capacity <= kMostDimensions` dimensions.
    static constexpr std::size_t bytes(std::size_t capacity) noexcept {
        return 3 * capacity * bytes_for<double>(capacity) + 2 * bytes_for<Point>(kMostPoints);
    }

    LatticeSolver(std::size_t capacity, Arena arena, const DoubleKernels& kernels) noexcept
        : kernels_(kernels),
          points_(arena.take<Point>(kMostPoints)),
          next_(arena.take<Point>(kMostPoints)),
          capacity_(capacity) {
        for (double** const matrix : {columns_, forward_, inverse_}) {
            for (std::size_t j = 0; j < capacity; ++j) matrix[j] = arena.take<double>(capacity);
        }
    }

    [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }

    /// Before `reduce`, the caller writes the upper triangle of W here, or that of W'W and calls
    /// `factor`.
    [[nodiscard]] double& at(std::size_t row, std::size_t column) const noexcept {
        return columns_[column][row];
    }

    /// Cholesky's factorisation. Returns false if rounding has made the matrix indefinite.
    [[nodiscard]] bool factor(std::size_t size) const noexcept { return cholesky(columns_, size); }

    /// Returns the number of swaps, as a measure of the work done.
    std::size_t reduce(std::size_t size) noexcept {
        size_ = size;
        for (std::size_t j = 0; j < size; ++j) {
            // Zeros below the diagonal, and up to a whole vector, let columns be added with no
            // tail.
            const std::size_t padded = bytes_for<double>(size) / sizeof(double);
            std::fill(columns_[j] + j + 1, columns_[j] + padded, 0.0);
            std::fill_n(forward_[j], padded, 0.0);
            std::fill_n(inverse_[j], padded, 0.0);
            forward_[j][j] = inverse_[j][j] = 1;
        }
        // Exact arithmetic needs far fewer. The limit ends a cycle that rounding could cause.
        const std::size_t most_swaps = 40 * size * size;
        std::size_t swaps = 0;
        // A lax pass first leaves the strict one fewer swaps in all.
        for (const double lovasz : {0.75, 0.99}) {
            for (std::size_t k = 1; k < size && swaps < most_swaps;) {
                const double pivot = at(k - 1, k - 1), ratio = at(k - 1, k) / pivot;
                if (lovasz * square(pivot) <= square(pivot * wrap(ratio)) + square(at(k, k))) {
                    ++k;
                    continue;
                }
                // Size reduction changes no search. It is needed before a swap, and for the rest of
                // the column only to stop a large multiple from costing digits.
                const std::size_t deepest = std::abs(ratio) > 1.5 ? 0 : k - 1;
                for (std::size_t i = k; i-- > deepest;) shorten(k, i);
                swap(k);
                ++swaps;
                k = std::max<std::size_t>(k - 1, 1);
            }
        }
        for (std::size_t k = 1; k < size; ++k) {
            for (std::size_t i = k; i-- > 0;) shorten(k, i);
        }
        // The search takes R as its diagonal times N, a triangle with a diagonal of ones.
        Vector scales;
        for (std::size_t j = 0; j < size; ++j) {
            spacing_[j] = std::abs(at(j, j));
            scales[j] = 1 / at(j, j);
            for (std::size_t i = 0; i <= j; ++i) at(i, j) *= scales[i];
        }
        return swaps;
    }

    /// How far apart the choices lie at coordinate i. Where that is small beside the errors of
    /// W (y + k), the data cannot tell them apart.
    [[nodiscard]] double spacing(std::size_t i) const noexcept { return spacing_[i]; }

    /// The whole vector k that gives column j of R. The first are the shortest.
    [[nodiscard]] const double* basis(std::size_t j) const noexcept { return forward_[j]; }

    /// Keeps the `width <= kMostPoints` nearest points that it meets within the distance `bound`,
    /// and returns how many it has. The widest spacings come first, so a miss shows early.
    std::size_t search(const double* y, std::size_t width,
                       double bound = std::numeric_limits<double>::infinity()) noexcept {
        std::size_t count = 1;
        points_[0] = {};
        for (std::size_t i = size_; count > 0 && i-- > 0;) {
            target_[i] = kernels_.dot(inverse_[i], y, size_);
            count = descend(i, count, width, bound);
        }
        return count;
    }

    /// |W (y + k)|^2 for a point of the last search. The nearest has rank 0.
    [[nodiscard]] double distance(std::size_t rank) const noexcept {
        return points_[rank].distance;
    }

    /// Its k.
    void solution(std::size_t rank, double* whole) const noexcept {
        Vector sum = {};
        Point rest = points_[rank];
        for (std::size_t j = size_; j-- > 0;) {
            const double times = std::nearbyint(rest.sums[j] - target_[j]);
            add(-target_[j] - times, columns_[j], j, rest.sums);
            add(times, forward_[j], size_, sum);
        }
        std::copy_n(sum, size_, whole);
    }

  private:
    using Vector = double[kMostDimensions];

    struct alignas(kCacheLine) Point {
        Vector sums;  ///< N U^-1 (y + k), over the coordinates decided so far
        double distance;
    };
    struct Branch {
        double distance, place;
        std::size_t parent;
    };

    void add(double gain, const double* from, std::size_t length, double* to) const noexcept {
        kernels_.add_padded(to, gain, from, length, to);
    }

    /// Size reduction: takes the nearest multiple of column i from column k.
    void shorten(std::size_t k, std::size_t i) const noexcept {
        if (!(2 * std::abs(at(i, k)) > std::abs(at(i, i)))) return;
        const double times = Simd<double, 1, Portable>::round(at(i, k) / at(i, i));
        add(-times, columns_[i], i + 1, columns_[k]);
        add(-times, forward_[i], size_, forward_[k]);
        add(times, inverse_[k], size_, inverse_[i]);
    }

    /// Exchanges columns k - 1 and k, and restores the triangle with a Givens rotation.
    void swap(std::size_t k) noexcept {
        std::swap(columns_[k], columns_[k - 1]);
        std::swap(forward_[k], forward_[k - 1]);
        std::swap(inverse_[k], inverse_[k - 1]);
        const double norm = std::sqrt(square(at(k - 1, k - 1)) + square(at(k, k - 1)));
        const double cosine = at(k - 1, k - 1) / norm, sine = at(k, k - 1) / norm;
        for (std::size_t j = k - 1; j < size_; ++j) {
            const double upper = at(k - 1, j), lower = at(k, j);
            at(k - 1, j) = cosine * upper + sine * lower;
            at(k, j) = cosine * lower - sine * upper;
        }
        at(k, k - 1) = 0;
    }

    /// Decides coordinate i. In each round every point offers one more choice, from the nearest
    /// outwards (Schnorr and Euchner's order), until all of them are too far.
    std::size_t descend(std::size_t i, std::size_t count, std::size_t width,
                        double bound) noexcept {
        double offsets[kMostPoints];
        for (std::size_t n = 0; n < count; ++n) offsets[n] = wrap(target_[i] + points_[n].sums[i]);
        Branch branches[2 * kMostPoints];
        std::size_t kept = 0;
        for (std::size_t turn = 1; turn <= width; ++turn) {
            const std::size_t before = kept;
            for (std::size_t n = 0; n < count; ++n) {
                const double distance = points_[n].distance + square(spacing_[i] * offsets[n]);
                branches[kept] = {distance, offsets[n] - points_[n].sums[i], n};
                kept += distance <= bound ? 1 : 0;
                offsets[n] -= std::copysign(static_cast<double>(turn), offsets[n]);
            }
            if (kept == before) break;
            if (kept < width) continue;
            if (kept > width) keep_nearest(branches, kept, width);
            kept = width;
            bound = 0;
            for (std::size_t n = 0; n < kept; ++n) bound = std::max(bound, branches[n].distance);
        }
        if (i == 0) keep_nearest(branches, kept, kept);
        for (std::size_t n = 0; n < kept; ++n) {
            next_[n].distance = branches[n].distance;
            kernels_.add_padded(points_[branches[n].parent].sums, branches[n].place, columns_[i],
                                size_, next_[n].sums);
        }
        std::swap(points_, next_);
        return kept;
    }

    /// Sorts the `width` nearest to the front. Their order is close to random, so each is ranked by
    /// counting, which has no branch to mispredict.
    static void keep_nearest(Branch* branches, std::size_t count, std::size_t width) noexcept {
        // The bits of a float are ordered as its value is, and the lowest six break ties.
        std::int32_t keys[2 * kMostPoints], ranks[2 * kMostPoints] = {};
        const std::size_t padded = (count + 7) / 8 * 8;
        for (std::size_t n = 0; n < padded; ++n) {
            const float distance = n < count ? static_cast<float>(branches[n].distance) : 0;
            std::memcpy(keys + n, &distance, sizeof distance);
            keys[n] = (keys[n] & ~63) | static_cast<std::int32_t>(n);
        }
        for (std::size_t first = 0; first < padded; first += 8) {
            for (std::size_t other = 0; other < count; ++other) {
                for (std::size_t n = 0; n < 8; ++n)
                    ranks[first + n] += keys[other] < keys[first + n] ? 1 : 0;
            }
        }
        Branch sorted[2 * kMostPoints];
        for (std::size_t n = 0; n < count; ++n) sorted[ranks[n]] = branches[n];
        std::copy_n(sorted, width, branches);
    }

    const DoubleKernels& kernels_;
    double* columns_[kMostDimensions] = {};  ///< of R
    double* forward_[kMostDimensions] = {};  ///< the columns of U
    double* inverse_[kMostDimensions] = {};  ///< the rows of U^-1
    Point* points_;
    Point* next_;
    Vector target_ = {}, spacing_ = {};
    std::size_t capacity_, size_ = 0;
};

}  // namespace unmod::detail
