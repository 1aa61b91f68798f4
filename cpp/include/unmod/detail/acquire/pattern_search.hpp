// The whole-number pattern of one period that, added to the increments, gives the shortest
// description. With M the lines, G the pattern's and S the continuum, the lattice solver proposes
// those that minimise the sum of |M + G|^2 / S, and the description length picks among them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "unmod/detail/acquire/periodic_lines.hpp"
#include "unmod/detail/lattice/closest_point.hpp"

namespace unmod::detail {

/// What speaks for the decoding as it stands, beside its lines.
struct Incumbency {
    double bonus = 0;     ///< in nats
    bool level = false;   ///< no steep slope is to be expected
    bool smooth = false;  ///< it is numpy.unwrap's answer and a waveform, not white scatter
    /// In nats, of side information once a pattern is added. Null if there is none.
    double (*side_cost)(const void* user, const double* pattern, std::size_t period) = nullptr;
    const void* user = nullptr;
};

class PatternSearch {
  public:
    PatternSearch(const PeriodicLines& lines, Incumbency incumbent, LatticeSolver& solver) noexcept
        : lines_(lines), incumbent_(incumbent), solver_(solver), period_(lines.period()) {
        own_cost_ = best_cost_ = length(best_) - incumbent.bonus;
    }

    /// Proposes the patterns that leave the least in every line.
    void flatten() noexcept { propose(0, 1); }

    /// Proposes those that leave the signal any one line of its own, as a tone locked to the clock
    /// has, at each of several heights.
    void keep_lines() noexcept {
        for (const double height : {1e2, 1e4, 1e6, 1e8, 1e10}) {
            for (std::size_t k = 1; k < lines_.count(); ++k) propose(k, height);
        }
    }

    [[nodiscard]] const double* best() const noexcept { return best_; }
    /// In nats, of the best pattern over none, and over every other.
    [[nodiscard]] double gain() const noexcept { return own_cost_ - best_cost_; }
    [[nodiscard]] double lead() const noexcept { return second_cost_ - best_cost_; }

  private:
    using Pattern = double[kLongestPeriod];

    [[nodiscard]] bool is_zero(const double* pattern) const noexcept {
        return std::all_of(pattern, pattern + period_, [](double value) { return value == 0; });
    }

    [[nodiscard]] double length(const double* pattern) const noexcept {
        // Lines are coded one by one, but a waveform's shrink together. The alias of a triangle has
        // the smaller lines and is no likelier for that, so against numpy.unwrap each is charged.
        const bool challenger = incumbent_.smooth && !is_zero(pattern);
        double total = 0, lines = 0;
        for (std::size_t k = 0; k < lines_.count(); ++k) {
            const double power = std::norm(lines_.with(pattern, k));
            total += lines_.code(k).length(power);
            if (challenger && lines_.code(k).stands_out(power) && ++lines > 1)
                total += tuning::kWideLead;
        }
        // Nothing in the data tells a steady slope from its aliases, so the least is taken to be
        // meant. A slope that changes slowly is so taken only if it never passes half a step.
        const bool least_is_meant =
            incumbent_.level || lines_.slope_wander() < tuning::kSteadySlope;
        const bool alias = least_is_meant && std::abs(lines_.with(pattern, 0).real()) > 0.5;
        if (incumbent_.side_cost != nullptr)
            total += incumbent_.side_cost(incumbent_.user, pattern, period_);
        return total + (alias ? tuning::kWideLead : 0);
    }

    /// The line `own` may stand `height` times above its continuum.
    void propose(std::size_t own, double height) noexcept {
        constexpr double loudest = 1e6,
                         widest_ratio = 1e13;  // as powers; the ratio keeps W'W definite
        Pattern spreads, row = {}, target = {}, pattern;
        for (std::size_t k = 0; k < lines_.count(); ++k) {
            spreads[k] = lines_.code(k).continuum * (k == own ? height : 1);
            if (height > 1 && k == own && spreads[k] > loudest) return;
        }
        const double least = *std::max_element(spreads, spreads + lines_.count()) / widest_ratio;
        for (std::size_t k = 0; k < lines_.count(); ++k) {
            const double both_sides = lines_.code(k).real ? 1 : 2;
            for (std::size_t j = 0; j < period_; ++j) {
                row[j] += both_sides * lines_.turn(j * k).real() / std::max(spreads[k], least);
                target[j] += both_sides * (lines_.value(k) * std::conj(lines_.turn(j * k))).real();
            }
        }
        for (std::size_t j = 0; j < period_; ++j) {
            for (std::size_t i = 0; i <= j; ++i) solver_.at(i, j) = row[j - i];
        }
        if (!solver_.factor(period_)) return;
        solver_.reduce(period_);
        const std::size_t found = solver_.search(target, 2 * tuning::kPatternsScored);
        for (std::size_t rank = 0; rank < std::min(found, tuning::kPatternsScored); ++rank) {
            solver_.solution(rank, pattern);
            consider(pattern);
        }
    }

    void consider(const double* pattern) noexcept {
        if (is_zero(pattern) || std::equal(pattern, pattern + period_, best_)) return;
        const double cost = length(pattern);
        if (!std::isfinite(cost)) return;
        second_cost_ = std::min(second_cost_, std::max(cost, best_cost_));
        if (cost >= best_cost_) return;
        best_cost_ = cost;
        std::copy_n(pattern, period_, best_);
    }

    const PeriodicLines& lines_;
    Incumbency incumbent_;
    LatticeSolver& solver_;
    std::size_t period_;
    Pattern best_ = {};
    double own_cost_, best_cost_, second_cost_ = std::numeric_limits<double>::infinity();
};

}  // namespace unmod::detail
