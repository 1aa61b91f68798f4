// Cuts a judged track into stretches, and sums up each one's counts. Sound stretches lie between
// breaks: gaps, and spells in which the counts may well have slipped.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "unmod/detail/assemble/centre.hpp"
#include "unmod/detail/judge/judge.hpp"
#include "unmod/detail/rest.hpp"

namespace unmod::detail {

/// Where a stretch lies, and of what kind it is. The fields are those of `Stretch`.
struct Cut {
    Range range = {0, 0};
    bool sound = false;
    Link link = {};
    Index suspect = 0;
    float chance = 0, hazard = 0;
};

template <class T>
class Surveyor {
  public:
    explicit Surveyor(const Track<T>& track) noexcept : track_(track) {}

    /// The stretch from `first` on, to `limit` at the most.
    [[nodiscard]] Cut next(Index first, Index limit) const noexcept {
        const Cut found = next_break(first, limit);
        return found.range.first == first ? found : Cut{{first, found.range.first}, true};
    }

    /// The first gap or spell that begins in [from, to), or an empty one at `to`. A sample that was
    /// filled in is no gap.
    [[nodiscard]] Cut next_break(Index from, Index to) const noexcept {
        const Index start = from;
        while ((from = track_.find_flags(from, to, flag::kMissing | kSuspect)) < to) {
            const bool gap = !track_.has_value(from);
            Index last = from;
            while (last < to && (gap ? !track_.has_value(last) : is_suspect(last))) ++last;
            if (gap) return {{from, last}, false, ends_a_gap(last) ? link_into(last) : Link{}};
            // An ambiguous sample stands for its whole cell.
            constexpr Index cell = Judge<T>::kCellLength;
            if (last > from) {
                while (from > start && from % cell > 0 && track_.has_value(from - 1)) --from;
                while (last < to && track_.has_value(last) && (last % cell > 0 || is_suspect(last)))
                    ++last;
            }
            const auto spell = Judge<T>(track_).first_spell(from, last);
            if (spell.range.size() > 0 && may_have_slipped(spell))
                return {spell.range,
                        false,
                        link_within(spell),
                        spell.suspect,
                        static_cast<float>(spell.slips / spell.cells),
                        static_cast<float>(spell.hazard.slips)};
            from = std::max(last, from + 1);
        }
        return {{to, to}};
    }

    /// A gap [first, last) hides a fold if the signal moves half a step in as long on either side.
    [[nodiscard]] Link link_across(Index first, Index last) const noexcept {
        if (first == track_.begin() || last == track_.end()) return {};
        const Index reach = std::min(last - first + 1, tuning::kGapReach);
        double travel = 0;
        for (const Index from : {first - reach, last + 1}) {
            double moved = 0;
            for (Index n = std::max(track_.begin() + 1, from);
                 n < std::min(track_.end(), from + reach); ++n) {
                if (usable(track_.jump(n))) moved += static_cast<double>(track_.difference(n));
                travel = std::max(travel, std::abs(moved));
            }
        }
        travel *= static_cast<double>(last - first + 1) / static_cast<double>(reach);
        const double odds = square(square(2 * travel));
        return {static_cast<float>(odds / (1 + odds)), static_cast<float>(travel), true};
    }

    /// Plateaus are found to the nearest block.
    [[nodiscard]] Stretch survey(const Cut& cut) const noexcept {
        const auto [first, last] = cut.range;
        const bool sound = cut.sound;
        const Index piece = std::max<Index>((last - first - 1) / kPieces, 1);
        Stretch stretch{first, last};
        stretch.entry = track_.increment(first);
        stretch.folds = stretch.entry != 0;
        stretch.plain = !(track_.any_flags(first, last) & flag::kFilled) &&
                        !track_.outruns_unwrap(std::max(first, track_.begin() + 1), last);
        stretch.link = cut.link;
        stretch.suspect = cut.suspect;
        stretch.chance = cut.chance;
        stretch.hazard = cut.hazard;
        stretch.sound = sound;
        stretch.mixed = sound && holds_a_doubt(first, last);
        stretch.counts.size = static_cast<double>(last - first);
        // The mean of each piece goes to the centre, and that of every few to `Moments::parts`.
        double means[2 * kPieces], part_sum = 0;
        std::size_t count = 0;
        Index plateau_start = first, part_start = first + 1;
        for (Index from = first + 1; from < last; from += piece) {
            const Index stop = std::min(from + piece, last);
            const double sum = add_piece(from, stop, plateau_start, stretch);
            if (sound && stop - from == piece) {
                means[count++] = sum / static_cast<double>(piece) + folded_mean(from, stop);
                stretch.counts.scatter += static_cast<double>(piece) *
                                          square(wrap(folded_from(from) - folded_from(first)));
            }
            part_sum += sum;
            const bool full = stop - part_start >= std::max(kShortBlock, kPieces / kParts * piece);
            if (stop < last && (!full || last - stop < piece)) continue;
            stretch.counts.part_energy +=
                square(std::exchange(part_sum, 0)) /
                static_cast<double>(stop - std::exchange(part_start, stop));
            ++stretch.counts.parts;
        }
        end_plateau(plateau_start, last, stretch);
        stretch.centre = fit_centre(means, count, static_cast<double>(piece), stretch.arc);
        if (sound || stretch.is_spell()) stretch.profile = profile_of(stretch);
        return stretch;
    }

  private:
    static constexpr Index kPieces = 32, kParts = 8, kShortBlock = 16;
    /// The parts at a run's ends: about the span of a fast predictor, and a few of those.
    static constexpr Index kShortEnd = 32, kLongEnd = 96;

    /// The judge may trust a place that the amplitudes show to have slipped.
    static constexpr std::uint8_t kSuspect = flag::kDoubt | flag::kAmbiguous;

    [[nodiscard]] bool is_suspect(Index n) const noexcept {
        return (track_.flags_at(n) & kSuspect) != 0 && track_.has_value(n);
    }
    [[nodiscard]] bool is_doubted(Index n) const noexcept {
        return (track_.flags_at(n) & flag::kDoubt) != 0 && track_.has_value(n);
    }

    /// The judge also has slight doubts of a fast signal that is merely unfamiliar, and those count
    /// only if the decoder was surprised too. And a search of all channels, or of the whole record,
    /// knew more than the level step.
    [[nodiscard]] bool may_have_slipped(const typename Judge<T>::Spell& spell) const noexcept {
        const Range range = spell.range;
        const std::uint8_t* const flags = track_.flag_span(range.first, range.last);
        const auto vouched = [](std::uint8_t bits) { return (bits & flag::kVouched) != 0; };
        const bool calm =
            spell.slips < static_cast<double>(tuning::kMendChance) * spell.cells &&
            (track_.any_flags(range.first, range.last) & ~(flag::kDoubt | flag::kOpen)) == 0;
        return !(calm && track_.outruns_unwrap(range.first + 1, range.last)) &&
               !std::all_of(flags, flags + range.size(), vouched);
    }

    /// Between trusted samples, and not just at its ends.
    [[nodiscard]] bool holds_a_doubt(Index first, Index last) const noexcept {
        while (first < last && is_doubted(first)) ++first;
        while (first < last && is_doubted(last - 1)) --last;
        return track_.find_flags(first, last, flag::kDoubt) < last;
    }

    /// Slopes that are wrong for a while can take the count any distance from where those on either
    /// side would have taken it.
    [[nodiscard]] Link link_within(const typename Judge<T>::Spell& spell) const noexcept {
        const auto [first, last] = spell.range;
        const Index size = last - first - 1;
        const Index before = track_.rise(std::max(first - size, track_.begin() + 1), first),
                    own = track_.rise(first + 1, last),
                    after = track_.rise(last, std::min(last + size, track_.end()));
        const Index excess = track_.outruns_unwrap(first + 1, last)
                                 ? std::min(std::abs(own), std::abs(own - (before + after) / 2))
                                 : 0;
        return {static_cast<float>(1 - spell.right),
                static_cast<float>(std::sqrt(spell.slips) / 2) + static_cast<float>(excess)};
    }

    [[nodiscard]] bool ends_a_gap(Index n) const noexcept {
        return n < track_.end() && track_.has_value(n);
    }

    /// Of the gap that ends at `last`, wherever it began.
    [[nodiscard]] Link link_into(Index last) const noexcept {
        Index first = last;
        while (first > track_.begin() && !track_.has_value(first - 1)) --first;
        return link_across(first, last);
    }

    /// Of `count` values from `first` on, whose first has the count `level`.
    [[nodiscard]] Profile::Part measure(Index first, Index count, Index level) const noexcept {
        const double origin = folded_from(first);
        double value = 0, sum = 0, energy = 0;
        for (Index n = first + 1, rise = 0; n < first + count; ++n) {
            rise += track_.increment(n);
            if (track_.has_value(n)) value = folded(n) - origin + static_cast<double>(rise);
            sum += value;
            energy += square(value);
        }
        const auto size = static_cast<double>(count);
        return {origin + static_cast<double>(level) + sum / size,
                static_cast<float>(std::max(energy / size - square(sum / size), 0.0)),
                static_cast<float>(size)};
    }

    [[nodiscard]] double folded(Index n) const noexcept {
        return static_cast<double>(track_.value(n) * track_.scale);
    }

    /// The first from `n` on, or else the last before it. Gaps that come thick lie within runs.
    [[nodiscard]] double folded_from(Index n) const noexcept {
        while (n + 1 < track_.end() && !track_.has_value(n)) ++n;
        while (n > track_.begin() && !track_.has_value(n)) --n;
        return track_.has_value(n) ? folded(n) : 0;
    }

    /// The ends are measured. A long middle is what the counts' moments leave of them.
    [[nodiscard]] Profile profile_of(const Stretch& stretch) const noexcept {
        const Index first = stretch.first, last = stretch.last, size = last - first;
        const Index outer = size < 2 * kShortEnd ? 0 : kShortEnd,
                    inner = size < 2 * kShortEnd + 2 * kLongEnd ? 0 : kLongEnd;
        const Index edges[] = {
            first, first + outer, first + outer + inner, last - outer - inner, last - outer, last};
        Profile profile;
        for (std::size_t i = 0; i < Profile::kMost; ++i) {
            const Index from = edges[i], count = edges[i + 1] - from;
            if (count > 2 * kLongEnd) {
                const Moments& counts = stretch.counts;
                const double sum =
                    counts.sum - counted(first, from, 0) -
                    counted(from + count, last, stretch.rise - track_.rise(from + count + 1, last));
                profile.append(
                    {sum / static_cast<double>(count) + folded_mean(from, from + count, kLongEnd),
                     static_cast<float>(counts.variance() + counts.scatter / counts.size / 2),
                     static_cast<float>(count)});
            } else if (count > 0) {
                profile.append(measure(from, count,
                                       i <= 2 ? track_.rise(first + 1, from + 1)
                                              : stretch.rise - track_.rise(from + 1, last)));
            }
        }
        return profile;
    }

    /// The sum of a few counts, the first of which is `level`.
    [[nodiscard]] double counted(Index from, Index to, Index level) const noexcept {
        return static_cast<double>(level * (to - from)) + track_.summarise(from + 1, to).area;
    }

    /// In steps, from a few samples. An odd stride is less likely to lock to the signal.
    [[nodiscard]] double folded_mean(Index from, Index to, Index most = 24) const noexcept {
        double sum = 0, count = 0;
        for (Index n = from; n < to; n += (to - from) / most | 1, ++count) sum += folded_from(n);
        return sum / count;
    }

    /// Returns the sum of its counts. Their energy is sampled once in each block, and the first
    /// block of each piece has a length of its own, so that no period can lock to those samples.
    double add_piece(Index from, Index to, Index& plateau_start, Stretch& stretch) const noexcept {
        constexpr Index long_stretch = 1 << 14;
        const Index usual =
            stretch.last - stretch.first < long_stretch ? kShortBlock : Track<T>::kBlock;
        const double before = stretch.counts.sum;
        for (Index at = from, length = 1 + from % (usual - 5); at < to;
             at += length, length = usual) {
            length = std::min(length, to - at);
            const BlockSummary block = track_.summarise(at, at + length);
            stretch.folds = stretch.folds || block.moved;
            if (block.moved) end_plateau(std::exchange(plateau_start, at + length), at, stretch);
            const auto level = static_cast<double>(stretch.rise),
                       size = static_cast<double>(length);
            stretch.counts.sum += level * size + block.area;
            stretch.counts.energy += square(level) * size;
            stretch.rise += block.rise;
        }
        return stretch.counts.sum - before;
    }

    void end_plateau(Index from, Index to, Stretch& stretch) const noexcept {
        constexpr T wander = T(0.1);  // a signal that only lingers between two folds moves more
        Plateau plateau{to - from, stretch.rise, to, false};
        if (plateau.length <= stretch.counts.rival.length) return;
        plateau.rests = plateau.length > stretch.counts.longest.length && centred(from, to) &&
                        rests_at_zero(track_.samples + track_.slot(from), to_size(to - from),
                                      track_.scale, wander);
        stretch.counts.note(plateau);
    }

    /// In a range that starts at zero, as a counter's does, a signal near zero is at the fold and
    /// not at rest. The samples beyond that fold give it away.
    [[nodiscard]] bool centred(Index from, Index to) const noexcept {
        constexpr Index reach = 256;  // plateaus are found only to a block
        constexpr T beyond = T(0.75);
        const auto outside = [&](Index first, Index last) {
            const T* const at = track_.samples + track_.slot(first);
            return std::count_if(at, at + (last - first), [&](T sample) {
                return std::abs(sample * track_.scale) > beyond;
            });
        };
        return outside(std::max(track_.begin(), from - reach), from) +
                   outside(to, std::min(track_.end(), to + reach)) <
               2;
    }

    const Track<T>& track_;
};

}  // namespace unmod::detail
