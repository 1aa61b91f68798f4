// What goes into the sequence search, and what comes out beside the counts.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/detail/numeric.hpp"
#include "unmod/status.hpp"

namespace unmod {

/// Sets the constant that the counts leave open.
enum class Anchor {
    automatic,  ///< the signal rests at zero, or averages to it
    first,      ///< the first sample is as it came
    mean,       ///< the mean is as near zero as it can be
};

struct UnfoldSettings {
    static constexpr std::size_t kMostPaths = 4096;

    double threshold = 0;     ///< lambda
    double oversampling = 0;  ///< the sample rate over twice the bandwidth; 0 to estimate it
    double noise = -1;        ///< standard deviation; negative to estimate it
    std::size_t paths = 256;  ///< the widest beam; it bounds both time per sample and memory
    bool fill = false;        ///< put the model's estimate in `signal` where a sample is missing
    Anchor anchor = Anchor::automatic;  ///< a stream takes no other
};

/// A self-reset converter's fold signal, with one value for each sample. The first is not used.
struct Marks {
    enum class Kind {
        bit,   ///< not 0 if the count changed since the sample before
        sign,  ///< the sign of that change
    };

    const std::int8_t* values = nullptr;  ///< null if there is no such signal
    Kind kind = Kind::bit;

    static constexpr bool valid(std::int8_t value) noexcept { return value >= -1 && value <= 1; }
};

/// A figure that the data did not yield is NaN.
struct UnfoldReport {
    Outcome outcome = Outcome::recovered;
    bool anchored = false;  ///< every trusted run is known to be on its right level
    double margin = 0;      ///< lambda over the deviation of the prediction error
    double noise = 0;
    double oversampling = 0;
    std::size_t missing = 0;  ///< NaN, spikes and samples caught in mid-fold
    double risk = 0;          ///< the probability that the counts are not right up to one constant
    double suggested_threshold = 0;  ///< if the data contradict the given one; otherwise 0
};

template <class T>
Status validate(const UnfoldSettings& settings) noexcept {
    const bool known_anchor =
        Anchor::automatic <= settings.anchor && settings.anchor <= Anchor::mean;
    if (settings.paths < 1 || settings.paths > UnfoldSettings::kMostPaths || !known_anchor)
        return Status::bad_setting;
    return detail::check_signal<T>(settings.threshold, settings.oversampling, settings.noise);
}

}  // namespace unmod
