// A cold start for an array that is loud from its first sample, and has no memory.
//
// Where few sources drive many channels, some whole-number combinations a of the channels are too
// small to fold, so a'y is near a whole number at every instant. LLL finds such integer relations.
// With as many as there are channels, A x = wrap(A y) gives the signal x.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/array/vector_model.hpp"
#include "unmod/detail/lattice/closest_point.hpp"

namespace unmod::detail {

class IntegerRelations {
  public:
    /// Enough that no combination stays small by chance.
    static constexpr std::size_t kInstants = 48;
    static constexpr std::size_t kDimensions = kInstants + kLargestGroup;

    using Instants = double[kInstants][kLargestGroup];

    /// Unfolds `values`, in steps, in place. A channel that no relation involves is left as it is.
    /// Returns false if the relations do not settle the others.
    static bool unfold(Instants& values, std::size_t channels, LatticeSolver& solver) noexcept {
        // What a unit coefficient costs, beside a residual. It only keeps coefficients finite.
        constexpr double coefficient_cost = 0.02;
        const std::size_t size = kInstants + channels;
        for (std::size_t j = 0; j < size; ++j) {
            for (std::size_t i = 0; i < j; ++i)
                solver.at(i, j) = j >= kInstants && i < kInstants ? values[i][j - kInstants] : 0;
            solver.at(j, j) = j < kInstants ? 1 : coefficient_cost;
        }
        solver.reduce(size);
        IntegerRelations found(channels);
        for (std::size_t j = 0; j < size; ++j) found.consider(solver.basis(j), values);
        return found.count_ > 1 && found.solve(values);
    }

  private:
    explicit IntegerRelations(std::size_t channels) noexcept : channels_(channels) {}

    /// `vector` has a whole number for each instant, and then the coefficients.
    void consider(const double* vector, const Instants& values) noexcept {
        constexpr double largest_deviation = 0.125;  // a margin of 4
        const double* const relation = vector + kInstants;
        double energy = 0;
        for (std::size_t k = 0; k < kInstants; ++k)
            energy += square(vector[k] + dot<double, Portable>(relation, values[k], channels_));
        if (count_ == channels_ || energy > square(largest_deviation) * kInstants) return;
        std::copy_n(relation, channels_, relations_[count_++]);
    }

    /// For the counts k, by the normal equations of A k = -round(A y). They must come out whole.
    bool solve(Instants& values) const noexcept {
        constexpr double tolerance = 0.01;
        for (double* const instant : values) {
            double matrix[kLargestGroup][kLargestGroup] = {}, counts[kLargestGroup] = {};
            for (std::size_t r = 0; r < count_; ++r) {
                const double* const relation = relations_[r];
                const double whole =
                    std::nearbyint(dot<double, Portable>(relation, instant, channels_));
                add_outer_product(matrix, relation, channels_, 1);
                for (std::size_t i = 0; i < channels_; ++i) counts[i] -= relation[i] * whole;
            }
            std::size_t involved = 0;
            for (std::size_t i = 0; i < channels_; ++i) {
                involved += matrix[i][i] > 0 ? 1U : 0U;
                matrix[i][i] = std::max(matrix[i][i], 1.0);
            }
            if (involved != count_ || !solve_symmetric(matrix, channels_, counts)) return false;
            for (std::size_t i = 0; i < channels_; ++i) {
                if (!(std::abs(wrap(counts[i])) < tolerance)) return false;
                instant[i] += std::nearbyint(counts[i]);
            }
        }
        return true;
    }

    double relations_[kLargestGroup][kLargestGroup] = {};
    std::size_t channels_, count_ = 0;
};

}  // namespace unmod::detail
