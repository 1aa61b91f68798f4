// The level that some counts ask for by themselves. The signal is taken to rest at zero or, failing
// that, to average to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "unmod/detail/assemble/stretch.hpp"

namespace unmod::detail {

struct OwnLevel {
    enum class Kind : std::uint8_t { rests, averages, guessed, drifting };

    Index level;  ///< of the first count
    Kind kind;

    [[nodiscard]] bool settled() const noexcept { return kind <= Kind::averages; }

    static OwnLevel of(const Moments& counts) noexcept {
        using namespace tuning;
        const bool flat = counts.longest.length >= std::max(kShortestRun, 2 * counts.rival.length);
        const double mean = counts.mean(), variance = counts.variance(), between = counts.between();
        const bool drifts = between > kDriftingShare * variance && variance > 1;
        const double share = static_cast<double>(counts.longest.length) / counts.size;
        if (flat && counts.longest.rests && share > (drifts ? kRestInADrift : kLeastRest))
            return {-counts.longest.level, Kind::rests};
        // One fold that never comes back is a trend too, as when a clock rolls over.
        const auto both = static_cast<double>(counts.longest.length + counts.rival.length);
        if (counts.rival.length > 0 && both > counts.size - kLongestRollover)
            return {-std::llround(mean), Kind::drifting};
        // A few parts can agree by chance, so the error is at least that of independent counts.
        const double error = std::sqrt(std::max(
            between / std::max<std::int32_t>(counts.parts - 1, 1), variance / counts.size));
        const Index level = -std::llround(mean);
        const double offset = std::abs(mean + static_cast<double>(level)), reach = 3 * error;
        if (counts.parts > 2 && offset + reach < kLargestOffset && offset < kNearZero + reach / 2)
            return {level, Kind::averages};
        if (drifts) return {level, Kind::drifting};
        return {flat ? -counts.longest.level : level, Kind::guessed};
    }

    /// Whether a run that starts at the count `level` is known to be on the right one.
    static bool confirms(const Stretch& run, Index level) noexcept {
        const OwnLevel own = of(run.counts);
        return own.settled() && own.level == level && !run.mixed;
    }
};

}  // namespace unmod::detail
