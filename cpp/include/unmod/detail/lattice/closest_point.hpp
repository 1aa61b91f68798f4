// Integer least squares: the whole vectors k that make |W (y + k)| least.
//
// LLL reduction turns W into R = Q W U, with U unimodular and R upper triangular and nearly
// orthogonal. A K-best search then rounds one coordinate at a time. GNSS knows the pair as LAMBDA.
// The reduction depends on W alone, so one serves any number of y.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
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
        constexpr double lovasz = 0.99;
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
        for (std::size_t k = 1; k < size && swaps < most_swaps;) {
            const double pivot = at(k - 1, k - 1), ratio = at(k - 1, k) / pivot;
            if (lovasz * square(pivot) <= square(pivot * wrap(ratio)) + square(at(k, k))) {
                ++k;
                continue;
            }
            // Size reduction changes no search. It is needed before a swap, and for the rest of the
            // column only to stop a large multiple from costing digits.
            const std::size_t deepest = std::abs(ratio) > 1.5 ? 0 : k - 1;
            for (std::size_t i = k; i-- > deepest;) shorten(k, i);
            swap(k);
            ++swaps;
            k = std::max<std::size_t>(k - 1, 1);
        }
        for (std::size_t k = 1; k < size; ++k) {
            for (std::size_t i = k; i-- > 0;) shorten(k, i);
        }
        // The search reads rows, so they are copied into the unused lower triangle.
        for (std::size_t i = 0; i < size; ++i) {
            const double scale = 1 / at(i, i);
            for (std::size_t j = i + 1; j < size; ++j) at(j, i) = at(i, j) * scale;
        }
        return swaps;
    }

    /// How far apart the choices lie at coordinate i. Where that is small beside the errors of
    /// W (y + k), the data cannot tell them apart.
    [[nodiscard]] double spacing(std::size_t i) const noexcept { return std::abs(at(i, i)); }

    /// The whole vector k that gives column j of R. The first are the shortest.
    [[nodiscard]] const double* basis(std::size_t j) const noexcept { return forward_[j]; }

    /// Keeps the `width <= kMostPoints` nearest points that it meets within the distance `bound`,
    /// and returns how many it has. The widest spacings come first, so a miss shows early.
    std::size_t search(const double* y, std::size_t width,
                       double bound = std::numeric_limits<double>::infinity()) noexcept {
        std::size_t count = 1;
        points_[0].distance = 0;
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
        for (std::size_t j = 0; j < size_; ++j)
            kernels_.add_padded(std::nearbyint(points_[rank].place[j] - target_[j]), forward_[j],
                                size_, sum);
        std::copy_n(sum, size_, whole);
    }

  private:
    using Vector = double[kMostDimensions];

    struct Point {
        double distance;
        Vector place;  ///< U^-1 (y + k), from the coordinate last decided on
    };
    struct Branch {
        double distance, place;
        std::size_t parent;
    };

    /// Size reduction: takes the nearest multiple of column i from column k.
    void shorten(std::size_t k, std::size_t i) const noexcept {
        if (!(2 * std::abs(at(i, k)) > std::abs(at(i, i)))) return;
        const double times = Simd<double, 1, Portable>::round(at(i, k) / at(i, i));
        kernels_.add_padded(-times, columns_[i], i + 1, columns_[k]);
        kernels_.add_padded(-times, forward_[i], size_, forward_[k]);
        kernels_.add_padded(times, inverse_[k], size_, inverse_[i]);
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

    /// Decides coordinate i. The branches are kept sorted, and each point offers its choices from
    /// the nearest outwards (Schnorr and Euchner's order) until one is too far.
    std::size_t descend(std::size_t i, std::size_t count, std::size_t width,
                        double bound) noexcept {
        Branch branches[kMostPoints];
        std::size_t kept = 0;
        const std::size_t rest = size_ - 1 - i;
        for (std::size_t parent = 0; parent < count; ++parent) {
            const Point& point = points_[parent];
            const double pull = kernels_.dot(columns_[i] + i + 1, point.place + i + 1, rest);
            double offset = wrap(target_[i] + pull);
            for (std::size_t turn = 1; turn <= width; ++turn) {
                const double distance = point.distance + square(at(i, i) * offset);
                if (distance > bound ||
                    (kept == width && !(distance < branches[kept - 1].distance)))
                    break;
                std::size_t slot = kept == width ? kept - 1 : kept++;
                for (; slot > 0 && distance < branches[slot - 1].distance; --slot)
                    branches[slot] = branches[slot - 1];
                branches[slot] = {distance, offset - pull, parent};
                offset -= std::copysign(static_cast<double>(turn), offset);
            }
        }
        for (std::size_t n = 0; n < kept; ++n) {
            next_[n].distance = branches[n].distance;
            next_[n].place[i] = branches[n].place;
            std::copy_n(points_[branches[n].parent].place + i + 1, rest, next_[n].place + i + 1);
        }
        std::swap(points_, next_);
        return kept;
    }

    const DoubleKernels& kernels_;
    double* columns_[kMostDimensions] = {};  ///< of R
    double* forward_[kMostDimensions] = {};  ///< the columns of U
    double* inverse_[kMostDimensions] = {};  ///< the rows of U^-1
    Point* points_;
    Point* next_;
    Vector target_ = {};
    std::size_t capacity_, size_ = 0;
};

}  // namespace unmod::detail
