// What stands in where nothing was decoded, and the last word that numpy.unwrap gets.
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
        const double by_variance = narrowness > 0 ? std::min(narrowness, 2.5 * square(narrowness)) : 0;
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
        const bool plain = jumps.reach() < 0.47 && samples.count() == static_cast<double>(stop - from);
        if (!plain) track.flags_at(stop - 1) |= flag::kMaySlip;
        return;
    }
    for (Index n = from; n < to; ++n) track.set_increment(n, 0);
    track.add_flags(from, to, flag::kHeld);
    if (after_run) track.flags_at(from) |= flag::kBreak;
    if (resumes) track.flags_at(to) |= flag::kBreak;
}

/// Past a sharp corner a predictor can carry on along an alias of the new slope, one step a sample
/// too steep. If a decoding leaves numpy.unwrap's in one direction only, while the jumps keep well
/// clear of half a step, then no slope ever really crossed it, and unwrap's answer is restored.
template <class T>
void yield_to_unwrap(const Track<T>& track) noexcept {
    constexpr Index block = 256;
    constexpr T clear = T(0.4975);
    T reach = 0;
    Index net = 0, total = 0;
    for (Index at = track.begin() + 1; at < track.end(); at += block) {
        T jumps[block];
        const Index count = std::min(block, track.end() - at);
        track.read_jumps(at, count, jumps);
        const std::int32_t* const increments = track.increments + track.slot(at);
        for (Index n = 0; n < count; ++n) {
            const T size = std::abs(wrap(jumps[n]));
            if (!(size < clear) || !usable(jumps[n])) return;
            reach = std::max(reach, size);
            const T difference = jumps[n] + static_cast<T>(increments[n]);
            if (std::abs(difference) < T(0.5)) continue;
            net += difference > 0 ? 1 : -1;
            ++total;
        }
    }
    const auto emptiness = static_cast<double>(1 - 2 * reach) * static_cast<double>(total);
    if (emptiness < 0.5 || total < 8 || 10 * std::abs(net) < 9 * total) return;
    std::int32_t last_change = 0;
    for (Index n = track.begin() + 1; n < track.end(); ++n) {
        const T jump = (track.sample(n) - track.sample(n - 1)) * track.scale;
        const std::int32_t increment = nearest_count(wrap(jump) - jump);
        const std::int32_t change = increment - track.increment(n);
        track.set_increment(n, increment);
        track.flags_at(n) &= flag::kUntrusted;
        if (change != last_change) track.flags_at(n) |= flag::kDoubt;
        last_change = change;
    }
}

}  // namespace unmod::detail
