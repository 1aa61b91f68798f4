// Two answers need no search: numpy.unwrap's, and "never folded". This scores them against what a
// track holds, and stands them in where nothing was decoded.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "unmod/detail/judge/description_length.hpp"
#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

enum class Plain : std::uint8_t { unwrapped, never_folded };

/// The description length of (first, last), if position n had `jump(n)` and `increment(n)`.
template <class T, class Jump, class Increment>
double score(const Track<T>& track, Index first, Index last, Jump jump,
             Increment increment) noexcept {
    double differences[DescriptionLength<T>::kLongest];
    std::size_t count = 0;
    bool folds = false;
    for (Index n = first + 1; n < last; ++n) {
        if (!usable(jump(n))) continue;
        folds = folds || increment(n) != 0;
        differences[count++] = static_cast<double>(jump(n)) + increment(n);
    }
    if (count == 0) return 0;
    return DescriptionLength<T>::of(differences, count, folds, *track.kernels) +
           side_cost(track, first, last, increment);
}

/// The same, of the track as it is.
template <class T>
double score(const Track<T>& track, Index first, Index last) noexcept {
    const auto jump = [&](Index n) { return track.jump(n); };
    return score(track, first, last, jump, [&](Index n) { return track.increment(n); });
}

template <class T>
class PlainAnswers {
  public:
    /// Samples are scored a chunk at a time, with some on either side to set the models.
    static constexpr Index kChunk = 256, kContext = 128;

    /// Only samples before `known` have increments and flags.
    PlainAnswers(const Track<T>& track, Index known) noexcept : track_(track), known_(known) {}

    /// Gives increments to the undecoded samples [from, to), and links the sample after them. They
    /// follow numpy.unwrap if the data favour that. Otherwise the count is held at rest, so that
    /// noise comes back as it is and the output cannot wander off. Marks are obeyed.
    void stand_in(Index from, Index to) const noexcept {
        // Under this, even steps of 0.45 cannot earn a clear lead over noise.
        constexpr Index enough_to_tell = 96;
        link(from, to);
        const double needed = to - from < enough_to_tell ? kClearLead : -kClearLead;
        const Index chunks = (to - from + kChunk - 1) / kChunk;
        for (Index i = 0; i < chunks; ++i) {
            const Index first = from + (to - from) * i / chunks;
            const Index last = from + (to - from) * (i + 1) / chunks;
            if ((track_.any_flags(first, last) & flag::kLost) == 0) continue;
            if (track_.has_marks() || lead(Plain::never_folded, first, last, last) < needed)
                continue;
            for (Index n = first; n < last; ++n) track_.set_increment(n, 0);
            track_.flags_at(first) |= flag::kBreak;
            if (last < known_) track_.flags_at(last) |= flag::kBreak;
        }
    }

    [[nodiscard]] std::int32_t increment(Plain answer, Index n) const noexcept {
        if (answer == Plain::never_folded) return 0;
        const T jump = (value(n) - value(n - 1)) * track_.scale;
        return usable(jump) ? unwrap_increment(jump) : track_.increment(n);
    }

    /// By how many nats `answer` on [first, last) beats what is there, seen up to `horizon`.
    [[nodiscard]] double lead(Plain answer, Index first, Index last, Index horizon) const noexcept {
        constexpr double spoiled_cost = 7;  // one sample in a thousand
        const Index start = std::max(track_.begin(), first - kContext);
        const auto inside = [&](Index n) { return first <= n && n < last; };
        const auto seen = [&](Index n) {
            return inside(n) || inside(n + 1) ? value(n) : track_.value(n);
        };
        const auto jump = [&](Index n) { return (seen(n) - seen(n - 1)) * track_.scale; };
        const auto plain = [&](Index n) {
            return inside(n) ? increment(answer, n) : track_.increment(n);
        };
        double nats = score(track_, start, horizon) - score(track_, start, horizon, jump, plain);
        for (Index n = std::max(start, first - 1); n < last; ++n)
            nats += restorable(n) ? spoiled_cost : 0;
        return nats;
    }

    /// The energy that `meter` finds with `answer` on at most `kChunk` samples, over that without.
    [[nodiscard]] double spill(Plain answer, Index first, Index last,
                               NoiseMeter<T> meter) const noexcept {
        constexpr Index reach = to_index(NoiseMeter<T>::kOrder);
        const Index from = std::max(track_.begin() + 1, first - reach),
                    to = std::min(known_, last + reach);
        T own[kChunk + 2 * reach], other[kChunk + 2 * reach];
        track_.read_differences(from, to - from, own);
        std::copy_n(own, to - from, other);
        for (Index n = first; n < last; ++n)
            other[n - from] += static_cast<T>(increment(answer, n) - track_.increment(n));
        meter.add(own, to_size(to - from));
        const double kept = std::max(meter.take_variance(), kLeastVariance);
        meter.add(other, to_size(to - from));
        return meter.take_variance() / kept;
    }

    /// The decoding was a rival with a case of its own, so where the two part is contested.
    void adopt(Plain answer, Index first, Index last) const noexcept {
        if (is_belied(answer, first, last)) return;
        for (Index n = first - 1; n < last; ++n) {
            if (restorable(n)) track_.clear_flags(n, n + 1, flag::kFilled | flag::kMissing);
        }
        std::int32_t before = 0;
        for (Index n = first; n < last; ++n) {
            const std::int32_t plain = increment(answer, n), excess = track_.increment(n) - plain;
            track_.set_increment(n, plain);
            if (std::exchange(before, excess) != excess) track_.flags_at(n) |= flag::kContested;
        }
        if (before != 0 && last < known_) track_.flags_at(last) |= flag::kContested;
    }

  private:
    /// Whether side information is clearly against `answer` on [first, last).
    [[nodiscard]] bool is_belied(Plain answer, Index first, Index last) const noexcept {
        const Index start = std::max(track_.begin(), first - kContext / 4);
        const auto own = [&](Index n) { return track_.increment(n); };
        const auto plain = [&](Index n) { return n < first ? own(n) : increment(answer, n); };
        return side_cost(track_, start, last, plain) >
               side_cost(track_, start, last, own) + kClearLead / 2;
    }

    /// Marks [from, to) as undecoded, with numpy.unwrap's increments and a break at each end of a
    /// gap.
    void link(Index from, Index to) const noexcept {
        const auto has_value = [&](Index n) { return usable(track_.value(n) * track_.scale); };
        Index before = from - 1;
        while (before >= track_.begin() && !has_value(before)) --before;
        for (Index n = from; n < std::min(to + 1, known_); ++n) {
            if (n < to) track_.flags_at(n) = track_.present(n) ? flag::kLost : flag::kMissing;
            const T earlier = track_.value(before < track_.begin() ? n : before);
            const Clue clue = track_.has_marks() ? Clue(track_, n) : Clue();
            track_.set_increment(n,
                                 clue.least_increment((track_.value(n) - earlier) * track_.scale));
            if (has_value(n) == (before < n - 1)) track_.flags_at(n) |= flag::kBreak;
            if (has_value(n)) before = n;
        }
    }

    /// A spoiled sample beside a contested one may be a true one, between two surprises.
    [[nodiscard]] bool restorable(Index n) const noexcept {
        constexpr Index near = 3;
        if ((track_.flags_at(n) & flag::kFilled) == 0 || !track_.present(n)) return false;
        return (track_.any_flags(std::max(track_.begin(), n - near),
                                 std::min(known_, n + near + 1)) &
                flag::kContested) != 0;
    }
    [[nodiscard]] T value(Index n) const noexcept {
        return restorable(n) ? track_.sample(n) : track_.value(n);
    }

    const Track<T>& track_;
    Index known_;
};

}  // namespace unmod::detail
