// Predicts one channel's differences from those of a few neighbours, a little before and after.
//
// The receiver will predict the rest from its own past, so the fit minimises what would then be
// left: generalised least squares, by Cochrane and Orcutt's iteration.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/lattice/cholesky.hpp"

namespace unmod::detail {

template <class T>
class Regression {
  public:
    static constexpr std::size_t kMostNeighbours = 4;
    /// Lags to either side. They cover the delay between near sensors.
    static constexpr Index kReach = 4;

    /// Fits `own` to `count` neighbours, where they have the grade `least`. Returns false if they
    /// tell too little of it.
    bool fit(const Track<T>& own, const Track<T>* neighbours, std::size_t count,
             Grade least) noexcept {
        constexpr int rounds = 3;
        constexpr double least_explained = 0.2;  // 1 dB
        length_ = own.last - own.first;
        count_ = count;
        least_ = least;
        for (std::size_t i = 0; i <= count; ++i) load(i < count ? neighbours[i] : own, i);
        std::fill_n(predicted_, length_, 0.0);
        std::fill_n(whitener_, kWhitening, 0.0);
        if (weigh(false) < 4 * kLags * count) return false;
        for (int round = 0; round < rounds; ++round) {
            if (round > 0) {
                fit_whitener();
                weigh(true);
            }
            accumulate();
            predict();
        }
        return explained_ > least_explained;
    }

    /// In steps, for each sample from the track's first on. Each leans on the neighbours that have
    /// the grade there.
    [[nodiscard]] const double* predicted() const noexcept { return predicted_; }

    /// The lowest grade among those.
    [[nodiscard]] Grade grade_at(Index slot) const noexcept {
        Grade lowest = Grade::trusted;
        for (std::size_t i = 0; i < count_; ++i) {
            if (grades_[i][slot] >= least_) lowest = std::min(lowest, grades_[i][slot]);
        }
        return lowest;
    }

  private:
    static constexpr std::size_t kLags = 2 * kReach + 1, kMostTaps = kMostNeighbours * kLags;
    static constexpr std::size_t kWhitening = 4;
    static constexpr Index kLongest = Channels<T>::kLongestWindow, kPad = kReach + kWhitening;

    using Series = double[kLongest + 2 * kPad];

    /// A neighbour's grade is the lowest within its lags. The ends are held level.
    void load(const Track<T>& track, std::size_t i) noexcept {
        const Index reach = i < count_ ? kReach : 0;
        std::fill_n(grades_[i], length_, Grade::trusted);
        for (Index slot = -kPad; slot < length_ + kPad; ++slot) {
            const Index n = track.first + std::clamp<Index>(slot, 1, length_ - 1);
            const Grade link = witness_grade(track, n);
            series_[i][slot + kPad] =
                link == Grade::lost ? 0 : static_cast<double>(track.difference(n));
            for (Index k = std::max<Index>(slot - reach, 0);
                 link != Grade::trusted && k <= std::min(slot + reach, length_ - 1); ++k)
                grades_[i][k] = std::min(grades_[i][k], link);
        }
    }

    [[nodiscard]] std::size_t available(Index slot) const noexcept {
        std::size_t mask = 0;
        for (std::size_t i = 0; i < count_; ++i) mask |= grades_[i][slot] >= least_ ? 1U << i : 0U;
        return mask;
    }
    [[nodiscard]] std::size_t everyone() const noexcept { return (std::size_t{1} << count_) - 1; }

    [[nodiscard]] double residual(Index slot) const noexcept {
        return series_[count_][slot + kPad] - predicted_[slot];
    }

    /// The channel's doubted samples are mostly right, and are the loud ones that matter most. They
    /// count for little until there is a fit, and then by how well they `follow` it.
    std::size_t weigh(bool follow) noexcept {
        constexpr double unproven = 0.1, suspect_error = 0.15;
        std::size_t used = 0, sound = 0;
        for (Index slot = 0; slot < length_; ++slot) {
            const Grade own = grades_[count_][slot];
            sound = own != Grade::lost && available(slot) == everyone() ? sound + 1 : 0;
            weights_[slot] = 0;
            if (sound <= kWhitening) continue;
            double error = residual(slot);
            for (std::size_t j = 0; j < kWhitening; ++j)
                error -= whitener_[j] * residual(slot - 1 - to_index(j));
            const double doubted =
                follow ? 1 / square(1 + square(error / suspect_error)) : unproven;
            weights_[slot] = own == Grade::trusted ? 1 : doubted;
            ++used;
        }
        return used;
    }

    void fit_whitener() noexcept {
        double gram[kWhitening + 1][kWhitening + 1] = {}, row[kWhitening + 1];
        for (Index slot = 0; slot < length_; ++slot) {
            if (weights_[slot] == 0) continue;
            for (std::size_t j = 0; j < kWhitening; ++j) row[j] = residual(slot - 1 - to_index(j));
            row[kWhitening] = residual(slot);
            add_outer_product(gram, row, kWhitening + 1, weights_[slot]);
        }
        std::copy_n(gram[kWhitening], kWhitening, whitener_);
        if (!solve_symmetric(gram, kWhitening, whitener_)) std::fill_n(whitener_, kWhitening, 0.0);
    }

    /// The normal equations, with the channel itself in the last row.
    void accumulate() noexcept {
        for (std::size_t i = 0; i <= count_; ++i) {
            for (std::size_t at = kWhitening; at < to_size(length_ + 2 * kPad); ++at) {
                whitened_[i][at] = series_[i][at];
                for (std::size_t j = 0; j < kWhitening; ++j)
                    whitened_[i][at] -= whitener_[j] * series_[i][at - 1 - j];
            }
        }
        for (auto& row : gram_) std::fill_n(row, kMostTaps + 1, 0.0);
        for (Index slot = 0; slot < length_; ++slot) {
            if (weights_[slot] == 0) continue;
            double row[kMostTaps + 1];
            for (std::size_t i = 0; i < count_; ++i)
                std::copy_n(whitened_[i] + slot + kPad - kReach, kLags, row + i * kLags);
            row[count_ * kLags] = whitened_[count_][slot + kPad];
            add_outer_product(gram_, row, count_ * kLags + 1, weights_[slot]);
        }
    }

    /// The taps for the neighbours in `mask`, with zeros for the rest.
    void solve(std::size_t mask, double* taps) noexcept {
        constexpr double ridge = 1e-6;  // for neighbours that are sums of each other
        const std::size_t size = count_ * kLags;
        const auto used = [mask](std::size_t tap) { return (mask >> (tap / kLags) & 1) != 0; };
        double matrix[kMostTaps][kMostTaps];
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t j = 0; j <= i; ++j)
                matrix[i][j] = used(i) && used(j) ? gram_[i][j] : 0;
            matrix[i][i] += ridge * gram_[i][i] + kLeastVariance;
            taps[i] = used(i) ? gram_[size][i] : 0;
        }
        if (!solve_symmetric(matrix, size, taps)) std::fill_n(taps, size, 0.0);
        if (mask == everyone())
            explained_ = dot<double, Portable>(taps, gram_[size], size) /
                         (gram_[size][size] + kLeastVariance);
    }

    void predict() noexcept {
        double taps[1 << kMostNeighbours][kMostTaps];
        bool solved[1 << kMostNeighbours] = {};
        for (Index slot = 0; slot < length_; ++slot) {
            const std::size_t mask = available(slot);
            if (!solved[mask]) solve(mask, taps[mask]);
            solved[mask] = true;
            predicted_[slot] = 0;
            for (std::size_t i = 0; i < count_; ++i)
                predicted_[slot] += dot<double, Portable>(taps[mask] + i * kLags,
                                                          series_[i] + slot + kPad - kReach, kLags);
        }
    }

    // The neighbours, and then the channel itself.
    Series series_[kMostNeighbours + 1], whitened_[kMostNeighbours + 1];
    Grade grades_[kMostNeighbours + 1][kLongest];
    double weights_[kLongest], predicted_[kLongest];
    double whitener_[kWhitening], gram_[kMostTaps + 1][kMostTaps + 1];
    double explained_;
    Index length_;
    std::size_t count_;
    Grade least_;
};

}  // namespace unmod::detail
