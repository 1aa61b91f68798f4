// The innovation test: finds bursts of prediction error that come out of the blue. The search can
// often explain one, but it may as well be a splice, across which the count means nothing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <functional>
#include <numeric>

#include "unmod/detail/decode/decoding.hpp"
#include "unmod/detail/model/adaptation.hpp"

namespace unmod::detail {

template <class T>
class InnovationTest {
  public:
    /// `before` describes the samples that lead up to the decoding. An error over `ambiguous`
    /// steps that is no mere noise could as well have another whole part.
    InnovationTest(Decoding<T>& decoding, const Regime& before, double ambiguous) noexcept
        : decoding_(decoding), before_(before), ambiguous_(ambiguous) {
        for (std::size_t i = 0; i < decoding.length; ++i) {
            own_[i] = square(decoding.error[i]);
            least_[i] = std::min(own_[i], decoding.innovation[i]);
        }
        for (std::size_t i = 1; i < decoding.length; ++i)
            motion_[i] =
                square(static_cast<float>(decoding.estimate[i] - decoding.estimate[i - 1]));
    }
    InnovationTest(const InnovationTest&) = delete;
    InnovationTest& operator=(const InnovationTest&) = delete;

    /// Marks the steps that are strained, and contests each surprise. Returns where the first
    /// begins, or the length if there is none.
    std::size_t run() noexcept {
        constexpr float pace = 1.0F / 24;  // the usual variance follows a slow rise
        weigh_errors();
        const auto usual = static_cast<float>(std::min(before_.error, 2 * before_.calm));
        float totals[kLongestSearch + kWindow];
        sum_windows(energy_, totals);
        std::size_t first = decoding_.length, end = first;
        const float smallest = smallest_surprise();
        while (end > 0 && totals[end - 1] <= std::max(kBesideOutlier * usual, smallest)) --end;
        float recent = usual;
        for (std::size_t i = 0; i < end; ++i) {
            const std::size_t stop = std::min(i + kWindow, decoding_.length);
            const float variance = std::max(recent, usual);
            if (totals[i] > std::max(kBesideOutlier * variance, smallest) &&
                is_surprise(i, stop, totals[i], variance) && !is_onset(i))
                first = std::min(first, contest_large_errors(i, stop, variance));
            recent = (1 - pace) * recent + pace * energy_[i];
        }
        return first;
    }

    /// Whether the predictor that led misses by enough to have picked another count.
    [[nodiscard]] bool is_severe(std::size_t from) const noexcept {
        return std::any_of(decoding_.innovation + from,
                           decoding_.innovation + std::min(from + kOnset, decoding_.length),
                           [](float innovation) { return innovation > square(0.4F); });
    }

    /// Whether several errors stand out before any is large. A fade or a glide begins so, but a
    /// splice is at its worst within a sample or two.
    [[nodiscard]] bool builds_up(std::size_t from) const noexcept {
        constexpr std::size_t several = 4;
        constexpr float large = 0.3F;
        const auto noticeable = static_cast<float>(square(2.5) * before_.calm);
        const std::size_t stop = std::min(from + kOnset, decoding_.length);
        std::size_t seen = 0, i = from;
        for (; i < stop && !decoding_.missing[i] && decoding_.innovation[i] < square(large); ++i)
            seen += decoding_.innovation[i] > noticeable ? 1U : 0U;
        return seen >= several && i < stop;
    }

    /// Whether the errors are back to their usual size at the end.
    [[nodiscard]] bool subsides() const noexcept {
        constexpr std::size_t tail = 40;
        constexpr double tolerated = 2.2, negligible = 0.05;
        const auto total = static_cast<double>(
            sum(energy_, decoding_.length - std::min(tail, decoding_.length), decoding_.length));
        return total < tail * std::max(tolerated * before_.error, square(negligible));
    }

    /// Whether a spell of more motion than is usual follows. A splice brings one jump at the most.
    [[nodiscard]] bool swells(std::size_t from) const noexcept {
        // A tone's motion peaks at twice its mean. Noise passes this about once in 300 spells.
        constexpr std::size_t spell = 6;
        constexpr double louder = 4;
        const auto limit = static_cast<float>(louder * before_.motion * (spell - 1));
        if (from < swell_ && swell_ + spell <= from + kOnset) return true;
        for (std::size_t end = std::min(from + kOnset, decoding_.length); end > from + spell;
             --end) {
            const float* const values = motion_ + end - spell;
            const float total = std::accumulate(values, values + spell, 0.0F);
            if (total <= limit || total - *std::max_element(values, values + spell) <= limit)
                continue;
            swell_ = end - spell;
            return true;
        }
        return false;
    }

  private:
    static constexpr std::size_t kWindow = 12, kOnset = 32;  // samples of a surprise, and after it
    /// The least energy of a surprise, in variances.
    static constexpr float kBesideOutlier = 32;
    /// An error, in steps, that could as well have another whole part.
    static constexpr float kAmbiguous = 0.42F;
    /// Beyond this deviation of the calm errors, the limit for an ambiguous one grows with them.
    static constexpr double kAmbiguousDeviation = 0.08;

    /// Of values [from, to), as far as the decoding goes.
    [[nodiscard]] float sum(const float* values, std::size_t from, std::size_t to) const noexcept {
        float parts[4] = {};  // one vector
        to = std::min(to, decoding_.length);
        for (; from + 4 <= to; from += 4) {
            for (std::size_t j = 0; j < 4; ++j) parts[j] += values[from + j];
        }
        float total = (parts[0] + parts[2]) + (parts[1] + parts[3]);
        for (; from < to; ++from) total += values[from];
        return total;
    }

    /// Over the `kWindow` steps from each one on.
    void sum_windows(const float* values, float* totals) const noexcept {
        static_assert(kWindow == 12);
        float padded[kLongestSearch + 2 * kWindow], fours[kLongestSearch + kWindow];
        std::fill_n(std::copy_n(values, decoding_.length, padded), kWindow, 0.0F);
        for (std::size_t i = 0; i < decoding_.length + 8; ++i)
            fours[i] = (padded[i] + padded[i + 1]) + (padded[i + 2] + padded[i + 3]);
        for (std::size_t i = 0; i < decoding_.length; ++i)
            totals[i] = fours[i] + fours[i + 4] + fours[i + 8];
    }

    void weigh_errors() const noexcept {
        // Strain is 3.5 deviations of the calm errors, or 0.15 steps if that is less but no noise.
        const auto strain = static_cast<float>(
            std::clamp(square(0.15), square(2.5) * before_.calm, square(3.5) * before_.calm));
        const auto ambiguous = static_cast<float>(
            std::max(square(ambiguous_), square(ambiguous_ / kAmbiguousDeviation) * before_.calm));
        const std::size_t length = decoding_.length;
        std::uint8_t found[kLongestSearch];
        for (std::size_t i = 0; i < length; ++i) {
            found[i] = static_cast<std::uint8_t>(
                (std::max(own_[i], decoding_.innovation[i]) > strain ? flag::kStrained : 0) |
                (least_[i] > ambiguous ? flag::kContested : 0));
        }
        const bool* const end = decoding_.missing + length;
        for (const bool* at = decoding_.missing;
             any_missing_ && (at = std::find(at, end, true)) < end; ++at) {
            const std::size_t i = to_size(at - decoding_.missing);
            found[i] =
                decoding_.spoiled(i) ? found[i] | flag::kStrained : found[i] & flag::kContested;
        }
        std::transform(found, found + length, decoding_.flags, decoding_.flags,
                       std::bit_or<std::uint8_t>());
        if (sum(least_, 0, length) <= square(kAmbiguous)) return;
        for (std::size_t i = 0; i < length; ++i) {
            if ((found[i] & flag::kStrained) != 0 && fills_the_step(i)) decoding_.contest(i, i + 1);
        }
    }

    /// An edge that is too fast to follow leaves a few errors that are spread over the step, though
    /// none may come near its half. Together they then weigh as much as one that does.
    [[nodiscard]] bool fills_the_step(std::size_t from) const noexcept {
        constexpr std::size_t span = 8;
        constexpr float clear_gain = 12;  // a smooth burst of a step or more has that
        constexpr double rare = 100;      // in calm variances
        return sum(least_, from, from + span) >
                   std::max(square(kAmbiguous), static_cast<float>(rare * before_.calm)) &&
               !is_followed(from, clear_gain);
    }

    /// From the first to the last in a window, or all of it if none stands out. Returns the first.
    std::size_t contest_large_errors(std::size_t from, std::size_t to, float variance) noexcept {
        constexpr float three_deviations = 9;
        const auto small = [&](std::size_t i) {
            return energy_[i] < three_deviations * variance && !decoding_.missing[i];
        };
        std::size_t first = from, last = to;
        while (first < last && small(first)) ++first;
        while (first < last && small(last - 1)) --last;
        decoding_.contest(first < last ? first : from, last);
        return first < last ? first : from;
    }

    /// A splice that hides a slip leaves errors spread over the step, unless the signal is slow.
    /// Small ones count only where nothing else would explain them.
    [[nodiscard]] float smallest_surprise() const noexcept {
        return static_cast<float>(before_.tall ? std::clamp(0.3 * before_.motion, 0.001, 0.06)
                                               : 0.12);
    }

    /// Given their `total` energy. A spoiled sample can absorb most of a splice, so less is needed
    /// beside one.
    [[nodiscard]] bool is_surprise(std::size_t from, std::size_t to, float total,
                                   float variance) const noexcept {
        // In variances. Gaussian errors pass the first once in 4 million windows.
        constexpr float steady_limit = 54, changing_limit = 140;
        if (!before_.steady && total <= changing_limit * variance) return false;
        for (std::size_t i = from; any_missing_ && i < to; ++i) {
            if (decoding_.spoiled(i)) return true;
        }
        const float limit = (before_.steady ? steady_limit : changing_limit) * variance;
        return total > limit && sum(own_, from, to) > std::max(limit / 2, smallest_surprise());
    }

    /// An onset brings more motion with it, and the search follows that.
    [[nodiscard]] bool is_onset(std::size_t from) const noexcept {
        constexpr float least_gain = 2;
        return !before_.loud && swells(from) && is_followed(from, least_gain);
    }

    /// Motion that the search did not foresee is a jump with ringing, and no onset.
    [[nodiscard]] bool is_followed(std::size_t from, float least_gain) const noexcept {
        return sum(motion_, from + 1, from + kOnset) >
               least_gain * sum(least_, from + 1, from + kOnset);
    }

    Decoding<T>& decoding_;
    const Regime& before_;
    double ambiguous_;
    /// Squares: of each error, of each change, and of the less of error and innovation. The mixture
    /// takes a sample or two to hand the lead over, so that one is the fairer.
    float own_[kLongestSearch], motion_[kLongestSearch], least_[kLongestSearch];
    bool any_missing_ = std::memchr(decoding_.missing, true, decoding_.length) != nullptr;
    /// Where `swells` last found one, since the next call mostly shares it.
    mutable std::size_t swell_ = 0;
    const float* energy_ = before_.steady ? decoding_.innovation : own_;
};

}  // namespace unmod::detail
