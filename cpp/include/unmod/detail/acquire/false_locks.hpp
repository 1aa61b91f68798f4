// Removes false locks: counts that are off by a whole-number polynomial or periodic pattern. They
// predict as well as the truth, so only a stretch as a whole tells them apart.
#pragma once

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/detail/acquire/pattern_search.hpp"

#include "unmod/detail/model/cycle_test.hpp"
#include "unmod/detail/model/evidence.hpp"

namespace unmod::detail {

template <class T>
class FalseLocks {
  public:
    /// A longer pattern has lines over most of the spectrum, so no band can hide it. A shorter one
    /// may lie unseen under the signal.
    static constexpr std::size_t kShortPeriod = 12;

    struct Result {
        bool changed = false;
        double lead = 0;  ///< in nats, of the counts as they now are over the closest rival
    };

    /// Works on the increments into [from, to).
    FalseLocks(const Track<T>& track, Index from, Index to, LatticeSolver& solver) noexcept
        : track_(track), solver_(solver), from_(from), to_(to) {}

    /// A lock that was `carried` across an ambiguity, under sharp models, more often holds than
    /// not. A pattern that set in there would have left large errors, unless the place hid them.
    Result remove(bool carried) noexcept {
        using namespace tuning;
        if (to_ - from_ < kShortest)
            return {false, track_.outruns_unwrap(from_, to_) ? 0 : kClearLead};

        Result result{remove_polynomial(), 0};
        for (int round = 0; round < kMostPatterns; ++round) {
            const bool favoured = carried && !result.changed;
            const Finding finding = examine(favoured ? kCarriedBonus : 0);
            result.lead = finding.period == 0 ? finding.lead : 0;
            const bool overrules = finding.gain > kClearLead && to_ - from_ >= kEnoughToTell;
            if (finding.period == 0 || (favoured && !overrules)) break;
            apply(finding);
            result.changed = true;
        }
        return result;
    }

    /// Whether a ramp or a short pattern is clearly present in `tuning::kProbe` increments. It is
    /// quick where none is. One of many `tests` needs that much more evidence.
    [[nodiscard]] bool evident(std::size_t tests) const noexcept {
        T differences[tuning::kProbe];
        track_.read_differences(from_, tuning::kProbe, differences);
        // No pattern has a mean square under 1/2, so half of one has a quarter of that.
        const T energy = track_.kernels->dot(differences, differences, tuning::kProbe);
        if (8 * energy < tuning::kProbe) return false;
        CycleTest<T> test;
        static_assert(tuning::kProbe % CycleTest<T>::kCycle == 0);
        test.add(differences, tuning::kProbe);
        const T share = test.pattern_share();
        const bool ramp = 2 * std::abs(test.rise()) > test.size() && follows_a_level_signal();
        const bool pattern = 2 * share > 1 && square(share) * test.size() >
                                                  static_cast<T>(tuning::kPatternEnergy) * energy;
        return (ramp || pattern) &&
               examine(tuning::kWideLead + std::log(static_cast<double>(tests))).period > 0;
    }

  private:
    /// The lines need 7 bins on either side.
    static constexpr Index kShortest = 16;

    struct Finding {
        std::size_t period = 0;  ///< of a pattern to add; 0 if none is better

        double pattern[kLongestPeriod] = {};
        double gain = 0;
        double lead = std::numeric_limits<double>::infinity();  ///< over the closest rival
    };

    struct Excerpt {
        const Track<T>& track;
        Index from, to;

        static double side_cost_with(const void* self, const double* pattern,
                                     std::size_t period) noexcept {
            const auto& [track, from, to] = *static_cast<const Excerpt*>(self);
            const auto increment = [&own = track, origin = from, pattern, period](Index n) {
                return Index{own.increment(n)} +
                       nearest_count(pattern[to_size(n - origin) % period]);
            };
            return side_cost(track, from - 1, std::min(to, from + tuning::kSideMemory), increment);
        }
    };

    [[nodiscard]] Finding examine(double bonus) const noexcept {
        const bool unwrapped = !track_.outruns_unwrap(from_, to_);

        const Excerpt excerpt{track_, from_, to_};
        const Incumbency incumbent{
            bonus, unwrapped || (bonus > 0 && follows_a_level_signal()), unwrapped && is_smooth(),
            track_.side != nullptr ? &Excerpt::side_cost_with : nullptr, &excerpt};
        const std::size_t longest =
            std::min(to_ - from_ > tuning::kLongPatternsShow ? kShortPeriod : kLongestPeriod,
                     to_size(to_ - from_) / PeriodicLines::kFewestCycles);
        const std::bitset<kLongestPeriod + 1> possible = possible_periods(from_, to_, longest);
        Finding finding;

        for (std::size_t period = 1; period <= longest; ++period) {
            if (!possible[period]) continue;
            PeriodicLines lines(track_, from_, to_, period);
            // A long pattern has several lines.
            const bool lined = lines.prominent() >= (period > kShortPeriod ? 2 : 1);
            if (period > kShortPeriod && !lined) continue;
            lines.complete();
            PatternSearch search(lines, incumbent, solver_);
            search.flatten();
            if (lined) search.keep_lines();
            // A pattern of these periods is a pure tone, so a line there has endless rivals. Marks
            // rule out those that were proposed, but not all of the crowd.
            const bool crowd = lined && (period == 3 || period == 4 || period == 6);
            const bool unsettled =
                search.gain() > 0 || (crowd && !unwrapped && track_.side != nullptr);
            finding.lead = std::min(
                finding.lead, unsettled ? 0 : search.lead() - (crowd ? tuning::kCrowdNats : 0));
            if (search.gain() <= finding.gain) continue;
            finding.period = period;
            finding.gain = search.gain();
            std::copy_n(search.best(), period, finding.pattern);
            if (search.gain() > tuning::kWideLead)
                break;  // its multiples need not be tried as well
        }
        return finding;
    }

    /// After a signal that was not steep, a ramp is the commonest slip.
    [[nodiscard]] bool follows_a_level_signal() const noexcept {
        const Index last = from_ - tuning::kRewind, first = last - tuning::kLookahead;
        return first > track_.begin() && 4 * std::abs(track_.rise(first, last)) < last - first;
    }

    /// By the energy of the changes of slope, over that of the slopes. A wrong answer is mostly
    /// white.
    [[nodiscard]] bool is_smooth() const noexcept {
        T energy = 0, change = 0, slopes[Track<T>::kBlock];
        const Index size = std::min(Track<T>::kBlock, to_ - from_);
        track_.read_differences(to_ - size, size, slopes);
        for (Index n = 1; n < size; ++n) {
            energy += square(slopes[n]);
            change += square(slopes[n] - slopes[n - 1]);
        }
        return change < static_cast<T>(tuning::kRoughestWaveform) * energy;
    }

    /// A pattern moves some phase's mean difference by a whole step from another's, and the
    /// signal's own tone can undo only part of that.
    [[nodiscard]] std::bitset<kLongestPeriod + 1> possible_periods(
        Index from, Index to, std::size_t longest) const noexcept {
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
            possible[period] =
                *high - *low > tuning::kLeastPhaseSpread * static_cast<float>(cycles);
        }
        return possible;
    }

    void apply(const Finding& finding) const noexcept {
        for (Index n = from_; n < to_; ++n)
            track_.set_increment(
                n, nearest_count(track_.increment(n) +
                                 finding.pattern[to_size(n - from_) % finding.period]));
    }

    /// A very loud signal hides a parabola or a cubic from a short window. A bounded signal's
    /// second and third differences average to zero, so each is brought nearest to that.
    [[nodiscard]] bool remove_polynomial() const noexcept {
        constexpr Index block = 256;
        const auto size = static_cast<double>(to_ - from_);
        bool changed = false;
        for (int degree = 2; degree > 0 && to_ - from_ >= tuning::kEnoughToTell; --degree) {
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
