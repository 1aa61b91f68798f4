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

struct Break {
    Range range = {0, 0};
    Index at = 0;  ///< the increment in it, or after it, that takes up any change of level
    Link link = {};
};

template <class T>
class Surveyor {
  public:
    explicit Surveyor(const Track<T>& track) noexcept : track_(track) {}

    /// The first that begins in [from, to), or an empty one at `to`. A sample that was filled in is
    /// no gap.
    [[nodiscard]] Break next_break(Index from, Index to) const noexcept {
        while ((from = track_.find_flags(from, to, flag::kUntrusted)) < to) {
            const bool gap = !track_.has_value(from);
            Index last = from;
            while (last < track_.end() &&
                   (gap ? !track_.has_value(last)
                        : is_doubted(last) && last < from + 4 * tuning::kLongestSpell))
                ++last;
            if (gap) return {{from, last}, last, link_across(from, last)};
            const auto spell = Judge<T>(track_).first_spell(from, last);
            if (spell.range.size() > 0)
                return {spell.range, spell.suspect, link_within(spell.range, spell.chance)};
            from = std::max(last, from + 1);
        }
        return {{to, to}, to};
    }

    /// A gap [first, last) hides a fold if the signal moves half a step in as long on either side.
    [[nodiscard]] Link link_across(Index first, Index last) const noexcept {
        if (first == track_.begin() || last == track_.end()) return {};
        const Index reach = std::min(last - first + 1, tuning::kLongestSpell);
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
    [[nodiscard]] Stretch survey(Index first, Index last, bool sound,
                                 Link link = {}) const noexcept {
        const Index piece = std::max<Index>((last - first - 1) / kPieces, 1);
        Stretch stretch{first, last};
        stretch.entry = track_.increment(first);
        stretch.link = link;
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
                stretch.counts.scatter +=
                    static_cast<double>(piece) *
                    square(static_cast<double>(
                        wrap((track_.value(from) - track_.value(first)) * track_.scale)));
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
        return stretch;
    }

  private:
    static constexpr Index kPieces = 32, kParts = 8, kShortBlock = 16;

    [[nodiscard]] bool is_doubted(Index n) const noexcept {
        return (track_.flags_at(n) & flag::kDoubt) != 0 && track_.has_value(n);
    }

    /// Between trusted samples, and not just at its ends.
    [[nodiscard]] bool holds_a_doubt(Index first, Index last) const noexcept {
        while (first < last && is_doubted(first)) ++first;
        while (first < last && is_doubted(last - 1)) --last;
        return track_.find_flags(first, last, flag::kDoubt) < last;
    }

    /// Slopes that are wrong for a while can take the count any distance from where those on either
    /// side would have taken it.
    [[nodiscard]] Link link_within(Range spell, double chance) const noexcept {
        const auto [first, last] = spell;
        const bool wild = track_.outruns_unwrap(first + 1, last);
        const Index size = last - first - 1;
        const Index before = track_.rise(std::max(first - size, track_.begin() + 1), first),
                    own = track_.rise(first + 1, last),
                    after = track_.rise(last, std::min(last + size, track_.end()));
        const Index excess = std::min(std::abs(own), std::abs(own - (before + after) / 2));
        return {static_cast<float>(chance), wild ? 1 + static_cast<float>(excess) : 0};
    }

    /// In steps, from a few samples. An odd stride is less likely to lock to the signal.
    [[nodiscard]] double folded_mean(Index from, Index to) const noexcept {
        constexpr Index most = 24;
        double sum = 0, count = 0;
        for (Index n = from; n < to; n += (to - from) / most | 1, ++count)
            sum += static_cast<double>(track_.value(n) * track_.scale);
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

/// Gives out the stretches of a track in order.
class Cutter {
  public:
    struct Cut {
        Index last;
        bool sound;
        Link link;  ///< into the stretch
    };

    /// Of the stretch from `first`, where the last one ended, to `limit` at the most.
    template <class T>
    Cut next(const Surveyor<T>& surveyor, Index first, Index limit) noexcept {
        Link link = first == break_.at ? break_.link : Link{};
        if (first >= break_.range.last) break_ = surveyor.next_break(first, limit);
        if (first == break_.at && break_.link.doubt > link.doubt) link = break_.link;
        if (first < break_.range.first) return {std::min(break_.range.first, limit), true, link};
        return {std::min(first < break_.at ? break_.at : break_.range.last, limit), false, link};
    }

  private:
    Break break_;
};

}  // namespace unmod::detail
