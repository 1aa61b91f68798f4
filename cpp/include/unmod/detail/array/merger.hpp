// Takes what is better in a second decoding of a channel. Where the two agree, the higher grade
// stands. Where they differ, the higher grade wins, or else the shorter description.
#pragma once

#include <algorithm>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/judge/plain_answers.hpp"

namespace unmod::detail {

template <class T>
class Merger {
  public:
    /// Both cover the same samples, forwards. `predicted` is null, or what the neighbours make of
    /// each difference.
    Merger(const Track<T>& held, const Track<T>& offered, const double* predicted) noexcept
        : held_(held), offered_(offered), predicted_(predicted) {}

    /// Returns whether anything changed.
    bool run() noexcept {
        Index done = held_.first;
        for (Index n = done + 1; n < held_.last; ++n) {
            if (!differ(n)) continue;
            Index last = n + 1;
            for (Index i = last; i < std::min(held_.last, last + 2 * kFringe); ++i)
                last = differ(i) ? i + 1 : last;
            const Range dispute{std::max(done, n - kFringe), std::min(held_.last, last + kFringe)};
            upgrade(done, dispute.first);
            settle(dispute);
            done = dispute.last;
            n = done - 1;
        }
        upgrade(done, held_.last);
        return changed_;
    }

  private:
    /// Trust does not pass from one decoding to the other this near to where they differ.
    static constexpr Index kFringe = 8;

    [[nodiscard]] bool differ(Index n) const noexcept {
        return n > held_.first && held_.increment(n) != offered_.increment(n);
    }

    /// Only the record's own first sample has no link for the two to differ on.
    void take(Index n) noexcept {
        if (n == held_.first && n > 0) return;
        changed_ = changed_ || differ(n) || grade(held_, n) != grade(offered_, n);
        if (n > held_.first) held_.set_increment(n, offered_.increment(n));
        held_.fills[held_.slot(n)] = offered_.value(n);
        held_.flags_at(n) = offered_.flags_at(n);
    }

    void upgrade(Index from, Index to) noexcept {
        for (Index n = from; n < to; ++n) {
            const bool links = n > held_.first && (held_.flags_at(n) & flag::kBreak) != 0 &&
                               link_grade(offered_, n) >= std::max(grade(held_, n), Grade::doubted);
            if (links || grade(offered_, n) > grade(held_, n)) take(n);
        }
    }

    void settle(Range dispute) noexcept {
        constexpr double clearly = 0.25;  // of a grade, on average
        double own = 0, other = 0, places = 0;
        bool clash = false;
        for (Index n = dispute.first; n < dispute.last; ++n) {
            if (!differ(n)) continue;
            own += static_cast<double>(link_grade(held_, n));
            other += static_cast<double>(link_grade(offered_, n));
            clash =
                clash || std::min(link_grade(held_, n), link_grade(offered_, n)) == Grade::trusted;
            ++places;
        }
        const bool wins =
            other > places / 2 &&
            (std::abs(other - own) > clearly * places ? other > own : lead(dispute) > kClearLead);
        for (Index n = dispute.first; wins && n < dispute.last; ++n) take(n);
        if (clash) held_.add_flags(dispute.first, dispute.last, flag::kDoubt);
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
               (predicted_ == nullptr ? 0 : score(held_, chunk.first, chunk.last, rest, increment));
    }

    const Track<T>& held_;
    const Track<T>& offered_;
    const double* predicted_;
    bool changed_ = false;
};

}  // namespace unmod::detail
