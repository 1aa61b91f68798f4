// What the user said of the signal, in the search's units.
#pragma once

#include <algorithm>

#include "unmod/detail/model/burg.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod::detail {

struct Hints {
    double edge = 0;    ///< a fraction of the Nyquist frequency; 0 if unknown
    double noise = -1;  ///< variance in steps squared; negative if unknown

    explicit Hints(const UnfoldSettings& settings) noexcept {
        if (settings.oversampling > 0) edge = std::max(1 / settings.oversampling, 1e-4);
        if (settings.noise >= 0)
            noise =
                std::clamp(square(settings.noise / (2 * settings.threshold)), kLeastVariance, 1.0);
    }
};

}  // namespace unmod::detail
