// What goes into the recovery of one signal from several converters, and what comes out.
#pragma once

#include <cstddef>

#include "unmod/detail/side_information.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod {

struct FuseSettings {
    static constexpr std::size_t kMostConverters = detail::kMostOthers + 1;

    std::size_t converters = 0;
    double thresholds[kMostConverters] = {};
    double oversampling = 0;  ///< above 1; or 0 to estimate it, which suits the Nyquist rate too
    double noise = -1;        ///< standard deviation in each converter; negative to estimate it
    std::size_t paths = UnfoldSettings().paths;
};

struct FuseReport : UnfoldReport {
    /// How far each converter reads above the mean of all. NaN if nothing is trusted.
    double offsets[FuseSettings::kMostConverters] = {};
};

template <class T>
Status validate(const FuseSettings& settings) noexcept {
    // Any closer, and converters would have to agree to 12 bits for one step to show.
    constexpr double least_ratio = 1.002;
    if (settings.converters < 2 || settings.converters > FuseSettings::kMostConverters)
        return Status::bad_converters;
    const double* const first = settings.thresholds;
    for (std::size_t i = 0; i < settings.converters; ++i) {
        const Status status = validate<T>(
            UnfoldSettings{first[i], settings.oversampling, settings.noise, settings.paths});
        if (status != Status::ok) return status;
    }
    const auto [least, most] = std::minmax_element(first, first + settings.converters);
    return *most < least_ratio * *least ? Status::thresholds_too_alike : Status::ok;
}

}  // namespace unmod
