// The innovation test: finds bursts of prediction error that come out of the blue. The search can
// often explain one, but it may as well be a splice, across which the count means nothing.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/decode/trellis.hpp"
#include "unmod/detail/model/adaptation.hpp"

namespace unmod::detail {

template <class T>
class InnovationTest {
  public:
    /// `before` describes the samples that lead up to the decoding. An error over `ambiguous`
    /// steps that is no mere noise could as well have another whole part.
    InnovationTest(Decoding<T>& decoding, const Regime& before, double ambiguous) noexcept
        : decoding_(decoding), before_(before), ambiguous_(ambiguous) {}

    /// Marks the steps that are strained, and contests each surprise. Returns where the first
    /// begins, or the length if there is none.
    std::size_t run() noexcept {
        constexpr float pace = 1.0F / 24;  // the usual variance follows a slow rise
        const auto usual = static_cast<float>(std::min(before_.error, 2 * before_.calm));
        std::size_t first = decoding_.length;
        float recent = usual;
        double totals[kLongestSearch + 1] = {};  // running sums, which spare most windows a look
        for (std::size_t i = 0; i < decoding_.length; ++i)
            totals[i + 1] = totals[i] + static_cast<double>(energy(i));
        for (std::size_t i = 0; i < decoding_.length; ++i) {
            weigh_error(decoding_.steps[i]);
            if (decoding_.steps[i].strained && fills_the_step(i))
                decoding_.steps[i].contested = true;
            const std::size_t stop = std::min(i + kWindow, decoding_.length);
            const float variance = std::max(recent, usual);
            if (totals[stop] - totals[i] > static_cast<double>(kBesideOutlier * variance) &&
                is_surprise(i, stop, variance) && !is_onset(i))
                first = std::min(first, contest_large_errors(i, stop, variance));
            recent += pace * (energy(i) - recent);
        }
        return first;
    }

    /// Whether the predictor that led misses by enough to have picked another count.
    [[nodiscard]] bool is_severe(std::size_t from) const noexcept {
        const auto large = [](const typename Decoding<T>::Step& step) {
            return step.innovation > square(0.4F);
        };
        return std::any_of(decoding_.steps + from,
                           decoding_.steps + std::min(from + kOnset, decoding_.length), large);
    }

    /// Whether several errors stand out before any is large. A fade or a glide begins so, but a
    /// splice is at its worst within a sample or two.
    [[nodiscard]] bool builds_up(std::size_t from) const noexcept {
        constexpr std::size_t several = 4;
        constexpr float large = 0.3F;
        const auto noticeable = static_cast<float>(square(2.5) * before_.calm);
        const std::size_t stop = std::min(from + kOnset, decoding_.length);
        std::size_t seen = 0, i = from;
        for (; i < stop && !decoding_.steps[i].missing &&
               decoding_.steps[i].innovation < square(large);
             ++i)
            seen += decoding_.steps[i].innovation > noticeable ? 1U : 0U;
        return seen >= several && i < stop;
    }

    /// Whether the errors are back to their usual size at the end.
    [[nodiscard]] bool subsides() const noexcept {
        constexpr std::size_t tail = 40;
        constexpr double tolerated = 2.2, negligible = 0.05;
        double total = 0;
        for (std::size_t i = decoding_.length - std::min(tail, decoding_.length);
             i < decoding_.length; ++i)
            total += static_cast<double>(energy(i));
        return total < tail * std::max(tolerated * before_.error, square(negligible));
    }

    /// Whether a spell of more motion than is usual follows. A splice brings one jump at the most.
    [[nodiscard]] bool swells(std::size_t from) const noexcept {
        // A tone's motion peaks at twice its mean. Noise passes this about once in 300 spells.
        constexpr std::size_t spell = 6;
        constexpr double louder = 4;
        for (std::size_t first = from + 1;
             first + spell <= std::min(from + kOnset, decoding_.length); ++first) {
            double total = 0, largest = 0;
            for (std::size_t i = first; i < first + spell; ++i) {
                total += motion(i);
                largest = std::max(largest, motion(i));
            }
            if (total - largest > louder * before_.motion * (spell - 1)) return true;
        }
        return false;
    }

  private:
    static constexpr std::size_t kWindow = 12, kOnset = 32;  // samples of a surprise, and after it
    /// The least energy of a surprise, in variances.
    static constexpr float kBesideOutlier = 32;
    /// Beyond this deviation of the calm errors, the limit for an ambiguous one grows with them.
    static constexpr double kAmbiguousDeviation = 0.08;

    /// The mixture takes a sample or two to hand the lead over, so the better of two errors counts.
    static double least_energy(const typename Decoding<T>::Step& step) noexcept {
        return static_cast<double>(std::min(square(step.error), step.innovation));
    }

    void weigh_error(typename Decoding<T>::Step& step) const noexcept {
        // Strain is 3.5 deviations of the calm errors, or 0.15 steps if that is less but no noise.
        const double strain =
            std::clamp(square(0.15), square(2.5) * before_.calm, square(3.5) * before_.calm);
        const auto own = static_cast<double>(square(step.error));
        step.strained = step.missing ? step.cost > 0
                                     : std::max(own, static_cast<double>(step.innovation)) > strain;
        if (least_energy(step) >
            std::max(square(ambiguous_), square(ambiguous_ / kAmbiguousDeviation) * before_.calm))
            step.contested = true;
    }

    /// An edge that is too fast to follow leaves a few errors that are spread over the step, though
    /// none may come near its half. Together they then weigh as much as one that does.
    [[nodiscard]] bool fills_the_step(std::size_t from) const noexcept {
        constexpr std::size_t span = 8;
        constexpr double clear_gain = 12;               // a smooth burst of a step or more has that
        constexpr double ambiguous = 0.42, rare = 100;  // in steps, and in calm variances
        double total = 0;
        for (std::size_t i = from; i < std::min(from + span, decoding_.length); ++i)
            total += least_energy(decoding_.steps[i]);
        return total > std::max(square(ambiguous), rare * before_.calm) &&
               !is_followed(from, clear_gain);
    }

    /// From the first to the last in a window, or all of it if none stands out. Returns the first.
    std::size_t contest_large_errors(std::size_t from, std::size_t to, float variance) noexcept {
        constexpr float three_deviations = 9;
        const auto small = [&](std::size_t i) {
            return energy(i) < three_deviations * variance && !decoding_.steps[i].missing;
        };
        std::size_t first = from, last = to;
        while (first < last && small(first)) ++first;
        while (first < last && small(last - 1)) --last;
        decoding_.contest(first < last ? first : from, last);
        return first < last ? first : from;
    }

    [[nodiscard]] float energy(std::size_t i) const noexcept {
        return before_.steady ? decoding_.steps[i].innovation : square(decoding_.steps[i].error);
    }

    /// A spoiled sample can absorb most of a splice, so less is needed beside one.
    [[nodiscard]] bool is_surprise(std::size_t from, std::size_t to,
                                   float variance) const noexcept {
        // In variances. Gaussian errors pass the first once in 4 million windows.
        constexpr float steady_limit = 54, changing_limit = 140;
        // A splice that hides a slip leaves errors spread over the step, unless the signal is slow.
        // Small ones count only where nothing else would explain them.
        const auto smallest =
            static_cast<float>(before_.tall ? std::clamp(0.3 * before_.motion, 0.001, 0.06) : 0.12);
        float total = 0, own = 0;
        bool outlier = false;
        for (std::size_t i = from; i < to; ++i) {
            total += energy(i);
            own += square(decoding_.steps[i].error);
            outlier = outlier || (decoding_.steps[i].missing && decoding_.steps[i].cost > 0);
        }
        const float limit =
            before_.steady ? (outlier ? kBesideOutlier : steady_limit) : changing_limit;
        return total > std::max(limit * variance, smallest) &&
               (outlier || own > std::max(limit * variance / 2, smallest));
    }

    /// An onset brings more motion with it, and the search follows that.
    [[nodiscard]] bool is_onset(std::size_t from) const noexcept {
        constexpr double least_gain = 2;
        return !before_.loud && swells(from) && is_followed(from, least_gain);
    }

    /// Motion that the search did not foresee is a jump with ringing, and no onset.
    [[nodiscard]] bool is_followed(std::size_t from, double least_gain) const noexcept {
        double moved = 0, missed = 0;
        for (std::size_t i = from + 1; i < std::min(from + kOnset, decoding_.length); ++i) {
            moved += motion(i);
            missed += least_energy(decoding_.steps[i]);
        }
        return moved > least_gain * missed;
    }

    [[nodiscard]] double motion(std::size_t i) const noexcept {
        return square(
            static_cast<double>(decoding_.steps[i].estimate - decoding_.steps[i - 1].estimate));
    }

    Decoding<T>& decoding_;
    const Regime& before_;
    double ambiguous_;
};

}  // namespace unmod::detail
