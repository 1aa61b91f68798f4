// Cuts decoded samples into stretches that are trusted or not, and sums up each one's counts.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <limits>
#include <utility>

#include "unmod/detail/rest.hpp"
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
    Plateau longest, rival;  ///< the longest, and the longest on another level
    std::int32_t parts = 0;

    [[nodiscard]] double mean() const noexcept { return sum / size; }
    [[nodiscard]] double variance() const noexcept {
        return std::max(0.0, energy / size - square(mean()));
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
enum class Link : std::uint8_t {
    firm,
    bent,   ///< decoded across a corner, which is what a splice leaves if its sides happen to match
    loose,  ///< decoded, but across a doubt that a slip would explain as well
    broken,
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

/// The counts in [first, last), measured from the first of them.
struct Stretch {
    Index first = 0, last = 0;
    Index level = 0;         ///< the first count itself, once it is chosen
    Index rise = 0;          ///< the last count
    Moments counts = {};     ///< of its trusted samples, or of all if none is
    double widest = 0;       ///< the largest variance of any one trusted stretch in it
    std::int32_t entry = 0;  ///< the increment into `first`
    Bounds bounds = {};
    Link link = Link::broken;
    bool trusted = false;
    bool plain = false;  ///< it is untrusted, but has numpy.unwrap's counts
    bool mixed = false;  ///< it holds several runs, for want of room to list them

    [[nodiscard]] double slope() const noexcept {
        return static_cast<double>(rise) / static_cast<double>(last - first);
    }

    /// A straight line rises by 3.46 deviations, and a tone by 2.83 at the most.
    [[nodiscard]] bool straight() const noexcept {
        return square(static_cast<double>(rise)) > 9 * counts.variance();
    }

    /// Appends the stretch that follows.
    Stretch& absorb(const Stretch& next) noexcept {
        if (next.trusted && !trusted) counts = {};
        if (next.trusted || !trusted) counts.add(next.counts, rise + next.entry);
        trusted = trusted || next.trusted;
        widest = std::max(widest, next.widest);
        rise += next.entry + next.rise;
        last = next.last;
        return *this;
    }
};

template <class T>
class Surveyor {
  public:
    /// Only samples before `known` have increments and flags.
    Surveyor(const Track<T>& track, Index known) noexcept : track_(track), known_(known) {}

    [[nodiscard]] Index known() const noexcept { return known_; }

    [[nodiscard]] bool trusted(Index n) const noexcept {
        return (track_.flags_at(n) & kUnsure) == 0 && usable(track_.value(n) * track_.scale);
    }

    /// Whether a stretch ends before position n.
    [[nodiscard]] bool begins_at(Index n) const noexcept {
        return (track_.flags_at(n) & flag::kBreak) != 0 || trusted(n) != trusted(n - 1);
    }

    /// The end of the stretch that holds position n.
    [[nodiscard]] Index end_of(Index n) const noexcept {
        if (trusted(n)) return track_.find_flags(n + 1, known_, kUnsure | flag::kBreak);
        Index end = n + 1;
        while (end < known_ && !begins_at(end)) ++end;
        return end;
    }

    [[nodiscard]] Stretch stretch_at(Index first) const noexcept {
        return survey(first, end_of(first));
    }

    /// Plateaus are found to the nearest block.
    [[nodiscard]] Stretch survey(Index first, Index last, Index parts = 8) const noexcept {
        constexpr Index long_stretch = 1 << 14;
        const Index block = last - first < long_stretch ? 16 : 256;
        const Index part =
            std::max<Index>((last - first + parts * block - 2) / (parts * block), 1) * block;
        Stretch stretch{first, last};
        stretch.entry = track_.increment(first);
        stretch.link = link_into(first);
        stretch.trusted = trusted(first);
        stretch.plain = !stretch.trusted && !track_.outruns_unwrap(first + 1, last);
        stretch.counts.size = static_cast<double>(last - first);
        Index plateau_start = first;
        for (Index from = first + 1; from < last; from += part) {
            const Index stop = std::min(from + part, last);
            const double before = stretch.counts.sum;
            for (Index at = from; at < stop; at += block)
                add_block(at, std::min(block, stop - at), plateau_start, stretch);
            stretch.counts.part_energy +=
                square(stretch.counts.sum - before) / static_cast<double>(stop - from);
            ++stretch.counts.parts;
        }
        end_plateau(plateau_start, last, stretch);
        stretch.widest = stretch.trusted ? stretch.counts.variance() : 0;
        return stretch;
    }

  private:
    /// A stream looks ahead of where doubt has been spread, so its causes count too.
    static constexpr std::uint8_t kUnsure =
        flag::kDoubt | flag::kLost | flag::kContested | flag::kOpen;

    /// A link is judged on this many untrusted samples at the most, and on a few to either side.
    static constexpr Index kFurthest = 256, kGlance = 32;

    /// The energy is sampled once in each block.
    void add_block(Index at, Index length, Index& plateau_start, Stretch& stretch) const noexcept {
        const BlockSummary block = track_.summarise(at, at + length);
        if (block.moved) end_plateau(std::exchange(plateau_start, at + length), at, stretch);
        const auto level = static_cast<double>(stretch.rise), size = static_cast<double>(length);
        stretch.counts.sum += level * size + block.area;
        stretch.counts.energy += square(level) * size;
        stretch.rise += block.rise;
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
        constexpr Index near = 256;  // plateaus are found only to a block
        constexpr T beyond = T(0.75);
        const auto outside = [&](Index first, Index last) {
            const T* const at = track_.samples + track_.slot(first);
            return std::count_if(at, at + (last - first), [&](T sample) {
                return std::abs(sample * track_.scale) > beyond;
            });
        };
        return outside(std::max(track_.begin(), from - near), from) +
                   outside(to, std::min(known_, to + near)) <
               2;
    }

    [[nodiscard]] Link link_into(Index first) const noexcept {
        if (first == track_.begin())
            return (track_.flags_at(first) & flag::kBreak) != 0 ? Link::broken : Link::firm;
        Index start = first;
        while (start > std::max(track_.begin() + 1, first - kFurthest) && !trusted(start - 1))
            --start;
        const Index from = std::max(track_.begin() + 1, start - kGlance);
        const Index to = std::min(known_, first + kGlance);
        if ((track_.flags_at(first) & flag::kBreak) != 0) return link_at_break(start, first);
        if (start == first || !trusted(first)) return Link::firm;
        return track_.outruns_unwrap(from, to) || jumps(from, start, first, to) ? Link::loose
                                                                                : Link::bent;
    }

    /// A gap breaks the link only if the signal could have folded within it.
    [[nodiscard]] Link link_at_break(Index start, Index first) const noexcept {
        if (!track_.present(first)) return Link::firm;
        if (track_.present(first - 1)) return Link::broken;
        Index gap = first;
        while (gap > start && !track_.present(gap - 1)) --gap;
        const Index reach = 2 * (first - gap);
        T travel = 0;
        for (Index n = std::max(track_.begin() + 1, gap - reach);
             n < std::min(known_, first + reach); ++n) {
            if (usable(track_.jump(n))) travel += track_.difference(n);
            if (std::abs(travel) > T(0.5)) return Link::broken;
        }
        return Link::firm;
    }

    /// Whether the value itself jumps in [start, stop), as at a splice, and not just its slope, as
    /// at a corner. A sample taken as spoiled spreads a jump over two. The rest of [from, to) shows
    /// how rough the signal is.
    [[nodiscard]] bool jumps(Index from, Index start, Index stop, Index to) const noexcept {
        constexpr T clearly = 2, least = T(0.05);
        T inside = 0, outside = least / clearly;
        T slopes[kFurthest + 2 * kGlance];
        track_.read_differences(from, to - from, slopes);
        for (Index n = from + 1; n + 2 < to; ++n) {
            const Index next = n + ((track_.flags_at(n) & flag::kFilled) != 0 ? 2 : 1);
            T& largest = start < next && n < stop ? inside : outside;
            const auto [low, high] = std::minmax(slopes[n - 1 - from], slopes[next - from]);
            T above = 0, below = 0;
            for (Index i = n; i < next; ++i) {
                above += slopes[i - from] - high;
                below += low - slopes[i - from];
            }
            largest = std::max({largest, above, below});
        }
        return inside > clearly * outside;
    }

    const Track<T>& track_;
    Index known_;
};

}  // namespace unmod::detail
