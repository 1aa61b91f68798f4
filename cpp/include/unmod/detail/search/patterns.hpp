// Integer sequences that a predictor cannot see: a ramp, and patterns of period 2, 3, 4 and 6.
//
// Counts that are off by one of them predict as well as the truth. Only energy over a long stretch
// tells them apart, so the pattern is chosen that leaves the least.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

/// Every pattern's period divides this.
inline constexpr std::size_t kCycle = 12;

/// As differences. With the ramp left out, each lattice is given by its shortest vectors.
inline constexpr std::int8_t kPatterns[][kCycle] = {
    {1, 1, 0, -1, -1, 0, 1, 1, 0, -1, -1, 0},   {0, 1, 1, 0, -1, -1, 0, 1, 1, 0, -1, -1},
    {-1, 0, 1, 1, 0, -1, -1, 0, 1, 1, 0, -1},   {1, 0, -1, 0, 1, 0, -1, 0, 1, 0, -1, 0},
    {0, 1, 0, -1, 0, 1, 0, -1, 0, 1, 0, -1},    {1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0},
    {0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1, -1},   {-1, 0, 1, -1, 0, 1, -1, 0, 1, -1, 0, 1},
    {1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1},
};

/// How many times `pattern` is contained in one cycle of mean differences.
template <class T>
T pattern_share(const std::int8_t* pattern, const T* cycle) noexcept {
    T product = 0, norm = 0;
    for (std::size_t j = 0; j < kCycle; ++j) {
        product += static_cast<T>(pattern[j]) * cycle[j];
        norm += static_cast<T>(pattern[j] * pattern[j]);
    }
    return product / norm;
}

/// What should be taken off a run's increments, and whether the run is long enough to be sure.
struct PatternVerdict {
    std::int32_t excess[kCycle] = {};
    bool certain = true;
    double deviation = 0;  ///< of the signal about its trend, in steps

    [[nodiscard]] bool clean() const noexcept {
        return std::all_of(excess, excess + kCycle, [](std::int32_t count) { return count == 0; });
    }
};

class PatternMeter {
  public:
    /// Weighs the differences into [from, to).
    template <class T>
    static PatternVerdict weigh(const Track<T>& track, Index from, Index to) noexcept {
        PatternVerdict verdict;
        Index first_fold = from;
        while (first_fold < to && track.increment(first_fold) == 0) ++first_fold;
        if (first_fold == to) return verdict;  // no fold at all is the simplest account there is
        PatternMeter meter;
        meter.read(track, from, to);
        meter.weigh_ramp(verdict);
        if (meter.cycles_ > 0) meter.weigh_cycles(verdict);
        return verdict;
    }

  private:
    static constexpr std::size_t kParts = 8;

    template <class T>
    void read(const Track<T>& track, Index from, Index to) noexcept {
        constexpr Index cycle = to_index(kCycle), block = 16 * cycle;
        length_ = static_cast<double>(to - from);
        cycles_ = (to - from) / (cycle * to_index(kParts));
        const double trend = static_cast<double>(track.rise(from, to)) / length_;
        double level = 0;
        for (Index done = 0; done < to - from; done += block) {
            double differences[block];
            const Index count = std::min(block, to - from - done);
            track.read_differences(from + done, count, differences);
            for (Index n = 0; n < count; ++n) {
                level += differences[n] - trend;
                sum_ += level;
                moment_ += level * (static_cast<double>(done + n) - (length_ - 1) / 2);
                energy_ += square(level);
                motion_ += square(differences[n] - trend);
            }
            for (Index n = 0; n + cycle <= count && (done + n) / cycle < cycles_ * to_index(kParts);
                 n += cycle) {
                double* const part = parts_[(done + n) / cycle / cycles_];
                for (Index j = 0; j < cycle; ++j) part[j] += differences[n + j];
            }
        }
        trend_ = trend;
    }

    /// A least-squares line. Its error allows for how slowly the signal forgets its level.
    void weigh_ramp(PatternVerdict& verdict) const noexcept {
        const double spread = length_ * (square(length_) - 1) / 12, tilt = moment_ / spread;
        const double scatter = std::max(0.0, energy_ - square(sum_) / length_ - tilt * moment_);
        const double memory =
            std::clamp(2 * std::sqrt(scatter / (motion_ + 1e-12)), 1.0, length_ / 2);
        const double error = std::sqrt(scatter / length_ * memory / spread);
        const std::int32_t whole = nearest_count(trend_ + tilt);
        std::fill_n(verdict.excess, kCycle, whole);
        verdict.deviation = std::sqrt(scatter / length_);
        verdict.certain = sure(trend_ + tilt - whole, error);
    }

    void weigh_cycles(PatternVerdict& verdict) const noexcept {
        double mean[kCycle] = {};
        const auto cycles = static_cast<double>(cycles_);
        for (const auto& part : parts_) {
            for (std::size_t j = 0; j < kCycle; ++j) mean[j] += part[j] / cycles / kParts;
        }
        double rest[kCycle];
        std::copy_n(mean, kCycle, rest);
        constexpr int sweeps = 4;  // the lattices are nearly orthogonal, so descent ends quickly
        for (int sweep = 0; sweep < sweeps; ++sweep) {
            for (const auto& pattern : kPatterns) {
                const double share = pattern_share(pattern, rest);
                const std::int32_t whole =
                    std::abs(share) > 0.5001
                        ? std::clamp(nearest_count(share), -kLargestIncrement, kLargestIncrement)
                        : 0;
                for (std::size_t j = 0; j < kCycle; ++j) {
                    rest[j] -= whole * pattern[j];
                    verdict.excess[j] += whole * pattern[j];
                }
            }
        }
        for (const auto& pattern : kPatterns) {
            double scatter = 0;
            for (const auto& part : parts_)
                scatter +=
                    square(pattern_share(pattern, part) / cycles - pattern_share(pattern, mean));
            const double error = std::sqrt(scatter / (kParts * (kParts - 1)));
            const double left = pattern_share(pattern, rest);
            // A steady tone right at the pattern's frequency could have any of many amplitudes.
            const bool tone = std::abs(left) > std::max(0.15, 8 * error);
            verdict.certain = verdict.certain && sure(left, error) && !tone;
        }
    }

    /// The log odds of the nearest whole number against the next are (1 - 2 |left|) / (2 error^2).
    static bool sure(double left, double error) noexcept {
        constexpr double log_odds = 12;
        return 1 - 2 * std::abs(left) > 2 * log_odds * square(error);
    }

    double parts_[kParts][kCycle] = {};
    double length_ = 0, trend_ = 0, sum_ = 0, moment_ = 0, energy_ = 0, motion_ = 0;
    Index cycles_ = 0;  ///< in each part
};

/// Whether the counts rise by `slope` a sample in each of eight parts, read up to `longest` deep.
/// The signal itself may account for `swing` counts.
template <class T>
bool keeps_slope(const Track<T>& track, Index from, Index to, Index slope, Index longest,
                 double swing) noexcept {
    constexpr Index parts = 8;
    const Index spacing = (to - from) / parts, size = std::min(spacing, longest);
    for (Index stop = to; stop - spacing >= from; stop -= spacing) {
        const auto wander =
            static_cast<double>(std::abs(track.rise(stop - size, stop) - slope * size));
        if (wander > 0.75 * static_cast<double>(size) + swing) return false;
    }
    return true;
}

/// Takes invisible patterns off the increments into [from, to). Returns whether that was certain.
template <class T>
bool remove_patterns(const Track<T>& track, Index from, Index to) noexcept {
    constexpr Index glance = 3072;
    PatternVerdict verdict = PatternMeter::weigh(track, from, std::min(to, from + glance));
    // A glance usually settles it, unless some part of the run drifts.
    if (to - from > glance &&
        !(verdict.certain && verdict.clean() && keeps_slope(track, from, to, 0, 1024, 0))) {
        const double swing = 8 * verdict.deviation;
        verdict = PatternMeter::weigh(track, from, to);
        // A ramp in only part of the run has no one remedy.
        const Index slope =
            std::accumulate(verdict.excess, verdict.excess + kCycle, Index{0}) / to_index(kCycle);
        verdict.certain = verdict.certain && keeps_slope(track, from, to, slope, to - from, swing);
    }
    if (!verdict.clean()) {
        for (Index n = from; n < to; ++n) {
            track.set_increment(n, track.increment(n) - verdict.excess[to_size(n - from) % kCycle]);
        }
    }
    return verdict.certain;
}

/// A pattern can also set in at a doubtful place, and end at the next. So each stretch that borders
/// on a doubt is weighed by itself, and doubted if it surely holds one.
template <class T>
void doubt_patterned_stretches(const Track<T>& track) noexcept {
    constexpr Index shortest = 96, glance = 384;
    if ((track.any_flags(track.begin(), track.end()) & flag::kDoubt) == 0) return;
    const auto sound = [&](Index n) {
        return (track.flags_at(n) & flag::kDoubt) == 0 && track.decoded(n);
    };
    for (Index first = track.begin(), last = first; first < track.end(); first = last = last + 1) {
        while (last < track.end() && sound(last)) ++last;
        if (last - first <= shortest) {  // too short to weigh, so any steep drift is doubted
            if (2 * std::abs(track.rise(first + 1, last)) > last - first)
                track.add_flags(first, last, flag::kDoubt);
            continue;
        }
        const auto patterned = [&](Index stop) {
            const PatternVerdict verdict = PatternMeter::weigh(track, first + 1, stop);
            return !verdict.clean() && verdict.certain;
        };
        if (patterned(std::min(last, first + glance)) && patterned(last))
            track.add_flags(first, last, flag::kDoubt);
    }
}

}  // namespace unmod::detail
