// Successive cancellation: takes from a channel what its neighbours predict, has the receiver
// unfold the smaller signal that is left, and adds the prediction back.
//
// The result is no surer than the neighbours that it leans on, since it could copy their slips.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>

#include "unmod/detail/array/merger.hpp"
#include "unmod/detail/array/regression.hpp"
#include "unmod/detail/drivers/job.hpp"

namespace unmod::detail {

/// Which neighbours a try leans on.
struct Support {
    Grade least;
    int side;  ///< -1 or 1 for those on one side, and 0 for both
    std::size_t most;
};

/// The surest first. One side alone helps where the channel on the other shares a slip.
inline constexpr Support kSupports[] = {{Grade::trusted, 0, 4},
                                        {Grade::doubted, 0, 4},
                                        {Grade::doubted, -1, 2},
                                        {Grade::doubted, 1, 2}};

/// What has been tried on one block of one channel.
struct Attempts {
    std::uint64_t fingerprints[std::size(kSupports)] = {};
    int failures = 0;
};

template <class T>
class Cancellation {
  public:
    /// Tries `kSupports[index]` on the troubled part of `block`. It reads `known`, and merges into
    /// the same channel of `next`. Returns whether that changed.
    bool run(const Channels<T>& known, const Channels<T>& next, std::size_t channel, Range block,
             std::size_t index, Attempts& attempts, const SerialUnfolder<T>& unfolder) noexcept {
        const Range trouble = trouble_in(next.track(channel, block));
        if (trouble.size() == 0 || attempts.failures >= tuning::kMostFailures) return false;
        const Range window = known.window(trouble);
        const Track<T> held = next.track(channel, window);
        const Support support = kSupports[index];
        if (window.size() < 2 || !choose_neighbours(known, held, channel, support)) return false;
        const std::uint64_t print = fingerprint(held, support.least);
        const auto& earlier = attempts.fingerprints;
        if (std::find(std::begin(earlier), std::end(earlier), print) != std::end(earlier))
            return false;
        attempts.fingerprints[index] = print;
        if (!regression_.fit(held, neighbours_, count_, support.least)) return false;

        const Index before = standing(held);
        if (!decode(held, unfolder)) return false;
        const Track<T> offered{held.samples, {increments_}, flags_,       fills_,
                               held.first,   held.last,     held.kernels, held.scale};
        const bool changed = Merger<T>(held, offered, regression_.predicted()).run();
        // Progress is a tenth of what was missing.
        if (10 * (standing(held) - before) < 2 * window.size() - before) ++attempts.failures;
        return changed;
    }

  private:
    static constexpr Index kLongest = Channels<T>::kLongestWindow;
    /// Channels further off than this are not asked.
    static constexpr Index kFurthest = 8;

    static Index standing(const Track<T>& track) noexcept {
        Index total = 0;
        for (Index n = track.first; n < track.last; ++n)
            total += static_cast<Index>(grade(track, n));
        return total;
    }

    /// The nearest that have the grade at nearly all of the troubled samples, or else at half.
    bool choose_neighbours(const Channels<T>& known, const Track<T>& held, std::size_t channel,
                           Support support) noexcept {
        Track<T> partial[2 * kFurthest];
        std::size_t partials = count_ = 0;
        for (Index turn = 2; turn < 2 * kFurthest + 2 && count_ < support.most; ++turn) {
            const Index offset = turn % 2 == 0 ? -turn / 2 : turn / 2,
                        other = to_index(channel) + offset;
            if (other < 0 || other >= to_index(known.count) || offset * support.side < 0) continue;
            const Track<T> track = known.track(to_size(other), {held.first, held.last});
            Index troubled = 0, covered = 0;
            for (Index n = held.first; n < held.last; ++n) {
                if (!is_troubled(held, n)) continue;
                ++troubled;
                covered += grade(track, n) >= support.least ? 1 : 0;
            }
            if (20 * covered > 19 * troubled) {
                neighbours_[count_++] = track;
            } else if (2 * covered > troubled) {
                partial[partials++] = track;
            }
        }
        for (std::size_t i = 0; i < partials && count_ < support.most; ++i)
            neighbours_[count_++] = partial[i];
        return count_ > 0;
    }

    /// Of all that a try depends on, by the FNV-1a hash. Like input would give a like result.
    [[nodiscard]] std::uint64_t fingerprint(const Track<T>& held, Grade least) const noexcept {
        constexpr std::uint64_t basis = 0xcbf29ce484222325, prime = 0x100000001b3;
        std::uint64_t hash = basis;
        for (std::size_t i = 0; i <= count_; ++i) {
            const Track<T>& track = i < count_ ? neighbours_[i] : held;
            for (Index n = held.first + 1; n < held.last; ++n) {
                const Grade link =
                    std::min(link_grade(track, n), i < count_ ? Grade::trusted : least);
                const Index word =
                    link < least ? 0 : 4 * Index{track.increment(n)} + static_cast<Index>(link);
                hash = (hash ^ static_cast<std::uint64_t>(word)) * prime;
            }
        }
        return hash;
    }

    /// Leaves the channel's increments, flags and fills in this object's arrays.
    bool decode(const Track<T>& held, const SerialUnfolder<T>& unfolder) noexcept {
        const Index length = held.last - held.first;
        const auto scale = static_cast<double>(held.scale);
        double level = 0;
        for (Index slot = 0; slot < length; ++slot) {
            const Index n = held.first + slot;
            level =
                std::clamp(level + regression_.predicted()[slot], -kLargestPhase, kLargestPhase);
            counts_[slot] = nearest_count(
                (held.present(n) ? static_cast<double>(held.sample(n)) * scale : 0) - level);
            shifts_[slot] = static_cast<T>((level + counts_[slot]) / scale);
            rest_[slot] = held.sample(n) - shifts_[slot];
        }
        UnfoldReport report;
        JobOptions<T> options{Passes::search};
        options.remainder = true;
        if (unfolder.run(rest_, to_size(length), {fills_, increments_, flags_}, report, options) !=
            Status::ok)
            return false;
        for (Index slot = 0; slot < length; ++slot) {
            if (slot > 0)
                increments_[slot] =
                    std::clamp(increments_[slot] - (counts_[slot] - counts_[slot - 1]),
                               -kLargestIncrement, kLargestIncrement);
            if ((flags_[slot] & flag::kFilled) != 0) fills_[slot] += shifts_[slot];
            const bool sure =
                (flags_[slot] & flag::kDoubt) == 0 && regression_.grade_at(slot) == Grade::trusted;
            flags_[slot] |= sure ? flag::kVouched : flag::kAmbiguous;
        }
        return true;
    }

    Regression<T> regression_;
    Track<T> neighbours_[Regression<T>::kMostNeighbours];
    std::size_t count_;
    T rest_[kLongest], shifts_[kLongest], fills_[kLongest];
    std::int32_t counts_[kLongest], increments_[kLongest];
    std::uint8_t flags_[kLongest];
};

}  // namespace unmod::detail
