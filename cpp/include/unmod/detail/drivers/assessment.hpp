// An answer from elsewhere on its way past the judge, which then has no evidence but the signal.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "unmod/detail/assemble/output.hpp"
#include "unmod/detail/assemble/survey.hpp"

namespace unmod::detail {

template <class T>
class Assessment {
  public:
    static constexpr std::size_t bytes(std::size_t length) noexcept {
        return kAlignment + bytes_for<T>(length);
    }

    /// Folds the signal again. Until `run` ends, `folds` and `trusted` are the track's.
    Assessment(double threshold, const T* signal, std::size_t length, std::int32_t* folds,
               std::uint8_t* trusted, Workspace memory, const Kernels<T>& kernels) noexcept {
        T* const phases = Arena(memory).take<T>(length);
        track_ = {phases, {folds}, trusted, phases, 0, to_index(length), &kernels};
        Index before = 0;
        for (Index n = 0; n < track_.last; ++n) {
            const double value = static_cast<double>(signal[n]) / (2 * threshold);
            const bool finite = std::isfinite(signal[n]);
            const Index count = finite ? nearest_count(std::floor(value + 0.5)) : before;
            overflowed_ = overflowed_ || std::abs(count) == kLargestCount;
            phases[n] = finite && !overflowed_ ? static_cast<T>(value - static_cast<double>(count))
                                               : std::numeric_limits<T>::quiet_NaN();
            folds[n] = static_cast<std::int32_t>(count - std::exchange(before, count));
            trusted[n] = finite ? 0 : flag::kMissing;
        }
    }

    [[nodiscard]] const Track<T>& track() const noexcept { return track_; }

    /// Not inline, so that a build with the library need not compile the judge again.
    Status run(UnfoldReport& report, Interrupt interrupt) const noexcept;

  private:
    Track<T> track_;
    bool overflowed_ = false;
};

template <class T>
Status Assessment<T>::run(UnfoldReport& report, Interrupt interrupt) const noexcept {
    constexpr Index between_polls = 1 << 16;
    if (overflowed_) return Status::count_overflow;
    Tally tally;
    for (Index at = 0, alarm = kNoAlarm; at < track_.last; at += between_polls) {
        if (interrupt.pending()) return Status::interrupted;
        tally.hazard.slips += Judge<T>(track_, false)
                                  .rule(at, std::min(at + between_polls, track_.last), alarm)
                                  .slips;
    }
    const Surveyor<T> surveyor(track_);
    for (Index n = 0; (n = track_.find_flags(n, track_.last, flag::kMissing)) < track_.last;) {
        const Index first = n;
        while (n < track_.last && !track_.present(n)) ++n;
        tally.hazard.add_chance(1 - static_cast<double>(surveyor.link_across(first, n).doubt));
    }
    for (Index n = 0; n < track_.last; ++n) {
        std::uint8_t& flags = track_.flags_at(n);
        tally.flags |= flags;
        tally.missing += (flags & flag::kMissing) != 0 ? 1U : 0U;
        flags = flags == 0 ? 1 : 0;
        if (n > 0) track_.increments.words[n] += track_.increments.words[n - 1];
    }
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    report = {Outcome::recovered, false, unknown, unknown, unknown};
    report_outcome(tally, track_.last, report);
    return Status::ok;
}

#ifdef UNMOD_COMPILED
extern template class Assessment<float>;
extern template class Assessment<double>;
#endif

}  // namespace unmod::detail
