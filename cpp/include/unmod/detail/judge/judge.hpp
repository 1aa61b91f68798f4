// The one place where trust is decided. A small fitted network turns the features of each cell of
// samples into the log odds that an increment in or beside it is wrong. It reads counts, and never
// changes them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>

#include "unmod/detail/judge/features.hpp"
#include "unmod/detail/judge/hazard.hpp"

namespace unmod::detail {

inline constexpr Index kNoAlarm = -(Index{1} << 62);

template <class T>
class Judge {
  public:
    static constexpr Index kBlock = Features::kBlock, kCellLength = to_index(kCell);

    /// Cells in a row that may well hold a slip.
    struct Spell {
        Range range;
        Index suspect = 0;            ///< the increment that is likeliest to be wrong
        double slips = 0, cells = 0;  ///< the sum of its cells' chances, and their number
        double right = 1;             ///< the chance that none is wrong
        Hazard hazard = {};
    };

    /// The whole track must have increments and flags. Unless it was `searched`, those hold no
    /// evidence, and every block is examined.
    explicit Judge(const Track<T>& track, bool searched = true) noexcept
        : track_(track), searched_(searched) {}

    /// Sets or clears `kDoubt` in [from, to), whose ends are those of blocks or of the track.
    ///
    /// It has hysteresis. A cell over the upper limit raises an alarm, and the first doubt is what
    /// costs a user most. So around an alarm, a lower limit holds. `alarm` is where the latest was.
    Hazard rule(Index from, Index to, Index& alarm) const noexcept {
        Hazard hazard;
        Index wary_to = from;  // the lower limit has been applied up to here
        for (Index block = next_examined(from / kBlock * kBlock, to, alarm); block < to;
             block = next_examined(block + kBlock, to, alarm)) {
            const Verdict verdict = verdict_on(block, from, to);
            for (std::size_t cell = verdict.first; cell < verdict.last; ++cell) {
                // Of a foreign answer every cell is examined, and a million faint doubts, which
                // all err alike, would add up to a sure slip.
                if (searched_ || verdict.odds[cell] > tuning::kWaryLogOdds)
                    hazard.add_cell(verdict.odds[cell]);
                // No later stage will mend a foreign answer, so it is no safer than its worst cell.
                if (!searched_) hazard.raise_to(verdict.odds[cell]);
                if (stakes(verdict, cell) > alarm_odds_) alarm = block;
            }
            const bool wary = block - alarm <= tuning::kHorizon;
            for (Index at = std::max(wary_to / kBlock * kBlock, block - tuning::kHorizon);
                 wary && at < block; at += kBlock)
                mark(verdict_on(at, from, to), true);
            mark(verdict, wary);
            if (wary) wary_to = block + kBlock;
        }
        return hazard;
    }

    /// The same, with no alarm before `from`.
    Hazard rule(Index from, Index to) const noexcept {
        Index alarm = kNoAlarm;
        return rule(from, to, alarm);
    }

    /// A later stage has found against the counts that the judge was shown.
    void refute(Range range) const noexcept {
        track_.add_flags(range.first, range.last, flag::kDoubt);
    }

    /// The first that begins in [from, to), or an empty one at `to`.
    [[nodiscard]] Spell first_spell(Index from, Index to) const noexcept {
        Spell spell{{to, to}, to};
        double suspicion = -1;
        each_cell(from, to, [&](Range cell, float odds, const Features& features) {
            const double chance = chance_of(odds);
            // A run too short to have a level of its own is part of the spell around it.
            if (chance < tuning::kBreakChance)
                return spell.range.size() == 0 ||
                       cell.last - spell.range.last < tuning::kShortestRun;
            spell.range = {std::min(spell.range.first, cell.first), cell.last};
            spell.slips += chance;
            spell.cells += 1;
            spell.hazard.add_cell(odds);
            spell.right *= 1 - chance;
            for (Index n = cell.first; n < cell.last; ++n) {
                const double own = chance * static_cast<double>(features.offset(n));
                if (n == spell.range.first || !(own > suspicion)) continue;
                spell.suspect = n;
                suspicion = own;
            }
            return true;
        });
        return spell;
    }

  private:
    static double chance_of(float log_odds) noexcept {
        return 1 / (1 + std::exp(-static_cast<double>(log_odds)));
    }

    /// Calls `visit(cell, log_odds, features)` for each part of a cell in [from, to), until it is
    /// false.
    template <class Visit>
    void each_cell(Index from, Index to, Visit visit) const noexcept {
        for (Index block = from / kBlock * kBlock; block < to; block += kBlock) {
            const Features features(track_, block, searched_);
            const Verdict verdict = verdict_on(features, block, from, to);
            for (std::size_t cell = verdict.first; cell < verdict.last; ++cell) {
                if (!visit(verdict.part(cell), verdict.odds[cell], features)) return;
            }
        }
    }

    /// The log odds of a block's cells, of which [first, last) were asked for.
    struct Verdict {
        Index block;
        Range asked;
        std::size_t first, last;
        CellRow odds;

        [[nodiscard]] Range part(std::size_t cell) const noexcept {
            const Index at = block + to_index(cell * kCell);
            return {std::max(at, asked.first), std::min(at + kCellLength, asked.last)};
        }
    };

    [[nodiscard]] Verdict verdict_on(const Features& features, Index block, Index from,
                                     Index to) const noexcept {
        Verdict verdict{block,
                        {from, to},
                        to_size(std::max(from - block, Index{0}) / kCellLength),
                        to_size((std::min(to - block, kBlock) + kCellLength - 1) / kCellLength),
                        {}};
        log_odds(features, verdict.odds);
        if (is_vouched_for(block)) std::fill_n(verdict.odds, kCellLanes, -20.0F);
        for (std::size_t cell = verdict.first; cell < verdict.last; ++cell) {
            if (any_has(verdict.part(cell), flag::kDisputed))
                verdict.odds[cell] = std::max(verdict.odds[cell], tuning::kAlarmLogOdds + 0.1F);
            if (any_has(verdict.part(cell), flag::kRefuted)) verdict.odds[cell] = 20;
        }
        if (is_too_short()) std::fill_n(verdict.odds, kCellLanes, 0.0F);
        return verdict;
    }

    /// With no change of slope there is nothing to judge. Under a cell, the network has too little
    /// to go on, and only small changes speak for the counts.
    [[nodiscard]] bool is_too_short() const noexcept {
        if (track_.end() - track_.begin() >= kCellLength) return false;
        for (Index n = track_.begin() + 1; n < track_.end(); ++n) {
            if (std::abs(track_.difference(n)) > T(0.25) &&
                (track_.flags_at(n) & flag::kVouched) == 0)
                return true;
        }
        return track_.end() - track_.begin() < 3;
    }
    [[nodiscard]] Verdict verdict_on(Index block, Index from, Index to) const noexcept {
        return verdict_on(Features(track_, block, searched_), block, from, to);
    }

    /// An array has followed the block with errors at their noise floor, or the slope leaves no
    /// choice. It is passed over, most of all because the channel by itself may look like noise.
    [[nodiscard]] bool is_vouched_for(Index block) const noexcept {
        const Index first = std::max(track_.begin() + 1, block - kCellLength),
                    last = std::min(track_.end(), block + kBlock + kCellLength);
        const auto calm = [](std::uint8_t bits) {
            return (bits & ~(flag::kUntrusted | flag::kFilled)) == flag::kVouched;
        };
        return first < last && std::all_of(track_.flag_span(first, last),
                                           track_.flag_span(first, last) + (last - first), calm);
    }

    /// Whether any one sample has all these `bits`.
    [[nodiscard]] bool any_has(Range cell, std::uint8_t bits) const noexcept {
        const auto has_all = [bits](std::uint8_t own) { return (own & bits) == bits; };
        if (!has_all(track_.any_flags(cell.first, cell.last))) return false;
        const std::uint8_t* const flags = track_.flag_span(cell.first, cell.last);
        return std::any_of(flags, flags + cell.size(), has_all);
    }

    /// The logarithm of what it would cost to trust a cell, in slips.
    [[nodiscard]] float stakes(const Verdict& verdict, std::size_t cell) const noexcept {
        const auto [first, last] = verdict.part(cell);
        const bool open = (track_.any_flags(first, last) & flag::kOpen) != 0;
        return verdict.odds[cell] + (open ? tuning::kFalseLockLoss : 0);
    }

    void mark(const Verdict& verdict, bool wary) const noexcept {
        // The fit gives little weight to a cell among many wrong ones, so its odds come out low.
        double wrong = 0;
        for (std::size_t cell = verdict.first; wary && cell < verdict.last; ++cell)
            wrong += chance_of(verdict.odds[cell]);
        const float limit =
            wary_odds_ - std::log1p(static_cast<float>(square(wrong / tuning::kCrowd)));
        for (std::size_t cell = verdict.first; cell < verdict.last; ++cell) {
            const auto [first, last] = verdict.part(cell);
            if (wary && stakes(verdict, cell) > limit) {
                track_.add_flags(first, last, flag::kDoubt);
            } else {
                track_.clear_flags(first, last, flag::kDoubt);
            }
        }
    }

    void log_odds(const Features& features, CellRow& odds) const noexcept {
        using namespace weights;
        static_assert(kInputs == Features::kCount, "the weights were fitted to other features");
        CellRow first[kFirstUnits], second[kSecondUnits];
        track_.kernels->rectified_layer(kFirst, kFirstUnits, features.rows(), kInputs, first);
        track_.kernels->rectified_layer(kSecond, kSecondUnits, first, kFirstUnits, second);
        std::fill_n(odds, kCellLanes, kOutput[kSecondUnits]);
        for (std::size_t unit = 0; unit < kSecondUnits; ++unit) {
            for (std::size_t i = 0; i < kCellLanes; ++i) odds[i] += kOutput[unit] * second[unit][i];
        }
    }

    /// The first block from `block` on that is at an end of the track, or near evidence or an
    /// alarm. The decoder followed the rest with errors at their noise floor, so they cost nothing
    /// here.
    [[nodiscard]] Index next_examined(Index block, Index to, Index alarm) const noexcept {
        if (!searched_ || block <= track_.begin() || block >= to ||
            block - alarm <= tuning::kHorizon)
            return block;
        const Index limit = std::min(track_.end(), to + kCellLength);
        const Index found =
            track_.find_flags(std::max(track_.begin(), block - kCellLength), limit, flag::kAll);
        return std::max(block, (found - kCellLength) / kBlock * kBlock);
    }

    const Track<T>& track_;
    bool searched_;
    float alarm_odds_ = searched_ ? tuning::kAlarmLogOdds : tuning::kForeignAlarmLogOdds;
    float wary_odds_ = searched_ ? tuning::kWaryLogOdds : tuning::kForeignWaryLogOdds;
};

}  // namespace unmod::detail
