// Chooses the constant that increments leave open. The signal is taken to rest at zero or, failing
// that, to average to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/rest.hpp"
#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

/// Samples over which the count does not change.
struct Lull {
    Index length = 0;
    Index level = 0;
    bool rests = false;
};

/// A summary of the counts in [first, last), measured from the first of them.
struct Stretch {
    enum class Link : std::uint8_t { firm, may_slip, broken };

    Index first = 0, last = 0;
    Index level = 0;  ///< the first count itself, once `choose_levels` has run
    Index rise = 0;   ///< the last count
    double sum = 0, energy = 0;
    double part_energy = 0;  ///< as `energy`, with each count replaced by the mean of its part
    Lull longest, rival;     ///< the longest lull, and the longest on another level
    std::int32_t parts = 0;
    std::int32_t entry = 0;  ///< the increment into `first`
    Link link = Link::broken;

    [[nodiscard]] double size() const noexcept { return static_cast<double>(last - first); }
    [[nodiscard]] double mean() const noexcept { return sum / size(); }
    [[nodiscard]] double variance() const noexcept { return energy / size() - square(mean()); }
    /// The variance of the parts' means.
    [[nodiscard]] double between() const noexcept {
        return std::max(0.0, part_energy / size() - square(mean()));
    }

    void note(const Lull& lull) noexcept {
        if (lull.length > longest.length) {
            if (lull.level != longest.level) rival = longest;
            longest = lull;
        } else if (lull.length > rival.length && lull.level != longest.level) {
            rival = lull;
        }
    }

    /// Appends the stretch that follows.
    void absorb(const Stretch& next) noexcept {
        const Index offset = rise + next.entry;
        const auto shift = static_cast<double>(offset);
        const double lift = shift * (2 * next.sum + shift * next.size());
        energy += next.energy + lift;
        part_energy += next.part_energy + lift;
        sum += next.sum + shift * next.size();
        parts += next.parts;
        for (const Lull& lull : {next.longest, next.rival})
            note({lull.length, lull.level + offset, lull.rests});
        rise = offset + next.rise;
        last = next.last;
    }
};

/// The level that a stretch's first count should have.
struct Anchor {
    enum class Kind : std::uint8_t { settled, guessed, drifting };

    Index level;
    Kind kind;

    static Anchor of(const Stretch& stretch) noexcept {
        constexpr Index shortest_lull = 32;
        constexpr double drifting_share = 0.6, deviations = 3, largest_offset = 0.45;
        const bool lulled =
            stretch.longest.length >= std::max(shortest_lull, 2 * stretch.rival.length);
        const bool lasting = static_cast<double>(stretch.longest.length) * 50 > stretch.size();
        if (lulled && lasting && stretch.longest.rests)
            return {-stretch.longest.level, Kind::settled};
        const double mean = stretch.mean(), variance = stretch.variance(),
                     between = stretch.between();
        // A few parts can agree by chance, so the error is at least that of independent counts.
        const double error = std::sqrt(std::max(
            between / std::max<std::int32_t>(stretch.parts - 1, 1), variance / stretch.size()));
        const Index level = -std::llround(mean);
        if (stretch.parts > 2 &&
            std::abs(mean + static_cast<double>(level)) + deviations * error < largest_offset) {
            return {level, Kind::settled};
        }
        if (between > drifting_share * variance && variance > 1) return {level, Kind::drifting};
        return {lulled ? -stretch.longest.level : level, Kind::guessed};
    }
};

template <class T>
class Surveyor {
  public:
    static Stretch survey(const Track<T>& track, Index first, Index last,
                          const Kernels<T>& kernels) noexcept {
        constexpr Index long_stretch = 1 << 14;
        return Surveyor(track, first, last, kernels).read(last - first < long_stretch ? 16 : 256);
    }

  private:
    static constexpr Index kParts = 8;

    Surveyor(const Track<T>& track, Index first, Index last, const Kernels<T>& kernels) noexcept
        : track_(track), kernels_(kernels), lull_start_(first) {
        stretch_.first = first;
        stretch_.last = last;
        stretch_.entry = track.increment(first);
    }

    /// Lulls are found to the nearest block.
    Stretch read(Index block) noexcept {
        const Index first = stretch_.first + 1, last = stretch_.last;
        const Index part_length =
            std::max<Index>((last - first + kParts * block - 1) / (kParts * block), 1) * block;
        for (Index part = first; part < last; part += part_length) {
            const Index stop = std::min(part + part_length, last);
            const double before = stretch_.sum;
            for (Index at = part; at < stop; at += block) add_block(at, std::min(block, stop - at));
            stretch_.part_energy +=
                square(stretch_.sum - before) / static_cast<double>(stop - part);
            ++stretch_.parts;
        }
        end_lull(last);
        return stretch_;
    }

    void add_block(Index at, Index length) noexcept {
        const BlockSummary block =
            kernels_.summarise(track_.increments + track_.slot(at), to_size(length));
        if (block.moved) {
            end_lull(at);
            lull_start_ = at + length;
        }
        const auto level = static_cast<double>(stretch_.rise), size = static_cast<double>(length);
        stretch_.sum += level * size + block.area;
        stretch_.energy += square(level) * size;
        stretch_.rise += block.rise;
    }

    void end_lull(Index at) noexcept {
        Lull lull{at - lull_start_, stretch_.rise, false};
        if (lull.length <= stretch_.rival.length) return;
        lull.rests = lull.length > stretch_.longest.length &&
                     rests_at_zero(track_.samples + track_.slot(lull_start_), to_size(lull.length),
                                   track_.scale);
        stretch_.note(lull);
    }

    const Track<T>& track_;
    const Kernels<T>& kernels_;
    Stretch stretch_;
    Index lull_start_;
};

/// Sets the level of every stretch. `Stretches` walks them in order, and is copied to walk again.
/// Returns whether the data settle every level.
template <class Stretches>
class LevelChooser {
  public:
    static bool choose_levels(Stretches cursor) noexcept {
        bool anchored = true;
        Index carried = 0;  // the count before the group
        while (cursor.get() != nullptr) {
            Stretches member = cursor;
            Stretch group = firm_run(cursor);
            while (cursor.get() != nullptr && cursor.get()->link != Stretch::Link::broken) {
                Stretches after = cursor;
                const Stretch next = firm_run(after);
                if (slipped(group, next)) break;
                group.absorb(next);
                cursor = after;
            }
            // A trend has no level of its own, and carries on as numpy.unwrap would.
            const Anchor anchor = Anchor::of(group);
            anchored = anchored && anchor.kind == Anchor::Kind::settled;
            if (anchor.kind != Anchor::Kind::drifting) carried = anchor.level - group.entry;
            for (; member.get() != cursor.get(); member.next()) {
                Stretch& stretch = *member.get();
                stretch.level = carried + stretch.entry;
                carried = stretch.level + stretch.rise;
            }
        }
        return anchored;
    }

  private:
    static Stretch firm_run(Stretches& cursor) noexcept {
        Stretch run = *cursor.get();
        for (cursor.next(); cursor.get() != nullptr && cursor.get()->link == Stretch::Link::firm;
             cursor.next()) {
            run.absorb(*cursor.get());
        }
        return run;
    }

    /// A doubtful link is overruled if it puts a level signal far outside its own spread, or if
    /// both sides settle their own levels, and disagree.
    static bool slipped(const Stretch& before, const Stretch& after) noexcept {
        constexpr double shortest = 1024, shortest_level = 128, spreads = 1, slack = 1.5;
        const Anchor left = Anchor::of(before), right = Anchor::of(after);
        const double shortest_side = std::min(before.size(), after.size());
        const double shift =
            static_cast<double>(before.rise + after.entry) + after.mean() - before.mean();
        const double spread =
            std::sqrt(std::max({before.variance() - before.between(), after.variance(), 0.0}));
        const bool level =
            left.kind != Anchor::Kind::drifting && right.kind != Anchor::Kind::drifting;
        if (level && shortest_side >= shortest_level && std::abs(shift) > spreads * spread + slack)
            return true;
        return shortest_side >= shortest && left.kind == Anchor::Kind::settled &&
               right.kind == Anchor::Kind::settled &&
               left.level + before.rise + after.entry != right.level;
    }
};

}  // namespace unmod::detail
