// Takes what is better in a second decoding of a channel, and has the judge rule on the result.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/decode/plain_answers.hpp"
#include "unmod/detail/judge/judge.hpp"

namespace unmod::detail {

template <class T>
class Merger {
  public:
    /// Both cover the same samples, forwards. `predicted` is null, or what the neighbours make of
    /// each difference. `others` are the channels that the offer leans on, and may include `held`.
    Merger(const Track<T>& held, const Track<T>& offered, const double* predicted,
           const Track<T>* others, std::size_t count) noexcept
        : held_(held), offered_(offered), predicted_(predicted), others_(others), count_(count) {}

    /// Returns whether anything changed.
    bool run() noexcept {
        Index done = held_.first + 1;
        for (Index n = done; n < held_.last; ++n) {
            if (!differ(n)) continue;
            Index last = n + 1;
            for (Index i = last; i < std::min(held_.last, last + 2 * tuning::kEcho); ++i)
                last = differ(i) ? i + 1 : last;
            const Range dispute{std::max(done, n - tuning::kEcho),
                                std::min(held_.last, last + tuning::kEcho)};
            upgrade(done, dispute.first);
            settle(dispute);
            done = dispute.last;
            n = done - 1;
        }
        upgrade(done, held_.last);
        if (changed_) Judge<T>(held_).rule(held_.first, held_.last);
        return changed_;
    }

  private:
    /// Of the evidence for an increment: lost, decoded, or borne out by the neighbours.
    static int rank(const Track<T>& track, Index n) noexcept {
        if ((track.flags_at(n) & flag::kVouched) != 0) return 2;
        return track.undecoded(n) ? 0 : 1;
    }

    [[nodiscard]] bool differ(Index n) const noexcept {
        return held_.increment(n) != offered_.increment(n);
    }

    void take(Index n) noexcept {
        const int before = rank(held_, n);
        const bool differs = differ(n);
        constexpr std::uint8_t fill = flag::kFilled | flag::kMissing;
        const std::uint8_t kept = near_own_surprise(n) ? flag::kAll ^ fill : 0;
        held_.set_increment(n, offered_.increment(n));
        held_.fills[held_.slot(n)] = offered_.value(n);
        held_.flags_at(n) = (offered_.flags_at(n) & (flag::kDoubt - 1) & ~kept) |
                            (held_.flags_at(n) & (flag::kDoubt | kept));
        changed_ = changed_ || differs || before != rank(held_, n);
    }

    /// A jump in one channel alone is no part of what relates them, so the others cannot speak for
    /// it.
    [[nodiscard]] bool near_own_surprise(Index n) const noexcept {
        const Index first = std::max(held_.first, n - tuning::kLookahead),
                    last = std::min(held_.last, n + tuning::kLookahead);
        const auto calm = [&](const Track<T>& other) {
            return other.flags == held_.flags ||
                   (other.any_flags(first, last) & (flag::kDoubt | flag::kVouched)) == 0;
        };
        return (held_.any_flags(first, last) & (flag::kLargeError | flag::kLost)) ==
                   flag::kLargeError &&
               std::all_of(others_, others_ + count_, calm);
    }

    /// Where the two agree, the better evidence stands.
    void upgrade(Index from, Index to) noexcept {
        for (Index n = from; n < to; ++n) {
            if (link_grade(held_, n) != Grade::trusted && rank(offered_, n) > rank(held_, n))
                take(n);
        }
    }

    /// Where they differ, the better evidence wins. In a tie a sweep does, since it has weighed all
    /// the channels, and a cancellation only with the shorter description.
    void settle(Range dispute) noexcept {
        constexpr double clearly = 0.25;  // of a rank, on average
        double own = 0, other = 0, places = 0;
        for (Index n = dispute.first; n < dispute.last; ++n) {
            if (!differ(n)) continue;
            // A cancellation could have copied a neighbour's slip, so it does not overrule the
            // judge.
            own += predicted_ != nullptr && link_grade(held_, n) == Grade::trusted ? 2
                                                                                   : rank(held_, n);
            other += rank(offered_, n);
            ++places;
        }
        const bool tie = std::abs(other - own) <= clearly * places;
        const bool wins =
            other > places / 2 &&
            (tie ? predicted_ == nullptr || lead(dispute) > tuning::kClearLead : other > own);
        for (Index n = dispute.first; wins && n < dispute.last; ++n) take(n);
        for (Index n = dispute.first; tie && n < dispute.last; ++n) {
            if (own < 2 * places || (held_.flags_at(n) & flag::kAmbiguous) != 0) continue;
            held_.flags_at(n) = (held_.flags_at(n) & ~flag::kVouched) | flag::kAmbiguous;
            changed_ = true;
        }
    }

    /// Of the offer, in nats: the channel by itself, and then given its neighbours. The first alone
    /// would miss what they know, and the second would copy their slips.
    [[nodiscard]] double lead(Range dispute) const noexcept {
        constexpr Index context = 64, longest = to_index(DescriptionLength<T>::kLongest);
        const Index from = std::max(held_.first, dispute.first - context);
        const Index size = std::min(held_.last, dispute.last + context) - from;
        const Index chunks = (size + longest - 1) / longest;
        const auto held = [&](Index) { return &held_; };
        const auto offered = [&](Index n) {
            return dispute.first <= n && n < dispute.last ? &offered_ : &held_;
        };
        double nats = 0;
        for (Index i = 0; i < chunks; ++i) {
            const Range chunk{from + size * i / chunks, from + size * (i + 1) / chunks};
            nats += length(chunk, held) - length(chunk, offered);
        }
        return nats;
    }

    /// Samples are taken as they are, so that calling one spoiled gains nothing.
    template <class Source>
    [[nodiscard]] double length(Range chunk, Source source) const noexcept {
        const auto increment = [&](Index n) { return source(n)->increment(n); };
        const auto jump = [&](Index n) {
            return (held_.sample(n) - held_.sample(n - 1)) * held_.scale;
        };
        const auto rest = [&](Index n) {
            return jump(n) - static_cast<T>(predicted_[held_.slot(n)]);
        };
        return score(held_, chunk.first, chunk.last, jump, increment) +
               score(held_, chunk.first, chunk.last, rest, increment);
    }

    const Track<T>& held_;
    const Track<T>& offered_;
    const double* predicted_;
    const Track<T>* others_;
    std::size_t count_;
    bool changed_ = false;
};

}  // namespace unmod::detail
