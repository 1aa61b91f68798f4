// Brings a decoding into agreement with every converter: finds their offsets, puts each run on the
// level that they ask for, distrusts the samples that they dispute, and gives each its counts.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "unmod/detail/assemble/output.hpp"
#include "unmod/detail/executor.hpp"
#include "unmod/detail/fusion/converters.hpp"
#include "unmod/detail/judge/veto.hpp"

namespace unmod::detail {

template <class T>
class Reconciler {
  public:
    /// `output.signal` holds an estimate of the signal, and `output.folds` has a row for each
    /// converter. No level is moved by more than `reach` counts.
    Reconciler(const Converters<T>& converters, Output<T> output, Index reach) noexcept
        : converters_(converters),
          output_(output),
          counts_(output.folds + to_index(converters.leader) * converters.length),
          reach_(reach) {}

    /// Takes the report of the decoding, and amends it. Returns the number of disputed samples.
    std::size_t run(FuseReport& report) noexcept {
        Range longest{0, 0};
        for (Index n = 0; n < converters_.length; ++n)
            counts_[n] = nearest_count((estimate(n) - leader_or_zero(n)) / converters_.step);
        for (Range run = run_from(0); run.size() > 0; run = run_from(run.last)) {
            if (run.size() > longest.size()) longest = run;
        }
        // Amid doubts, so short a run may agree with the converters by chance.
        constexpr Index shortest = 48;
        if (longest.size() < shortest && report.outcome > Outcome::missing_samples) {
            veto(output_.trusted, to_size(converters_.length), Outcome::doubtful, report);
            longest = {0, 0};
        }
        report.anchored = longest.size() > 0 && settle_levels(longest, report.anchored);
        std::size_t disputed = 0;
        for (Index n = 0; n < converters_.length; ++n) {
            if (write(n) || output_.trusted[n] == 0) continue;
            veto(output_.trusted + n, 1, Outcome::doubtful, report);
            ++disputed;
        }
        describe(longest.size() > 0, report);
        return disputed;
    }

  private:
    /// The converters' disagreement over a run.
    struct Summary {
        Disagreement bias;
        double variance = 0;  ///< of one converter's residual
        double size = 0;
        double mean = 0;  ///< of the signal, in steps
    };
    struct Choice {
        Index shift = 0;
        bool clear = false;
        bool proven = false;  ///< clear without the prior
    };

    /// Residuals of this variance are too near uniform to bear out any count.
    static constexpr double kHopeless = 0.045;

    [[nodiscard]] double estimate(Index n) const noexcept {
        return static_cast<double>(output_.signal[n]);
    }
    [[nodiscard]] double leader_or_zero(Index n) const noexcept {
        return usable(converters_.sample(n) / converters_.step) ? converters_.sample(n) : 0;
    }
    [[nodiscard]] bool judged(Index n) const noexcept {
        return output_.trusted[n] != 0 && converters_.all_present(n);
    }

    /// The first run that begins at `from` or later; empty if there is none.
    [[nodiscard]] Range run_from(Index from) const noexcept {
        while (from < converters_.length && !judged(from)) ++from;
        Index last = from;
        while (last < converters_.length && output_.trusted[last] != 0) ++last;
        return {from, last};
    }

    /// The bias is a circular mean, found by refining the first sample's.
    [[nodiscard]] Summary summarise(Range run) const noexcept {
        constexpr Index most = 4096;
        constexpr double least_variance = 1e-9;  // of rounding, in a float of some height
        Summary summary{converters_.residual(run.first, counts_[run.first], {})};
        for (int round = 0; round < 4; ++round) {
            Disagreement sum;
            double energy = 0, level = 0, size = 0;
            for (Index n = run.first; n < run.last; n += run.size() / most | 1) {
                if (!judged(n)) continue;
                const Disagreement residual = converters_.residual(n, counts_[n], summary.bias);
                sum.add(residual, 1);
                energy += residual.energy();
                level += estimate(n) / converters_.step;
                ++size;
            }
            summary.bias.add(sum, 1 / size);
            summary.variance = energy / size / others() + least_variance;
            summary.size = size;
            summary.mean = level / size;
        }
        return summary;
    }

    [[nodiscard]] double others() const noexcept {
        return static_cast<double>(converters_.side.count);
    }

    /// The shift whose `cost` is least, with a prior that most signals lie near `-mean`.
    template <class Cost>
    [[nodiscard]] Choice choose(double mean, Cost cost) const noexcept {
        constexpr double ten_to_one = 2.3;
        double best = std::numeric_limits<double>::infinity(), second = best;
        Choice choice;
        for (Index shift = -reach_; shift <= reach_; ++shift) {
            const double nats =
                cost(shift) + std::log1p(square(2 * (mean + static_cast<double>(shift))));
            second = std::min(second, std::max(nats, best));
            if (nats < best) choice.shift = shift;
            best = std::min(best, nats);
        }
        choice.clear = choice.proven = second - best > ten_to_one;
        for (Index shift = -reach_; shift <= reach_ && choice.proven; ++shift)
            choice.proven = shift == choice.shift || cost(shift) > cost(choice.shift) + ten_to_one;
        return choice;
    }

    /// A level cannot be told from an offset, so the longest run takes the level that needs little
    /// or none. The other runs must then show the same offset. Returns whether all are clear,
    /// which the prior can make them only if the signal is `centred` on zero.
    bool settle_levels(Range longest, bool centred) noexcept {
        constexpr double usual_offset = 0.04;  // of a step
        const Summary own = summarise(longest);
        const Choice level = choose(own.mean, [&](Index shift) {
            const double energy = converters_.shifted(own.bias, shift).energy();
            const auto nats = [&](double variance) {
                return (energy / variance + others() * std::log(variance)) / 2;
            };
            return std::min(nats(own.variance / own.size), nats(square(usual_offset)));
        });
        bias_ = converters_.shifted(own.bias, level.shift);
        variance_ = own.variance;
        move({0, converters_.length}, level.shift);

        bool clear = (centred ? level.clear : level.proven) && variance_ < kHopeless;
        for (Range run = run_from(0); run.size() > 0; run = run_from(run.last)) {
            if (run.first == longest.first) continue;
            Summary other = summarise(run);
            other.bias.add(bias_, -1);
            // Offsets drift a little, which bounds what a long run can tell.
            const double variance = variance_ / std::min(other.size, 16.0);
            const Choice choice = choose(0, [&](Index shift) {
                return converters_.shifted(other.bias, shift).energy() / variance / 2;
            });
            move(run, choice.shift);
            clear = clear && choice.clear;
        }
        return clear;
    }

    void move(Range part, Index shift) noexcept {
        for (Index n = part.first; shift != 0 && n < part.last; ++n) {
            counts_[n] += static_cast<std::int32_t>(shift);
            output_.signal[n] += static_cast<T>(converters_.step * static_cast<double>(shift));
        }
    }

    /// Writes the counts of sample n, and the mean of the converters that have it. Returns whether
    /// they agree.
    bool write(Index n) noexcept {
        // Noise passes six deviations once in 10^9. Near half a step, a count could go either way.
        const double limit = std::clamp(6 * std::sqrt(variance_), 0.004, 0.48);
        const bool known = std::isfinite(estimate(n));
        const bool led = known && usable(converters_.sample(n) / converters_.step);
        const double value =
            led ? converters_.sample(n) + converters_.step * counts_[n] : estimate(n);
        double sum = led ? value : 0, present = led ? 1 : 0;
        bool agreed = variance_ < kHopeless;
        for (std::size_t i = 0; i < converters_.side.count; ++i) {
            const auto& other = converters_.side.others[i];
            const auto sample = static_cast<double>(other.samples[n]);
            const double gap = (value - sample) * other.scale + bias_.parts[i];
            const bool has = known && usable(sample * other.scale);
            const std::int32_t count = has ? nearest_count(gap) : 0;
            output_.folds[to_index(converters_.row(i)) * converters_.length + n] = count;
            if (!has) continue;
            sum += sample + count / other.scale;
            ++present;
            agreed = agreed && std::abs(gap - count) < limit;
        }
        output_.signal[n] =
            present > 0 ? static_cast<T>(sum / present) : std::numeric_limits<T>::quiet_NaN();
        return agreed;
    }

    void describe(bool measured, FuseReport& report) const noexcept {
        const double unknown = measured ? 0 : std::numeric_limits<double>::quiet_NaN();
        const double mean = converters_.mean_above(bias_) + unknown;
        double gain = 0;  // from one converter's noise variance to a residual's
        report.offsets[converters_.leader] = -mean;
        for (std::size_t i = 0; i < converters_.side.count; ++i) {
            report.offsets[converters_.row(i)] =
                bias_.parts[i] / converters_.side.others[i].scale - mean;
            gain += 2 * square(converters_.side.others[i].scale) / others();
        }
        report.noise = std::sqrt(variance_ / gain) + unknown;
    }

    const Converters<T>& converters_;
    Output<T> output_;
    std::int32_t* counts_;  ///< the leader's
    Index reach_;
    Disagreement bias_;
    double variance_ = 0;
};

}  // namespace unmod::detail
