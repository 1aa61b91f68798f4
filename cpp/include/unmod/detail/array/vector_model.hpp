// A vector autoregression on the differences of a group of channels, learned as it goes.
//
// It keeps the fading covariance of a few past instants and the present one. One Cholesky factor of
// that holds both the predictor and the covariance of its errors.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/lattice/cholesky.hpp"
#include "unmod/detail/model/burg.hpp"

namespace unmod::detail {

/// The most channels that are decoded at once. A source that reaches all of a group can slip in
/// all.
inline constexpr std::size_t kLargestGroup = 32;

class VectorModel {
  public:
    /// With `memory` it predicts from as many past instants as fit, and otherwise from none.
    void reset(std::size_t channels, bool memory) noexcept {
        constexpr std::size_t longest = 8;
        constexpr double shortest_window = 128, samples_a_parameter = 8;
        channels_ = channels;
        past_ = memory ? std::min(longest, kMostDimensions / channels - 1) * channels : 0;
        fade_ =
            1 - 1 / std::max(shortest_window, samples_a_parameter * static_cast<double>(size()));
        for (auto& row : gram_) std::fill_n(row, kMostDimensions, 0.0);
        std::fill_n(values_, kMostDimensions, 0.0);
        total_ = 0;
        gain_ = prior_ = 1;
    }

    /// Whether it has seen enough to fit its predictor.
    [[nodiscard]] bool trained() const noexcept {
        return samples() >= 2 * static_cast<double>(past_);
    }

    /// Brings the predictor and `covariance` up to date.
    [[nodiscard]] bool refit() noexcept {
        // A first guess at each difference, as wide as the bank's errors.
        constexpr double guess = 0.02;
        for (std::size_t i = 0; i < size(); ++i) {
            for (std::size_t j = 0; j <= i; ++j) factor_[i][j] = gram_[i][j] / (total_ + gain_);
            factor_[i][i] +=
                1e-10 * factor_[i][i] + kLeastVariance + guess * prior_ / (samples() + 1);
        }
        return cholesky(factor_, size());
    }

    [[nodiscard]] double covariance(std::size_t i, std::size_t j) const noexcept {
        return dot<double, Portable>(factor_[past_ + i] + past_, factor_[past_ + j] + past_,
                                     std::min(i, j) + 1);
    }

    /// Writes each channel's prediction. Returns the factor by which its errors will pass
    /// `covariance`, for being learned from few samples, or from a past unlike this one.
    double predict(double* predicted) const noexcept {
        double white[kMostDimensions];
        std::copy_n(values_, past_, white);
        whiten(factor_, past_, white);
        for (std::size_t i = 0; i < channels_; ++i)
            predicted[i] = dot<double, Portable>(factor_[past_ + i], white, past_);
        const double seen = samples() + 1, spare = seen - static_cast<double>(size());
        return (1 + dot<double, Portable>(white, white, past_) / seen) /
               std::max(spare / seen, 0.5);
    }

    /// Takes in one instant's differences. New ones weigh ever more, in place of old ones fading.
    void learn(const double* differences, double weight) noexcept {
        constexpr double prior_fade = 0.9, heaviest = 1e6;
        std::copy_n(differences, channels_, values_ + past_);
        add_outer_product(gram_, values_, size(), gain_ * weight);
        std::copy_n(values_ + channels_, past_, values_);
        total_ += gain_;
        gain_ /= fade_;
        prior_ = prior_ > kLeastVariance ? prior_ * prior_fade : 0;
        if (gain_ < heaviest) return;
        for (auto& row : gram_) {
            for (double& value : row) value /= gain_;
        }
        total_ /= gain_;
        gain_ = 1;
    }

  private:
    static constexpr std::size_t kMostDimensions = 3 * kLargestGroup;

    [[nodiscard]] std::size_t size() const noexcept { return past_ + channels_; }
    [[nodiscard]] double samples() const noexcept { return total_ / gain_; }

    double gram_[kMostDimensions][kMostDimensions], factor_[kMostDimensions][kMostDimensions];
    double values_[kMostDimensions];  ///< oldest instant first
    std::size_t channels_, past_;
    double fade_, total_, gain_, prior_;
};

}  // namespace unmod::detail
