// Decides the counts of several channels at one instant, by integer forcing: the lattice solver
// minimises the prediction errors, whitened by their covariance. Channels that are already trusted
// there only sharpen the prediction of the rest.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <limits>

#include "unmod/detail/array/vector_model.hpp"
#include "unmod/detail/lattice/closest_point.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// What is known of each channel's difference at one instant, in steps.
struct Instant {
    enum class State : std::uint8_t { given, folded, missing };

    State states[kLargestGroup];
    bool calm[kLargestGroup];       ///< its own decoder never met trouble, so it has not slipped
    double values[kLargestGroup];   ///< all unfolded, once it is decoded
    bool ambiguous[kLargestGroup];  ///< out
    bool related[kLargestGroup];    ///< out: the others tell much of it
    bool surprised;                 ///< out: the errors are too large to be Gaussian
};

class InstantDecoder {
  public:
    InstantDecoder(std::size_t channels, LatticeSolver& solver) noexcept
        : solver_(solver), channels_(channels) {}

    /// The model or the solver has been changed.
    void invalidate() noexcept { age_ = kRefitInterval; }

    /// Returns the errors' mean square, over what the model expects. If the given channels do not
    /// fit each other, one may have slipped unseen, so they are decided afresh as well.
    double decode(VectorModel& model, Instant& instant) noexcept {
        using State = Instant::State;
        if (++age_ > kRefitInterval) {
            age_ = 1;
            fitted_ = model.refit();
            prepared_ = false;
        }
        Instant afresh = instant;
        double surprise = solve(model, instant);
        if (given_ > 0 && surprise > tuning::kArrayOutlier * std::max(unrest_, 1.0)) {
            for (std::size_t i = 0; i < channels_; ++i) {
                if (afresh.states[i] == State::given && !afresh.calm[i])
                    afresh.states[i] = State::folded;
            }
            const double own = solve(model, afresh);
            if (tuning::kArrayOutlier * own < surprise) {
                instant = afresh;
                surprise = own;
            }
        }
        unrest_ += 2 * tuning::kArrayPace * (std::min(surprise, 1e4) - unrest_);
        return surprise;
    }

  private:
    /// Reduction is the dear part, and the covariance changes little in this many instants.
    static constexpr std::size_t kRefitInterval = 8;

    double solve(const VectorModel& model, Instant& instant) noexcept {
        if (fitted_ && !(prepared_ && std::equal(states_, states_ + channels_, instant.states)))
            prepared_ = prepare(model, instant);
        std::fill_n(instant.ambiguous, channels_, !prepared_);
        if (!prepared_) return 1;

        double predicted[kLargestGroup], white[kLargestGroup] = {};
        const double inflation = model.predict(predicted);
        const auto centre = [&](std::size_t rank, std::size_t known) {
            return predicted[order_[rank]] + dot<double, Portable>(factor_[rank], white, known);
        };
        const auto whiten_ranks = [&](std::size_t from, std::size_t to) {
            for (std::size_t rank = from; rank < to; ++rank)
                white[rank] =
                    (instant.values[order_[rank]] - centre(rank, rank)) / factor_[rank][rank];
        };
        whiten_ranks(0, given_);
        double errors[kLargestGroup];
        for (std::size_t i = 0; i < folded_; ++i)
            errors[i] = instant.values[channel_at(i)] - centre(given_ + folded_ - 1 - i, given_);
        if (folded_ > 0) search(errors, inflation, instant);
        const std::size_t present = given_ + folded_;
        whiten_ranks(given_, present);
        for (std::size_t rank = present; rank < channels_; ++rank)
            instant.values[order_[rank]] = centre(rank, present);

        return dot<double, Portable>(white, white, present) / inflation /
               static_cast<double>(std::max<std::size_t>(present, 1));
    }

    /// The solver wants an upper triangle, so it has the folded channels in reverse.
    [[nodiscard]] std::size_t channel_at(std::size_t coordinate) const noexcept {
        return order_[given_ + folded_ - 1 - coordinate];
    }

    /// Factors the covariance with the given channels first, so that the next block is that of the
    /// folded ones once those are known.
    bool prepare(const VectorModel& model, const Instant& instant) noexcept {
        using State = Instant::State;
        std::copy_n(instant.states, channels_, states_);
        given_ = static_cast<std::size_t>(std::count(states_, states_ + channels_, State::given));
        folded_ = static_cast<std::size_t>(std::count(states_, states_ + channels_, State::folded));
        std::size_t rank = 0;
        for (const State state : {State::given, State::folded, State::missing}) {
            for (std::size_t channel = 0; channel < channels_; ++channel) {
                if (states_[channel] == state) order_[rank++] = channel;
            }
        }
        for (std::size_t i = 0; i < channels_; ++i) {
            for (std::size_t j = 0; j <= i; ++j)
                factor_[i][j] = model.covariance(order_[i], order_[j]);
        }
        if (!cholesky(factor_, channels_)) return false;
        for (std::size_t j = 0; j < folded_; ++j) {
            double column[kLargestGroup] = {};
            const std::size_t last = given_ + folded_ - 1;
            column[last - j] = 1;
            whiten(factor_, last + 1, column);
            for (std::size_t i = 0; i <= j; ++i) solver_.at(i, j) = column[last - i];
        }
        note_related(model);
        solver_.reduce(folded_);
        spacing_ = std::numeric_limits<double>::infinity();
        for (std::size_t i = 0; i < folded_; ++i) spacing_ = std::min(spacing_, solver_.spacing(i));
        return true;
    }

    /// Of a channel that the others tell little of, this knows less than the receiver that doubted
    /// it. The diagonal of the inverse covariance is one over what they leave unexplained.
    void note_related(const VectorModel& model) noexcept {
        const std::size_t present = given_ + folded_;
        for (std::size_t rank = given_; rank < present; ++rank) {
            double column[kLargestGroup] = {};
            column[rank] = 1;
            whiten(factor_, present, column);
            const std::size_t channel = order_[rank];
            related_[channel] = dot<double, Portable>(column, column, present) *
                                    model.covariance(channel, channel) >
                                tuning::kRelatedGain;
        }
    }

    /// A channel is ambiguous if a close rival gives it another count. All are after a jump,
    /// which says nothing of its own whole part.
    void search(const double* errors, double inflation, Instant& instant) noexcept {
        constexpr std::size_t width = 12;  // room for the rivals of two channels that are all noise
        const auto gap = [&] {
            const double own = solver_.distance(0) / static_cast<double>(folded_ + 2);
            return tuning::kClearGap * std::max(inflation * std::max(unrest_, 1.0), own);
        };
        solver_.search(errors, 1);
        // No two points lie closer than the least spacing.
        const double nearest_rival =
            square(std::max(spacing_ - std::sqrt(solver_.distance(0)), 0.0));
        const std::size_t found =
            nearest_rival > solver_.distance(0) + gap() ? 1 : solver_.search(errors, width);
        double best[kLargestGroup], rival[kLargestGroup];
        solver_.solution(0, best);
        // Gaussian errors pass this under once in a million instants.
        const double rare = 25 + 2.5 * static_cast<double>(folded_);
        const double excess = solver_.distance(0) / (rare * inflation * std::max(unrest_, 1.0));
        instant.surprised = excess > 1;
        for (std::size_t i = 0; i < folded_; ++i) {
            instant.values[channel_at(i)] += best[i];
            instant.related[channel_at(i)] = related_[channel_at(i)];
            instant.ambiguous[channel_at(i)] =
                excess > tuning::kArrayOutlier || !related_[channel_at(i)];
        }
        for (std::size_t rank = 1;
             rank < found && solver_.distance(rank) < solver_.distance(0) + gap(); ++rank) {
            solver_.solution(rank, rival);
            for (std::size_t i = 0; i < folded_; ++i) {
                if (rival[i] != best[i] || rank + 1 == width)
                    instant.ambiguous[channel_at(i)] = true;
            }
        }
    }

    LatticeSolver& solver_;
    std::size_t channels_, given_ = 0, folded_ = 0, age_ = kRefitInterval;
    std::size_t order_[kLargestGroup] = {};
    Instant::State states_[kLargestGroup] = {};
    double factor_[kLargestGroup][kLargestGroup] = {};
    double spacing_ = 0, unrest_ = 1;
    bool related_[kLargestGroup] = {};
    bool fitted_ = false, prepared_ = false;
};

}  // namespace unmod::detail
