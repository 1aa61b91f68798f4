// What the level step knows of a stretch of counts, without its samples.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <limits>
#include <utility>

#include "unmod/detail/assemble/centre.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// Samples over which the count does not change.
struct Plateau {
    Index length = 0;
    Index level = 0;
    Index end = 0;       ///< the position after it
    bool rests = false;  ///< the signal hovers around zero

    /// Takes in the `next` one, if a seam between pieces is all that parts them.
    bool extend(const Plateau& next) noexcept {
        if (length == 0 || next.level != level || next.end - next.length > end) return false;
        rests = next.length > length ? next.rests : rests;
        length += std::max<Index>(next.end - end, 0);
        end = std::max(end, next.end);
        return true;
    }
};

/// Statistics of some counts.
struct Moments {
    double size = 0, sum = 0, energy = 0;
    double part_energy = 0;  ///< as `energy`, with each count replaced by the mean of its part
    double scatter = 0;      ///< of the folded samples about one of them, as a sum of squares
    Plateau longest, rival;  ///< the longest, and the longest on another level
    std::int32_t parts = 0;

    [[nodiscard]] double mean() const noexcept { return sum / size; }
    [[nodiscard]] double variance() const noexcept {
        return std::max(0.0, energy / size - square(mean()));
    }
    /// Whether the signal does more than stay on one value, as on the tread of a stair. Counts that
    /// stay within two levels do not show that.
    [[nodiscard]] bool moves() const noexcept {
        return variance() > 0.3 || scatter > tuning::kLeastScatter * size;
    }
    /// The variance of the parts' means.
    [[nodiscard]] double between() const noexcept {
        return std::max(0.0, part_energy / size - square(mean()));
    }

    void note(const Plateau& plateau) noexcept {
        if (plateau.length > longest.length) {
            if (plateau.level != longest.level) rival = longest;
            longest = plateau;
        } else if (plateau.length > rival.length && plateau.level != longest.level) {
            rival = plateau;
        }
    }

    /// Takes in other counts, each raised by `offset`.
    void add(const Moments& other, Index offset) noexcept {
        const auto shift = static_cast<double>(offset);
        const double lift = shift * (2 * other.sum + shift * other.size);
        energy += other.energy + lift;
        part_energy += other.part_energy + lift;
        sum += other.sum + shift * other.size;
        size += other.size;
        scatter += other.scatter;
        parts += other.parts;
        const bool in_order = other.longest.end < other.rival.end;
        for (Plateau plateau :
             {in_order ? other.longest : other.rival, in_order ? other.rival : other.longest}) {
            plateau.level += offset;
            if (plateau.length == 0 || longest.extend(plateau)) continue;
            if (!rival.extend(plateau)) {
                note(plateau);
            } else if (rival.length > longest.length) {
                std::swap(longest, rival);
            }
        }
    }
};

/// How a stretch's level hangs on the one before.
struct Link {
    float doubt = 0;      ///< the chance that the counts slipped here
    float spread = 0;     ///< how far they may have, in steps, if that was no splice
    bool unseen = false;  ///< it crosses a gap, of which the judge has no opinion
};

/// On the counts that are given out.
struct Bounds {
    std::int32_t low = std::numeric_limits<std::int32_t>::min();
    std::int32_t high = std::numeric_limits<std::int32_t>::max();

    [[nodiscard]] bool binding() const noexcept { return low != Bounds().low; }
    [[nodiscard]] std::int32_t clamp(Index count) const noexcept {
        return static_cast<std::int32_t>(std::clamp<Index>(count, low, high));
    }
};

/// Of the samples that are there, in steps.
struct Values {
    Index size = 0;
    Index first_count = 0;
    double sum = 0;
};

/// The counts in [first, last), measured from the first of them.
struct Stretch {
    Index first = 0, last = 0;
    Index level = 0;         ///< the first count itself, once it is chosen
    Index rise = 0;          ///< the last count
    Moments counts = {};     ///< of its sound samples, or of all if none is
    Centre centre = {};      ///< of its sound samples
    Arc arc = {};            ///< of the longest of those
    Values values = {};      ///< not kept up by `absorb`
    std::int32_t entry = 0;  ///< the increment into `first`
    Bounds bounds = {};
    Link link = {};
    bool sound = false;  ///< it lies in no break
    bool mixed = false;  ///< it holds several trusted runs

    /// Appends the stretch that follows.
    Stretch& absorb(const Stretch& next) noexcept {
        const Index offset = rise + next.entry;
        if (next.sound && !sound) counts = {};
        if (next.sound || !sound) counts.add(next.counts, offset);
        if (next.sound)
            centre.combine({next.centre.mean + static_cast<double>(offset), next.centre.variance});
        if (next.arc.lag > arc.lag) {
            arc = next.arc;
            arc.mean += static_cast<double>(offset);
        }
        sound = sound || next.sound;
        mixed = mixed || next.mixed;
        rise = offset + next.rise;
        last = next.last;
        return *this;
    }
};

}  // namespace unmod::detail
