// Removes false locks: counts that are off by a whole-number polynomial or periodic pattern. They
// predict as well as the truth, so only a stretch as a whole tells them apart.
#pragma once

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>

#include "unmod/detail/acquire/pattern_search.hpp"
#include "unmod/detail/judge/cycle_test.hpp"
#include "unmod/detail/model/evidence.hpp"

namespace unmod::detail {

template <class T>
class FalseLocks {
  public:
    /// A longer pattern has lines over most of the spectrum, so no band can hide it. A shorter one
    /// may lie unseen under the signal.
    static constexpr std::size_t kShortPeriod = 12;

    /// The most increments that `evident` looks at.
    static constexpr Index kLongestGlimpse = 192;

    struct Result {
        bool changed = false;
        double lead = 0;  ///< in nats, of the counts as they now are over the closest rival
    };

    /// Works on the increments into [from, to).
    FalseLocks(const Track<T>& track, Index from, Index to, LatticeSolver& solver) noexcept
        : track_(track), solver_(solver), from_(from), to_(to) {}

    /// A lock that was `carried` across a contested place, under sharp models, more often holds
    /// than not.
    Result remove(bool carried, std::size_t longest = kLongestPeriod) noexcept {
        constexpr double carried_bonus = 2;
        // A pattern that sets in there would have left large errors, unless the place hid them.
        constexpr Index shortest_to_overrule = 96;
        constexpr int most_rounds = 6;  // each removes the pattern of one period
        if (to_ - from_ < kShortest)
            return {false, track_.outruns_unwrap(from_, to_) ? 0 : kClearLead};
        // So does one that begins as numpy.unwrap would have it, and only later outruns that.
        constexpr Index opening = 128;
        carried =
            carried || (to_ - from_ > opening && !track_.outruns_unwrap(from_, from_ + opening) &&
                        track_.outruns_unwrap(from_ + opening, to_));
        Result result{!carried && remove_polynomial(), 0};
        for (int round = 0; round < most_rounds; ++round) {
            Finding finding =
                examine(from_, to_, carried && !result.changed ? carried_bonus : 0, longest);
            if (finding.period == 0 && finding.lead < std::min(kWideLead, finding.long_lead))
                ask_the_parts(finding);
            result.lead = finding.period == 0 ? finding.lead : 0;
            const bool overrules = finding.gain > kClearLead && to_ - from_ >= shortest_to_overrule;
            if (finding.period == 0 || (carried && !result.changed && !overrules)) break;
            apply(finding);
            result.changed = true;
        }
        return result;
    }

    /// Whether a short pattern, or if `ramps()` a ramp, is clearly present. It is quick where none
    /// is.
    template <class Ramps>
    [[nodiscard]] bool evident(Ramps ramps) const noexcept {
        constexpr std::size_t cycle = CycleTest<double>::kCycle;
        constexpr double least_energy = 0.1;  // of the differences', for a pattern to stand out
        CycleTest<double> test;
        // No pattern has a mean square under 1/2, so half of one has at least this.
        constexpr double least_motion = 0.125;
        double differences[kLongestGlimpse];
        const std::size_t count = to_size(std::min(kLongestGlimpse, to_ - from_)) / cycle * cycle;
        if (count == 0) return false;
        track_.read_differences(from_, to_index(count), differences);
        const double energy = track_.kernels->doubles.dot(differences, differences, count);
        if (energy <= least_motion * static_cast<double>(count)) return false;
        test.add(differences, count);
        const bool ramp = 2 * std::abs(test.rise()) > test.size();
        if (ramp && !ramps()) return false;
        const double share = test.pattern_share();
        if (!ramp && (2 * share < 1 || square(share) * test.size() < least_energy * energy))
            return false;
        return examine(from_, to_, ramp ? kClearLead : kWideLead, kShortPeriod).period > 0;
    }

  private:
    /// The lines need 7 bins on either side.
    static constexpr Index kShortest = 16;

    struct Finding {
        std::size_t period = 0;  ///< of a pattern to add; 0 if none is better
        Index origin = 0;        ///< of its phase
        double pattern[kLongestPeriod] = {};
        double gain = 0;
        double lead = std::numeric_limits<double>::infinity();  ///< over the closest rival
        double long_lead = lead;  ///< over those that no part can rule on: ramps and long patterns
    };

    struct Excerpt {
        const Track<T>& track;
        Index from, to;

        static double side_cost_with(const void* self, const double* pattern,
                                     std::size_t period) noexcept {
            constexpr Index enough = 128;  // a pattern that it can see shows in every cycle
            const auto& [track, from, to] = *static_cast<const Excerpt*>(self);
            const auto increment = [&own = track, origin = from, pattern, period](Index n) {
                return Index{own.increment(n)} +
                       nearest_count(pattern[to_size(n - origin) % period]);
            };
            return side_cost(track, from - 1, std::min(to, from + enough), increment);
        }
    };

    [[nodiscard]] Finding examine(Index from, Index to, double bonus,
                                  std::size_t longest) const noexcept {
        // A plain answer stays unless another is some fifty times likelier. It earns no trust so.
        constexpr double plain_bonus = 4;
        // Long patterns show as sharp lines well before this, or are not there.
        constexpr Index long_enough = 8192;
        const bool unwrapped = !track_.outruns_unwrap(from, to);
        const Excerpt excerpt{track_, from, to};
        const Incumbency incumbent{bonus, unwrapped, unwrapped && is_smooth(from, to),
                                   track_.side != nullptr ? &Excerpt::side_cost_with : nullptr,
                                   &excerpt};
        const bool folds = track_.find_fold(from, to) < to;
        if (to - from > long_enough) longest = std::min(longest, kShortPeriod);
        longest = std::min(longest, to_size(to - from) / PeriodicLines::kFewestCycles);

        const std::bitset<kLongestPeriod + 1> possible = possible_periods(from, to, longest);
        Finding finding;
        finding.gain = incumbent.unwrapped || !folds ? plain_bonus : 0;
        for (std::size_t period = 1; period <= longest; ++period) {
            if (!possible[period]) continue;
            PeriodicLines lines(track_, from, to, period);
            const bool lined =
                lines.prominent() >= (period > kShortPeriod ? 2 : 1);  // a long pattern has several
            if (period > kShortPeriod && !lined) continue;
            lines.complete();
            PatternSearch search(lines, incumbent, solver_);
            search.flatten();
            if (lined) search.keep_lines();
            // A pattern of these periods is a pure tone. So a line there has endless rivals, which
            // together are some 25 times as likely as the closest.
            const double crowd = lined && (period == 3 || period == 4 || period == 6) ? 3.2 : 0;
            // Marks rule out the rivals that were proposed, but not all of a crowd.
            const bool unsettled =
                search.gain() > 0 || (crowd > 0 && !unwrapped && track_.has_marks());
            finding.lead = std::min(finding.lead, unsettled ? 0 : search.lead() - crowd);
            if (period == 1 || period > kShortPeriod)
                finding.long_lead =
                    std::min(finding.long_lead, search.gain() > 0 ? 0 : search.lead());
            if (search.gain() <= finding.gain) continue;
            finding.period = period;
            finding.origin = from;
            finding.gain = search.gain();
            finding.lead = search.lead();
            std::copy_n(search.best(), period, finding.pattern);
            if (search.gain() > kWideLead) break;  // its multiples need not be tried as well
        }
        return finding;
    }

    /// White differences change by twice their own energy, and a triangle's of period 8 by once.
    [[nodiscard]] bool is_smooth(Index from, Index to) const noexcept {
        constexpr T largest_ratio = T(1.1);
        T energy = 0, change = 0;
        for (Index n = from + 1; n < to; ++n) {
            energy += square(track_.difference(n));
            change += square(track_.change(n));
        }
        return change < largest_ratio * energy;
    }

    /// A pattern moves some phase's mean difference by a whole step from another's, and the
    /// signal's own tone can undo only part of that.
    [[nodiscard]] std::bitset<kLongestPeriod + 1> possible_periods(
        Index from, Index to, std::size_t longest) const noexcept {
        constexpr float least_spread = 0.15F;
        constexpr Index block = 512;
        std::bitset<kLongestPeriod + 1> possible(2);
        float sums[kLongestPeriod + 1][kLongestPeriod] = {}, values[block + kLongestPeriod];
        for (Index at = from; at < to; at += block) {
            track_.read_differences(at, std::min(block + to_index(kLongestPeriod), to - at),
                                    values);
            // The whole cycles that begin in this block.
            for (Index period = 2; period <= to_index(longest); ++period) {
                const Index stop = std::min(block, to - at - period + 1);
                for (Index n = (period - (at - from) % period) % period; n < stop; n += period) {
                    for (Index j = 0; j < period; ++j) sums[period][j] += values[n + j];
                }
            }
        }
        for (std::size_t period = 2; period <= longest; ++period) {
            const auto [low, high] = std::minmax_element(sums[period], sums[period] + period);
            const std::size_t cycles = to_size(to - from) / period;
            possible[period] = *high - *low > least_spread * static_cast<float>(cycles);
        }
        return possible;
    }

    /// A signal that changes may leave a pattern plain to see in one part, and hide it in the
    /// whole. With many parts asked, one is believed only if it is all but silent
    /// at the pattern's lines.
    void ask_the_parts(Finding& whole) const noexcept {
        constexpr Index part = 128, most_parts = 32;
        constexpr double silent_lead = 12;
        const Index stride = std::max(part, (to_ - from_) / most_parts);
        for (Index at = from_; to_ - from_ >= 2 * part && at + part <= to_; at += stride) {
            const Finding own = examine(at, at + part, 0, kShortPeriod);
            if (own.lead < silent_lead ||
                (own.period > 0 && !(track_.outruns_unwrap(from_, to_) && tolerates(own))))
                continue;
            const double long_lead = whole.long_lead;
            whole = own;
            whole.lead = std::min(own.lead, long_lead);
            return;
        }
    }

    /// Whether the whole stretch has nothing clear to say against a part's pattern, which must
    /// leave the slope alone.
    [[nodiscard]] bool tolerates(const Finding& finding) const noexcept {
        if (std::accumulate(finding.pattern, finding.pattern + finding.period, 0.0) != 0)
            return false;
        PeriodicLines lines(track_, from_, to_, finding.period);
        lines.complete();
        double pattern[kLongestPeriod], loss = 0;
        for (std::size_t j = 0; j < finding.period; ++j)
            pattern[j] = at(finding, from_ + to_index(j));
        for (std::size_t k = 0; k < lines.count(); ++k) {
            loss += lines.code(k).length(std::norm(lines.with(pattern, k))) -
                    lines.code(k).length(std::norm(lines.value(k)));
        }
        return loss < kClearLead;
    }

    static double at(const Finding& finding, Index n) noexcept {
        const Index period = to_index(finding.period);
        return finding.pattern[((n - finding.origin) % period + period) % period];
    }

    void apply(const Finding& finding) const noexcept {
        for (Index n = from_; n < to_; ++n)
            track_.set_increment(n, nearest_count(track_.increment(n) + at(finding, n)));
    }

    /// A very loud signal hides a parabola or a cubic from a short window. A bounded signal's
    /// second and third differences average to zero, so each is brought nearest to that.
    [[nodiscard]] bool remove_polynomial() const noexcept {
        constexpr Index shortest = 96, block = 256;
        const auto size = static_cast<double>(to_ - from_);
        bool changed = false;
        for (int degree = 2; degree > 0 && to_ - from_ >= shortest; --degree) {
            double sum = 0, weights = 0;
            for (Index at = from_ + degree; at < to_; at += block) {
                double values[block + 2];
                const Index count = std::min(block, to_ - at);
                track_.read_differences(at - degree, count + degree, values);
                for (Index n = 0; n < count; ++n) {
                    const double* const slope = values + degree + n;
                    const auto place = static_cast<double>(at + n - from_),
                               weight = square(place * (size - place));
                    sum += weight * (degree == 2 ? slope[0] - 2 * slope[-1] + slope[-2]
                                                 : slope[0] - slope[-1]);
                    weights += weight;
                }
            }
            const double excess = std::nearbyint(sum / weights);
            for (Index n = from_; excess != 0 && n < to_; ++n) {
                const Index centred = n - (from_ + to_) / 2;
                const Index shape = degree == 2 ? centred * (centred - 1) / 2 : centred;
                track_.set_increment(
                    n, nearest_count(track_.increment(n) - excess * static_cast<double>(shape)));
            }
            changed = changed || excess != 0;
        }
        return changed;
    }

    const Track<T>& track_;
    LatticeSolver& solver_;
    Index from_, to_;
};

}  // namespace unmod::detail
