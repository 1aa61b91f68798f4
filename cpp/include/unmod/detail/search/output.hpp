// Turns increments and flags into what the caller sees: counts, signal, trust and a report.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "unmod/detail/search/spectrum.hpp"
#include "unmod/detail/search/tools.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod::detail {

/// What the flags of some samples add up to.
struct Tally {
    std::uint8_t flags = 0;
    std::size_t missing = 0;
    bool overflowed = false;

    Tally& operator+=(const Tally& other) noexcept {
        flags |= other.flags;
        missing += other.missing;
        overflowed = overflowed || other.overflowed;
        return *this;
    }
};

/// Arrays that receive samples. They may be the track's own increments, flags and fills.
template <class T>
struct Output {
    T* signal;
    std::int32_t* folds;
    std::uint8_t* trusted;

    [[nodiscard]] Output operator+(Index offset) const noexcept {
        return {signal + offset, folds + offset, trusted + offset};
    }
};

/// Writes [from, to), whose first count is `level`, to the start of `output`.
template <class T>
Tally write_samples(const Track<T>& track, Index from, Index to, Index level,
                    const UnfoldSettings& settings, Output<T> output,
                    const Kernels<T>& kernels) noexcept {
    constexpr Index block = 256;
    const T step = 2 * static_cast<T>(settings.threshold);
    Tally tally;
    level -= track.increment(from);
    for (Index at = from; at < to; at += block) {
        const Index count = std::min(block, to - at);
        const Output<T> out = output + (at - from);
        const std::int32_t* const increments = track.increments + track.slot(at);
        const T* const samples = track.samples + track.slot(at);
        tally.overflowed = tally.overflowed || std::abs(level) > kLargestCount;
        if (tally.overflowed) level = 0;
        const std::uint8_t any = track.any_flags(at, at + count);
        tally.flags |= any;
        // The fills may lie in the very array that is about to be written.
        T filled[block];
        const bool filling = settings.fill && (any & flag::kMissing) != 0;
        for (Index n = 0; filling && n < count; ++n) {
            filled[n] =
                (track.flags_at(at + n) & flag::kMissing) != 0 ? track.value(at + n) : samples[n];
        }
        level = kernels.accumulate(increments, filling ? filled : samples, to_size(count),
                                   static_cast<std::int32_t>(level), step, out.folds, out.signal);
        if (any == 0) std::fill_n(out.trusted, count, std::uint8_t{1});
        for (Index n = 0; any != 0 && n < count; ++n) {
            const std::uint8_t flags = track.flags_at(at + n);
            out.trusted[n] = (flags & flag::kUntrusted) == 0 ? 1 : 0;
            tally.missing += (flags & flag::kMissing) != 0 ? 1U : 0U;
        }
    }
    return tally;
}

/// The band that `model` implies, or one with no edge if there is no model.
inline BandModel learned_band(const Model* model) noexcept {
    return model == nullptr ? BandModel{} : covering_band(*model, 0);
}

inline UnfoldReport make_report(const UnfoldSettings& settings, const Tally& tally, const Fit& fit,
                                const BandModel& band, Index length) noexcept {
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    constexpr Index short_record = 32;
    UnfoldReport report;
    if ((tally.flags & flag::kMissing) != 0) report.outcome = Outcome::missing_samples;
    if ((tally.flags & flag::kDoubt) != 0) report.outcome = Outcome::doubtful;
    if ((tally.flags & flag::kLost) != 0)
        report.outcome = length < short_record ? Outcome::too_short : Outcome::too_noisy;
    report.missing = tally.missing;
    report.margin =
        fit.count > 0 ? 0.5 / std::sqrt(std::max(fit.energy / fit.count, kLeastVariance)) : unknown;
    const bool learned = band.high > 0;
    report.noise = learned ? std::sqrt(band.noise) * 2 * settings.threshold : unknown;
    report.oversampling = learned ? 1 / band.high : unknown;
    if (settings.noise >= 0) report.noise = settings.noise;
    if (settings.oversampling > 0) report.oversampling = settings.oversampling;
    return report;
}

}  // namespace unmod::detail
