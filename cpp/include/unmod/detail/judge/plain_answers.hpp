// Two answers need no search: numpy.unwrap's, and "never folded". They stand in where nothing was
// decoded, and compete with the decoding wherever it left them under strain.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "unmod/detail/judge/description_length.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

enum class Plain : std::uint8_t { unwrapped, never_folded };

/// The description length of (first, last), if position n had `jump(n)` and `increment(n)`.
template <class T, class Jump, class Increment>
double score(Index first, Index last, Jump jump, Increment increment,
             const Kernels<T>& kernels) noexcept {
    double differences[DescriptionLength<T>::kLongest];
    std::size_t count = 0;
    bool folds = false;
    for (Index n = first + 1; n < last; ++n) {
        if (!usable(jump(n))) continue;
        folds = folds || increment(n) != 0;
        differences[count++] = static_cast<double>(jump(n)) + increment(n);
    }
    return count == 0 ? 0 : DescriptionLength<T>::of(differences, count, folds, kernels);
}

/// The same, of the track as it is.
template <class T>
double score(const Track<T>& track, Index first, Index last, const Kernels<T>& kernels) noexcept {
    return score(
        first, last, [&](Index n) { return track.jump(n); },
        [&](Index n) { return track.increment(n); }, kernels);
}

template <class T>
class PlainAnswers {
  public:
    /// Only samples before `known` have increments and flags.
    PlainAnswers(const Track<T>& track, Index known, const Kernels<T>& kernels) noexcept
        : track_(track), known_(known), kernels_(kernels) {}

    /// Gives increments to the undecoded samples [from, to), and links the sample after them. They
    /// follow numpy.unwrap if the data favour that. Otherwise the count is held at rest, so that
    /// noise comes back as it is and the output cannot wander off.
    void stand_in(Index from, Index to) const noexcept {
        constexpr Index too_short_to_tell = 32;
        link(from, to);
        const Index chunks = (to - from + kChunk - 1) / kChunk;
        for (Index i = 0; i < chunks && to - from >= too_short_to_tell; ++i) {
            const Index first = from + (to - from) * i / chunks;
            const Index last = from + (to - from) * (i + 1) / chunks;
            if ((track_.any_flags(first, last) & flag::kLost) == 0) continue;
            if (lead(Plain::never_folded, first, last, last) < -kClearLead) continue;
            for (Index n = first; n < last; ++n) track_.set_increment(n, 0);
            track_.flags_at(first) |= flag::kBreak;
            if (last < known_) track_.flags_at(last) |= flag::kBreak;
        }
    }

    /// Weighs both answers against the decoding of [from, to). May change later samples too.
    void compete(Index from, Index to) const noexcept {
        from = std::max(from, track_.begin() + 1);
        const Index limit = std::min(known_, to + kChunk);
        for (Index at = from; at < to;) {
            const Index strained = track_.find_flags(at, limit, flag::kStrained);
            if (strained == limit) break;
            at = std::max(at, strained - kChunk + kLongestPause);
            const Index stop = std::min(to, strained + kLongestPause);
            while (at < stop && excess(at) == 0) ++at;
            if (at < stop) at = settle(at);
        }
        for (Index at = from; at < to; at += kJumpReach) {
            const Index stop = std::min(at + kJumpReach, to);
            if (folds_only_at_jumps(at, stop)) adopt(Plain::never_folded, at, stop);
        }
    }

  private:
    /// A dispute is scored in chunks, each with some samples on either side to set the models.
    static constexpr Index kChunk = 256, kContext = 128;
    /// Differences closer than a short predictor's memory are one dispute.
    static constexpr Index kLongestPause = 16;
    /// What a stream has in sight on either side.
    static constexpr Index kJumpReach = 1024;

    /// Marks [from, to) as undecoded, with numpy.unwrap's increments and a break at each end of a
    /// gap.
    void link(Index from, Index to) const noexcept {
        const auto known_value = [&](Index n) { return usable(track_.value(n) * track_.scale); };
        Index before = from - 1;
        while (before >= track_.begin() && !known_value(before)) --before;
        for (Index n = from; n < std::min(to + 1, known_); ++n) {
            if (n < to) track_.flags_at(n) = track_.present(n) ? flag::kLost : flag::kMissing;
            const T earlier = before < track_.begin() ? track_.value(n) : track_.value(before);
            track_.set_increment(n, unwrap_increment((track_.value(n) - earlier) * track_.scale));
            if (known_value(n) == (before < n - 1)) track_.flags_at(n) |= flag::kBreak;
            if (known_value(n)) before = n;
        }
    }

    /// A spoiled sample that is also contested may be a true one, between two surprises.
    [[nodiscard]] bool restorable(Index n) const noexcept {
        constexpr std::uint8_t both = flag::kFilled | flag::kContested;
        return (track_.flags_at(n) & both) == both && track_.present(n);
    }
    [[nodiscard]] T plain_jump(Index n) const noexcept {
        const auto value = [&](Index i) {
            return restorable(i) ? track_.sample(i) : track_.value(i);
        };
        return (value(n) - value(n - 1)) * track_.scale;
    }
    [[nodiscard]] std::int32_t increment(Plain answer, Index n) const noexcept {
        if (answer == Plain::never_folded) return 0;
        return usable(plain_jump(n)) ? unwrap_increment(plain_jump(n)) : track_.increment(n);
    }
    /// Of the decoding over numpy.unwrap.
    [[nodiscard]] std::int32_t excess(Index n) const noexcept {
        return track_.increment(n) - increment(Plain::unwrapped, n);
    }

    /// By how many nats `answer` on [first, last) beats what is there, seen up to `horizon`.
    [[nodiscard]] double lead(Plain answer, Index first, Index last, Index horizon) const noexcept {
        constexpr double spoiled_cost = 10;  // what a surprise costs among calm samples
        const Index start = std::max(track_.begin(), first - kContext);
        const auto restored = [&](Index n) { return first - 1 <= n && n < last && restorable(n); };
        const auto value = [&](Index n) {
            return restored(n) ? track_.sample(n) : track_.value(n);
        };
        const auto jump = [&](Index n) { return (value(n) - value(n - 1)) * track_.scale; };
        const auto plain = [&](Index n) {
            return first <= n && n < last ? increment(answer, n) : track_.increment(n);
        };
        double nats =
            score(track_, start, horizon, kernels_) - score(start, horizon, jump, plain, kernels_);
        for (Index n = std::max(start, first - 1); n < last; ++n)
            nats += restored(n) ? spoiled_cost : 0;
        return nats;
    }

    /// Samples where the decoding departs from numpy.unwrap. Each change in the excess is a
    /// surprise for numpy.unwrap.
    struct Dispute {
        Index last = 0;
        Index changes = 0;
        Index corners = 0;   ///< the changes at which the decoding has a corner too
        Index strained = 0;  ///< those, and the others that strained it
    };

    [[nodiscard]] bool has_corner(Index n) const noexcept {
        const auto change = [&](Index i) {
            const bool known = i > track_.begin() + 1 && i < known_;
            return known ? static_cast<double>(track_.difference(i) - track_.difference(i - 1)) : 0;
        };
        // It must stand out from the noise too: a quarter of Gaussian values lie within 0.32
        // deviations, so this is 4.5 of them.
        constexpr Index reach = 8;
        constexpr double clearly = 14;
        Index calm = 0;
        for (Index i = n - reach; i <= n + reach; ++i)
            calm += clearly * std::abs(change(i)) < std::abs(change(n)) ? 1 : 0;
        return 2 * calm >= reach && is_corner(change(n - 1), change(n), change(n + 1));
    }

    [[nodiscard]] Dispute dispute_from(Index first) const noexcept {
        constexpr Index near = 2;
        Dispute dispute{first};
        std::int32_t before = excess(std::max(first - 1, track_.begin() + 1));
        for (Index n = first; n < std::min({known_, first + kChunk, dispute.last + kLongestPause});
             ++n) {
            const std::int32_t now = excess(n);
            if (now != 0) dispute.last = n + 1;
            if (std::exchange(before, now) == now) continue;
            const std::uint8_t around = track_.any_flags(std::max(track_.begin(), n - near),
                                                         std::min(known_, n + near + 1));
            ++dispute.changes;
            dispute.corners += has_corner(n) ? 1 : 0;
            dispute.strained +=
                has_corner(n) || (around & (flag::kStrained | flag::kContested)) != 0 ? 1 : 0;
        }
        return dispute;
    }

    /// Settles the dispute that begins at `first`, and returns its end.
    [[nodiscard]] Index settle(Index first) const noexcept {
        // The search had models that the score lacks, and preferred its own answer by a thousand to
        // one. That stands for each change but a corner, where no model has anything to say.
        constexpr double preference = 7;
        const auto [last, changes, corners, strained] = dispute_from(first);
        if (2 * strained < std::max<Index>(changes, 1) ||
            (track_.any_flags(first, last) & flag::kLost) != 0)
            return last;
        // What lies past the dispute is context only as far as the two agree.
        Index horizon = last;
        while (horizon < std::min(known_, last + kContext) && excess(horizon) == 0) ++horizon;
        // Where they part only at corners, they tie by any fair score, and the least slope wins.
        const double nats = corners == changes && changes > 1
                                ? kClearLead
                                : lead(Plain::unwrapped, first, last, horizon) -
                                      preference * static_cast<double>(changes - corners);
        if (nats > 0) {
            adopt(Plain::unwrapped, first, last);
            if (last < known_) track_.flags_at(last) |= flag::kStrained;  // for the next chunk
        } else if (nats > -kWideLead) {
            track_.add_flags(first, last, flag::kContested);
        }
        return last;
    }

    /// The decoding was a rival with a case of its own, so where the two part is contested.
    void adopt(Plain answer, Index first, Index last) const noexcept {
        for (Index n = first - 1; n < last; ++n) {
            if (restorable(n)) track_.clear_flags(n, n + 1, flag::kFilled | flag::kMissing);
        }
        std::int32_t before = 0;
        for (Index n = first; n < last; ++n) {
            const std::int32_t plain =
                answer == Plain::unwrapped ? unwrap_increment(track_.jump(n)) : 0;
            const std::int32_t now = track_.increment(n) - plain;
            track_.set_increment(n, plain);
            if (std::exchange(before, now) != now) track_.flags_at(n) |= flag::kContested;
        }
        if (before != 0 && last < known_) track_.flags_at(last) |= flag::kContested;
    }

    /// A square wave or a sawtooth that fills the range can be unwrapped, into one with small jumps
    /// that is no harder to code. But that takes a coincidence: that every fold around [from, to)
    /// falls on a jump, and every jump on a fold.
    [[nodiscard]] bool folds_only_at_jumps(Index from, Index to) const noexcept {
        constexpr T clearly = 2;
        const auto kink = [&](Index n) {
            return std::abs(wrap(track_.jump(n)) -
                            (wrap(track_.jump(n - 1)) + wrap(track_.jump(n + 1))) / 2);
        };
        const auto folds_at = [&](Index n) { return std::abs(track_.jump(n)) > T(0.5); };
        Index folded = from;
        while (folded < to && track_.increment(folded) == 0) ++folded;
        if (folded == to) return false;
        T at_folds = 1, elsewhere = std::sqrt(static_cast<T>(kLeastVariance));
        Index folds = 0, others = 0;
        const Index first = std::max(track_.begin() + 2, from - kJumpReach);
        for (Index n = first; n < std::min(known_ - 1, to + kJumpReach); ++n) {
            if (folds_at(n)) {
                at_folds = std::min(at_folds, kink(n));
                elsewhere =
                    std::max(elsewhere, std::abs(wrap(track_.jump(n + 1) - track_.jump(n - 1))));
                ++folds;
            } else if (!folds_at(n - 1) && !folds_at(n + 1)) {
                elsewhere = std::max(elsewhere, kink(n));
                ++others;
            }
            if (at_folds < clearly * elsewhere || folds > others + 2) return false;
        }
        return folds > 1 && others > 2 * folds;
    }

    const Track<T>& track_;
    Index known_;
    const Kernels<T>& kernels_;
};

}  // namespace unmod::detail
