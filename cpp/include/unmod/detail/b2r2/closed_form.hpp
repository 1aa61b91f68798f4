// Solves a stage exactly. H_SS + ridge I is symmetric Toeplitz, so the first column of its inverse
// is (1, -taps) / variance, from the Levinson recursion, and the last column is that reversed.
#pragma once

#include <cstddef>

#include "unmod/detail/b2r2/stages.hpp"
#include "unmod/detail/model/band_model.hpp"

namespace unmod::detail {

/// Past this size one edge no longer feels the other, and the stage is a fixed predictor.
inline constexpr std::size_t kLargestClosedForm = 128;

template <class T>
class ClosedFormSolver {
  public:
    /// `ridge` is the noise variance over the signal's spectral density.
    ClosedFormSolver(double edge, double ridge, std::size_t size) noexcept {
        highpass_taps(edge, size, taps_);
        taps_[0] += ridge;
        model_ = LinearPredictor<kLargestClosedForm>::from_autocorrelation(taps_, size - 1);
        model_.write_taps(model_.order, taps_, model_.order);
        order_ = model_.order;
    }

    Edges<T> estimate(const T* pull, std::size_t size) noexcept {
        for (; order_ >= size; --order_) step_down(taps_, order_);
        auto first = static_cast<double>(-pull[0]), last = static_cast<double>(-pull[size - 1]);
        for (std::size_t j = 0; j < order_; ++j) {
            first += taps_[j] * static_cast<double>(pull[1 + j]);
            last += taps_[j] * static_cast<double>(pull[size - 2 - j]);
        }
        const double variance = model_.variance[order_];
        return {static_cast<T>(first / variance), static_cast<T>(last / variance)};
    }

  private:
    double taps_[kLargestClosedForm];
    LinearPredictor<kLargestClosedForm> model_;
    std::size_t order_;
};

}  // namespace unmod::detail
