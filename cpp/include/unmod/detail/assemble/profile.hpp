// A run's values in brief: the means of a few parts, which are shortest at its ends.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/detail/model/swing.hpp"
#include "unmod/detail/numeric.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

struct Profile {
    /// Two at each end, and all that lies between.
    static constexpr std::size_t kMost = 5;

    /// In steps.
    struct Part {
        double mean = 0;
        float variance = 0, length = 0;

        /// The variance of its mean as a measure of the baseline.
        [[nodiscard]] double noise() const noexcept {
            return static_cast<double>(variance) *
                       std::min(1.0, tuning::kSamplesAlike / static_cast<double>(length)) +
                   tuning::kLeastCentreVariance;
        }

        Part& operator+=(const Part& other) noexcept {
            const double share = static_cast<double>(other.length / (length + other.length)),
                         gap = other.mean - mean;
            mean += share * gap;
            variance = static_cast<float>(
                (1 - share) * (static_cast<double>(variance) + share * square(gap)) +
                share * static_cast<double>(other.variance));
            length += other.length;
            return *this;
        }
    };

    Part parts[kMost];
    std::size_t size = 0;

    /// One value, which is known to within a `variance`.
    static Profile of_centre(double mean, double variance) noexcept {
        return {{{mean, static_cast<float>(variance), 1}}, 1};
    }

    [[nodiscard]] Part whole() const noexcept {
        Part all;
        for (std::size_t i = 0; i < size; ++i) all += parts[i];
        return all;
    }

    void raise(double offset) noexcept {
        for (std::size_t i = 0; i < size; ++i) parts[i].mean += offset;
    }

    void append(const Part& part) noexcept {
        if (size == kMost) {
            parts[kMost / 2] += parts[kMost / 2 + 1];
            std::copy(parts + kMost / 2 + 2, parts + size--, parts + kMost / 2 + 1);
        }
        parts[size++] = part;
    }
};

/// Of all the runs of a record.
struct Amplitudes {
    Profile::Part all;

    double low = std::numeric_limits<double>::max(), high = -low;

    void add(Profile profile, double level) noexcept {
        profile.raise(level);
        for (std::size_t i = 0; i < profile.size; ++i) {
            const Profile::Part& part = profile.parts[i];
            // A part's extremes are known no better than its counts.
            const double reach =
                tuning::kSwingDeviations * std::sqrt(static_cast<double>(part.variance)) + 0.5;
            all += part;
            low = std::min(low, part.mean - reach);
            high = std::max(high, part.mean + reach);
        }
    }

    [[nodiscard]] Swing swing() const noexcept {
        const double variance = static_cast<double>(all.variance) + tuning::kLeastSwing;
        return {all.mean, tuning::kPull / std::sqrt(variance), low, high};
    }
};

}  // namespace unmod::detail
