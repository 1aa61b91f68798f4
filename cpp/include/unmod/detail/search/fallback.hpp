// What stands in where nothing was decoded.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

/// How closely values in a range of one step cluster.
class Clustering {
  public:
    void add(double value) noexcept {
        low_ = count_ == 0 ? value : std::min(low_, value);
        high_ = count_ == 0 ? value : std::max(high_, value);
        sum_ += value;
        energy_ += square(value);
        count_ += 1;
    }

    [[nodiscard]] double count() const noexcept { return count_; }
    [[nodiscard]] double reach() const noexcept { return std::max(high_, -low_); }

    /// Log odds against an even spread, from the span or the variance, whichever says more.
    /// Differences are measured about zero, and samples about wherever they lie.
    [[nodiscard]] double evidence(bool about_zero) const noexcept {
        if (count_ == 0) return 0;
        const double span = about_zero ? 2 * reach() : high_ - low_;
        const double variance = energy_ / count_ - (about_zero ? 0 : square(sum_ / count_));
        const double narrowness = -std::log(std::max(12 * variance, 1e-12)) / 2;
        const double by_variance =
            narrowness > 0 ? std::min(narrowness, 2.5 * square(narrowness)) : 0;
        return count_ * std::max(by_variance, -std::log(std::clamp(span, 1e-6, 1.0)));
    }

  private:
    double low_ = 0, high_ = 0, sum_ = 0, energy_ = 0, count_ = 0;
};

/// Gives increments to the undecoded samples [from, to), and links sample `to` if `resumes`.
/// They follow numpy.unwrap if the data favour that. Otherwise the count is held at rest, so that
/// noise comes back as it is and the output cannot wander off.
template <class T>
void fall_back(const Track<T>& track, Index from, Index to, bool resumes) noexcept {
    constexpr Index short_gap = 32;
    constexpr double clear_evidence = 4;
    const Index stop = resumes ? to + 1 : to;
    const bool continues = from > track.begin();
    T before = continues ? track.value(from - 1) : T(0);
    bool linked = continues && usable(before * track.scale);
    Clustering samples, jumps;
    for (Index n = from; n < stop; ++n) {
        const bool present = n == to || track.present(n);
        if (n < to) track.flags_at(n) = present ? flag::kLost : flag::kMissing;
        track.set_increment(n, 0);
        if (!present) continue;
        const T value = track.value(n), jump = (value - before) * track.scale;
        samples.add(static_cast<double>(value * track.scale));
        if (linked) {
            track.set_increment(n, nearest_count(wrap(jump) - jump));
            jumps.add(static_cast<double>(wrap(jump)));
        }
        before = value;
        linked = true;
    }
    const bool brief = samples.count() < short_gap;
    const bool after_run = continues && (track.flags_at(from - 1) & flag::kHeld) == 0;
    const bool unwraps = brief ? after_run || !continues
                               : jumps.evidence(true) > samples.evidence(false) + clear_evidence;
    if (unwraps) {
        const bool plain =
            jumps.reach() < 0.47 && samples.count() == static_cast<double>(stop - from);
        if (!plain) track.flags_at(stop - 1) |= flag::kMaySlip;
        return;
    }
    for (Index n = from; n < to; ++n) track.set_increment(n, 0);
    track.add_flags(from, to, flag::kHeld);
    if (after_run) track.flags_at(from) |= flag::kBreak;
    if (resumes) track.flags_at(to) |= flag::kBreak;
}

}  // namespace unmod::detail
