// One account of where a signal lies, and the likeliest levels of its runs under that account.
//
// The signal moves about a centre c plus a baseline b, which diffuses and falls back:
//     db = -b dt / memory + sqrt(diffusion) dW.
// A small diffusion is a fixed centre, a long memory a wandering baseline, and an endless one a
// trend. Each run is seen through the means of its parts, off by a whole number of steps that can
// change at a break. Viterbi's search finds those offsets, with a Kalman filter for c and b on each
// survivor.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/assemble/stretch.hpp"
#include "unmod/detail/numeric.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// A run as the filter sees it. Its means are on the level that the decoder carried.
struct Observation {
    Profile profile;
    double elapsed = 0;  ///< samples since the run before
    double spread = 0;   ///< the deviation of its values
    Link link;
    double lead = 0;  ///< in nats, of the answer in which nothing has slipped
};

class Baseline {
  public:
    struct Survivor {
        Index offset = 0;
        double centre = 0, baseline = 0;
        double cost = 0;       ///< minus the log likelihood of all that was seen
        double jumps = 0;      ///< breaks at which the baseline itself jumped
        double slips = 0;      ///< breaks at which the offset changed
        double link_cost = 0;  ///< the part of that which the offsets cause
    };

    Baseline() = default;
    Baseline(double diffusion, double memory) noexcept : diffusion_(diffusion), memory_(memory) {}

    [[nodiscard]] double memory() const noexcept { return memory_; }
    [[nodiscard]] const Survivor& best() const noexcept { return survivors_[0]; }

    /// The best survivor's share of the odds.
    [[nodiscard]] double confidence() const noexcept { return confidence_; }

    /// The chance that the baseline itself jumped before the latest run.
    [[nodiscard]] double jumped() const noexcept { return jumped_; }

    /// Writes how each survivor came about into `steps`, if that is not null.
    void add(const Observation& run, LevelSteps* steps = nullptr) noexcept {
        const bool first = size_ == 0;
        if (first) {
            survivors_[size_++].centre = run.profile.parts[0].mean;
            covariance_ = {kDiffuse, 0, std::min(diffusion_ * memory_ / 2, kDiffuse)};
        }
        const Drift unseen = drift(run.elapsed);
        covariance_ = unseen.moved(covariance_);
        const Gains gains = gains_of(run.profile);

        Choices choices;
        for (std::size_t i = 0; i < size_; ++i) {
            survivors_[i].baseline *= unseen.kept;
            branch(i, run, gains, first, choices);
        }
        Survivor next[kLevelSurvivors];
        for (std::size_t i = 0; i < choices.size; ++i) {
            const Choice& choice = choices.list[i];
            next[i] = choice.survivor;
            next[i].jumps += run.link.doubt > 0 ? choice.jump_odds : 0;
            // A jump lasts, unless the centre is fixed: then it is of this run alone.
            (diffusion_ > 0 ? next[i].centre : next[i].baseline) +=
                choice.jump_odds * choice.misfit;
            filter(next[i], run.profile, gains);
            if (steps != nullptr)
                (*steps)[i] = {nearest_count(static_cast<double>(next[i].offset -
                                                                 survivors_[choice.parent].offset)),
                               static_cast<std::uint16_t>(choice.parent),
                               static_cast<std::uint16_t>(0xFFFF * choices.share(i))};
        }
        std::copy_n(next, size_ = choices.size, survivors_);
        confidence_ = choices.share(0);

        jumped_ = choices.list[0].jump_odds;

        if (!first && run.link.doubt > 0) links_ += 1;
    }

  private:
    /// A variance that says nothing, and leaves a double enough digits.
    static constexpr double kDiffuse = 1e6;

    struct Covariance {
        double centre, cross, baseline;
    };

    /// What some samples do to the baseline: at their end, and on average over them.
    struct Drift {
        double kept, kept_on_average;
        double variance, average_variance, covariance;

        [[nodiscard]] Covariance moved(Covariance from) const noexcept {
            return {from.centre, kept * from.cross, square(kept) * from.baseline + variance};
        }
    };

    struct Gains {
        struct Part {
            double kept, kept_on_average, centre, baseline, precision;
        } parts[Profile::kMost];
        double unit[Profile::kMost];  ///< the innovations that an offset of 1 causes
        double precision = 0;         ///< of the offset that fits best
        double log_volume = 0;        ///< of the run's shape, with its offset left free
    };

    struct Choice {
        Survivor survivor;
        std::size_t parent;
        double misfit;     ///< of the offset, in steps
        double jump_odds;  ///< the chance that the baseline itself jumped by that
    };

    /// The best for each offset, in order.
    struct Choices {
        Choice list[kLevelSurvivors];
        std::size_t size = 0;

        void offer(const Choice& choice) noexcept {
            std::size_t at = 0;
            while (at < size && list[at].survivor.offset != choice.survivor.offset) ++at;
            if (at == size && size < kLevelSurvivors) {
                ++size;
            } else if (at = std::min(at, size - 1);
                       !(choice.survivor.cost < list[at].survivor.cost)) {
                return;
            }
            for (; at > 0 && choice.survivor.cost < list[at - 1].survivor.cost; --at)
                list[at] = list[at - 1];
            list[at] = choice;
        }

        [[nodiscard]] double share(std::size_t index) const noexcept {
            double total = 0;
            for (std::size_t i = 0; i < size; ++i)
                total += std::exp(list[0].survivor.cost - list[i].survivor.cost);
            return std::exp(list[0].survivor.cost - list[index].survivor.cost) / total;
        }
    };

    [[nodiscard]] Drift drift(double length) const noexcept {
        const double u = length / memory_, growth = diffusion_ * length;
        if (u < 1e-3) return {1 - u, 1 - u / 2, growth, growth / 3, growth / 2};
        const double kept = std::exp(-u), average = (1 - kept) / u, steady = growth / u / 2;
        return {kept, average, steady * (1 - square(kept)),
                steady * (2 * (1 - average) / u - square(average)), steady * average * (1 - kept)};
    }

    /// Also takes the covariance through the run. It is the same for every survivor.
    Gains gains_of(const Profile& profile) noexcept {
        Gains gains;
        double centre = 0, baseline = 0, volume = 1;
        for (std::size_t i = 0; i < profile.size; ++i) {
            const Profile::Part& part = profile.parts[i];
            const Drift own = drift(static_cast<double>(part.length));
            Covariance& p = covariance_;
            const double with_centre = p.centre + own.kept_on_average * p.cross,
                         with_start = p.cross + own.kept_on_average * p.baseline,
                         with_end = own.kept * with_start + own.covariance;
            const double variance = std::max(with_centre + own.kept_on_average * with_start, 0.0) +
                                    own.average_variance + part.noise();
            const Gains::Part& gain =
                gains.parts[i] = {own.kept, own.kept_on_average, with_centre / variance,
                                  with_end / variance, 1 / variance};
            p = own.moved(p);
            p = {p.centre - gain.centre * with_centre, p.cross - gain.centre * with_end,
                 p.baseline - gain.baseline * with_end};
            gains.unit[i] = step(centre, baseline, 1, gain);
            gains.precision += square(gains.unit[i]) * gain.precision;
            volume *= variance;
        }
        gains.log_volume = std::log(volume * gains.precision) / 2;
        return gains;
    }

    /// Returns the innovation.
    static double step(double& centre, double& baseline, double mean,
                       const Gains::Part& gain) noexcept {
        const double innovation = mean - centre - gain.kept_on_average * baseline;
        centre += gain.centre * innovation;
        baseline = gain.kept * baseline + gain.baseline * innovation;
        return innovation;
    }

    struct Fit {
        double shift;   ///< the real number that, added to the offset, fits best
        double energy;  ///< of the innovations that it leaves, in their variances
    };

    static Fit filter(Survivor& own, const Profile& profile, const Gains& gains) noexcept {
        double cross = 0, energy = 0;
        for (std::size_t i = 0; i < profile.size; ++i) {
            const double innovation =
                step(own.centre, own.baseline,
                     profile.parts[i].mean + static_cast<double>(own.offset), gains.parts[i]);
            cross += innovation * gains.unit[i] * gains.parts[i].precision;
            energy += square(innovation) * gains.parts[i].precision;
        }
        return {-cross / gains.precision, std::max(energy - square(cross) / gains.precision, 0.0)};
    }

    /// Offers the offset that the decoder carried, and those near the one that fits best.
    void branch(std::size_t parent, const Observation& run, const Gains& gains, bool first,
                Choices& choices) const noexcept {
        Survivor trial = survivors_[parent];
        const Fit fit = filter(trial, run.profile, gains);
        // Student's t with 4 degrees of freedom, since real baselines move in fits.
        const double shape_cost = gains.log_volume + static_cast<double>(run.profile.size + 3) / 2 *
                                                         std::log1p(fit.energy / 4);
        // The rate is learned as the record goes by: a baseline that has jumped will again.
        const double jump_rate = std::min(
            (survivors_[parent].jumps + 2 * tuning::kJumpShare) / (links_ + 2), tuning::kMostJumps);
        const double doubt = std::min(static_cast<double>(run.link.doubt), tuning::kMostDoubt);
        const double jump_width =
            1 + run.spread + static_cast<double>(run.link.spread) + 1 / std::sqrt(gains.precision);
        const auto cauchy = [](double x, double width) {
            return width / kPi / (square(width) + square(x));
        };
        // A slip is of one step or, as at a splice, of any size.
        const auto slip = [&, width = 1 + static_cast<double>(run.link.spread)](double size) {
            return cauchy(size, width + run.spread) / 2 + (std::abs(size) == 1 ? 0.25 / width : 0);
        };
        const auto offer = [&](Index shift) {
            const auto size = static_cast<double>(shift);
            const double misfit = size - fit.shift;
            const double jump = (shift == 0 ? tuning::kJumpCredit : 1) * jump_rate *
                                cauchy(misfit, jump_width),
                         stay = (1 - jump_rate) * student(square(misfit), 1 / gains.precision);
            const double prior = doubt * slip(size) + (shift == 0 ? 1 - doubt : 0);
            const double lead = shift != 0 && survivors_[parent].slips == 0 ? run.lead : 0;
            const double link_cost = first ? 0 : lead - std::log(prior * (stay + jump) + 1e-300);
            Survivor own = survivors_[parent];
            own.offset += shift;
            own.slips += shift != 0 ? 1 : 0;
            own.cost += shape_cost + link_cost;
            own.link_cost += link_cost;
            choices.offer({own, parent, misfit, first ? 0 : jump / (stay + jump + 1e-300)});
        };
        offer(0);
        if (first || doubt == 0) return;
        const Index nearest = nearest_count(fit.shift);
        for (Index shift = nearest - 1; shift <= nearest + 1; ++shift) {
            if (shift != 0) offer(shift);
        }
        if (std::abs(nearest) > 2) offer(nearest > 0 ? 1 : -1);
    }

    double diffusion_ = 0, memory_ = 1;
    Covariance covariance_ = {};
    Survivor survivors_[kLevelSurvivors];
    std::size_t size_ = 0;
    double confidence_ = 1, jumped_ = 0;
    double links_ = 0;  ///< breaks so far
};

}  // namespace unmod::detail
