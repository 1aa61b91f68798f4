// Sets the plain answers against the decoding, wherever it left them under strain. It works on
// stretches, so nothing depends on samples far away.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <utility>

#include "unmod/detail/judge/plain_answers.hpp"
#include "unmod/detail/judge/slopes.hpp"
#include "unmod/detail/model/hints.hpp"

namespace unmod::detail {

template <class T>
class Arbiter {
  public:
    /// Only samples before `known` have increments and flags.
    Arbiter(const Track<T>& track, Index known, const Hints& hints) noexcept
        : track_(track),
          plain_(track, known),
          slopes_(track, known),
          known_(known),
          edge_(hints.edge) {}

    /// Rules on [from, to), and may change later samples too.
    void run(Index from, Index to) const noexcept {
        from = std::max(from, track_.begin() + 1);
        Index refuted = from - 2 * kReach;  // the latest fold that is known not to fall on a jump
        for (Index at = from, next = from; at < to; at = std::max(next, at + kReach)) {
            const Index stop = std::min(at + kReach, to);
            const std::uint8_t near = track_.any_flags(std::max(track_.begin(), at - kChunk),
                                                       std::min(known_, stop + kChunk));
            for (next = at; (near & (flag::kStrained | flag::kContested)) != 0 && next < stop;) {
                next = find_departure(next, stop);
                if (next < stop) next = settle_dispute(next);
            }
            for (Index n = at; (near & flag::kContested) != 0 &&
                               (n = track_.find_flags(n, stop, flag::kContested)) < stop;
                 ++n)
                settle_excursion(n);
            for (Index n = at; (near & flag::kLost) != 0 && n < stop; ++n) settle_short_run(n);
            if (refuted - kAround < at - kReach && folds_only_at_jumps(at, stop, refuted))
                take_as_never_folded(at, stop);
        }
    }

  private:
    static constexpr Index kChunk = PlainAnswers<T>::kChunk, kContext = PlainAnswers<T>::kContext;
    /// Departures closer than a short predictor's memory are one dispute.
    static constexpr Index kLongestPause = 16;
    /// A slope under this is numpy.unwrap's, however it was rounded.
    static constexpr T kClearOfATie = T(0.499);
    /// A change of slope that is no more than noise.
    static constexpr double kSlight = 0.05;
    /// What a stream has in sight on either side.
    static constexpr Index kReach = 1024;
    /// On either side of a fold, enough to show how smooth the signal is there.
    static constexpr Index kAround = 6;

    /// Samples where the decoding departs from numpy.unwrap. Each change in the excess is a
    /// surprise for numpy.unwrap.
    struct Dispute {
        Index last = 0;
        Index changes = 0;
        Index corners = 0;   ///< the changes at which the decoding has a corner too
        Index strained = 0;  ///< those, and the others that strained it
        Index kinks = 0;     ///< those with no corner in the decoding, but one in numpy.unwrap
    };

    [[nodiscard]] std::int32_t excess(Index n) const noexcept {
        const T slope = slopes_[n];
        const bool plain = ((track_.flags_at(n) | track_.flags_at(n - 1)) & flag::kFilled) == 0;
        if (plain && std::abs(slope) < kClearOfATie) return 0;
        return track_.increment(n) - plain_.increment(Plain::unwrapped, n);
    }

    /// The first position in [from, to) with an excess, or `to`. A slope under half a step has
    /// none, unless a sample was filled in.
    [[nodiscard]] Index find_departure(Index from, Index to) const noexcept {
        constexpr Index block = 128;
        T slopes[block];
        for (; from < to; from += block) {
            const Index size = std::min(block, to - from);
            Index gentle = 0;
            if ((track_.any_flags(from - 1, from + size) & flag::kFilled) == 0) {
                track_.read_differences(from, size, slopes);
                gentle = to_index(track_.kernels->count_within(slopes, kClearOfATie, slopes, slopes,
                                                               1, to_size(size)));
            }
            for (Index n = from + gentle; n < from + size; ++n) {
                if (excess(n) != 0) return n;
            }
        }
        return to;
    }

    void adopt(Plain answer, Index first, Index last) const noexcept {
        plain_.adopt(answer, first, last);
        slopes_.forget();
    }

    /// Whether a change of slope of this `size` is more than noise. Two fifths of Gaussian values
    /// lie within 0.52 deviations, so this asks for five of them, even if every other sample is a
    /// corner.
    [[nodiscard]] bool stands_out(Index n, double size) const noexcept {
        constexpr Index reach = 16;
        const Index first = std::max(track_.begin() + 2, n - reach),
                    last = std::min(known_, n + reach);
        Index calm = 0;
        for (Index i = first; i < last; ++i)
            calm += std::abs(slopes_.change(i)) < size / 10 ? 1 : 0;
        return 5 * calm >= 2 * (last - first);
    }

    /// A corner may fall between samples, and so take two of them, as a lone jump does.
    [[nodiscard]] bool has_corner(Index n) const noexcept {
        constexpr Index reach = 3;
        double sizes[2 * reach + 1];
        double* const at = sizes + reach;
        for (Index i = -reach; i <= reach; ++i) at[i] = std::abs(slopes_.change(n + i));
        const double near = std::max({at[-1], at[0], at[1]});
        return (is_corner(at[-1], at[0], at[1]) ||
                is_corner(std::max(at[-2], at[-3]), near, std::max(at[2], at[3]))) &&
               stands_out(n, near);
    }

    [[nodiscard]] Dispute dispute_from(Index first) const noexcept {
        constexpr Index near = 2;
        Dispute dispute{first};
        std::int32_t before = excess(std::max(first - 1, track_.begin() + 1));
        for (Index n = first; n < std::min({known_, first + kChunk, dispute.last + kLongestPause});
             ++n) {
            const std::int32_t now = excess(n), step = now - std::exchange(before, now);
            if (now != 0) dispute.last = n + 1;
            if (step == 0) continue;
            const std::uint8_t around = track_.any_flags(std::max(track_.begin(), n - near),
                                                         std::min(known_, n + near + 1));
            const bool corner = has_corner(n);
            ++dispute.changes;
            dispute.corners += corner ? 1 : 0;
            dispute.strained +=
                corner || (around & (flag::kStrained | flag::kContested)) != 0 ? 1 : 0;
            dispute.kinks += !corner && std::abs(slopes_.change(n) - step) > kSlight ? 1 : 0;
        }
        return dispute;
    }

    /// Settles the dispute that begins at `first`, and returns its end.
    [[nodiscard]] Index settle_dispute(Index first) const noexcept {
        // The search had models that the score lacks, and preferred its own answer by a thousand to
        // one. That stands for each kink but those of corners, a lone jump, or a line that is
        // mostly straight, where no model has anything to say.
        constexpr double preference = 7;
        const auto [last, changes, corners, strained, kinks] = dispute_from(first);
        if (2 * strained < std::max<Index>(changes, 1) ||
            (track_.any_flags(first, last) & flag::kLost) != 0)
            return last;
        if ((2 * corners < changes && breaks_the_given_band(first, last)) ||
            (2 * kinks > changes && breaks_a_likely_band(first, last)))
            return last;
        // What lies past the dispute is context only as far as the two agree.
        Index horizon = last;
        while (horizon < std::min(known_, last + kContext) && excess(horizon) == 0) ++horizon;
        const bool lone_jump = last - first == 1 &&
                               std::abs(slopes_.change(first)) + std::abs(slopes_.change(last)) > 1;
        // Where they part only at corners, they tie by any fair score, and the least slope wins.
        const double nats =
            corners == changes && is_straight(first, last)
                ? kClearLead
                : plain_.lead(Plain::unwrapped, first, last, horizon) -
                      (2 * kinks > changes && !lone_jump ? preference * static_cast<double>(kinks)
                                                         : 0);
        // Nor is a decoding with no fold at all given up for less than a clear lead.
        const bool folds =
            track_.find_fold(std::max(track_.begin() + 1, first - kContext), horizon) < horizon;
        if (nats >= (folds ? 0 : kClearLead)) {
            adopt(Plain::unwrapped, first, last);
        } else if (nats > -kWideLead) {
            track_.add_flags(first, last, flag::kContested);
        }
        return last;
    }

    /// Whether numpy.unwrap on [first, last) would fill the spectrum beyond the band that the user
    /// gave. The score cannot learn a band from a short burst, and undervalues that.
    [[nodiscard]] bool breaks_the_given_band(Index first, Index last) const noexcept {
        constexpr double ratio = 5;  // against a right decoding of a short pulse, it is over 15
        constexpr double shallow = 1e-4;  // so that the meter sees all that lies beyond the edge
        return edge_ > 0 && plain_.spill(Plain::unwrapped, first, last,
                                         {edge_, *track_.kernels, shallow}) > ratio;
    }

    /// The same for a band that is guessed, which takes a longer burst and more proof.
    [[nodiscard]] bool breaks_a_likely_band(Index first, Index last) const noexcept {
        // Of the Nyquist frequency. The first sees more, and the second past a wider band.
        constexpr double edges[] = {0.55, 0.72};
        constexpr double ratio = 100;
        constexpr Index shortest_burst = 8;
        return last - first >= shortest_burst &&
               std::any_of(std::begin(edges), std::end(edges), [&](double edge) {
                   return plain_.spill(Plain::unwrapped, first, last, {edge, *track_.kernels}) >
                          ratio;
               });
    }

    /// Whether most of [first, last) has a slope that holds, or it is too short to tell.
    [[nodiscard]] bool is_straight(Index first, Index last,
                                   double slight = kSlight) const noexcept {
        constexpr Index one_jump = 2;
        Index straight = 0;
        for (Index n = first; n < last; ++n)
            straight += std::abs(slopes_.change(n)) < slight ? 1 : 0;
        return last - first <= one_jump || 5 * straight >= 2 * (last - first);
    }

    /// Noise within the range can be taken past the fold, mostly for a sample or two. Most signals
    /// that look never folded were never folded, so a close call goes that way.
    void settle_excursion(Index first) const noexcept {
        constexpr Index longest = 3, most_folds = 6;
        constexpr double prior = 2;
        if (track_.increment(first) == 0) return;
        const Index from = std::max(track_.begin() + 1, first - kLongestPause);
        const Index to = std::min(known_, first + kLongestPause);
        Index folds = 0, last = first + 1;
        for (Index n = from; n < to; ++n) folds += std::abs(track_.increment(n));
        for (Index n = first + 1; n < std::min(to, first + longest + 1) && last == first + 1; ++n)
            last = track_.rise(first, n + 1) == 0 ? n + 1 : last;
        if (folds > (last > first + 1 ? most_folds : 1)) return;
        if (is_straight(first - kContext / 2, first + kContext / 2, 2 * kSlight))
            return;  // not noise
        if (plain_.lead(Plain::never_folded, first, last, std::min(known_, last + kContext)) +
                prior >
            0)
            adopt(Plain::never_folded, first, last);
    }

    /// Amid losses, a short lock may be luck on noise that never folded.
    void settle_short_run(Index first) const noexcept {
        if (track_.undecoded(first) || (first > track_.begin() + 1 && !track_.undecoded(first - 1)))
            return;
        const Index last = track_.find_flags(first, std::min(known_, first + kChunk), flag::kLost);
        if (last == first + kChunk || track_.find_fold(first, last) == last) return;
        if (plain_.lead(Plain::never_folded, first, last, last) > 0)
            adopt(Plain::never_folded, first, last);
    }

    /// A square wave or a sawtooth that fills the range can be unwrapped, into one with small jumps
    /// that is no harder to code. But that takes a coincidence: that every fold around [from, to)
    /// falls on a jump, and every jump on a fold. It notes a fold that has `refuted` this by
    /// itself.
    [[nodiscard]] bool folds_only_at_jumps(Index from, Index to, Index& refuted) const noexcept {
        constexpr T clearly = 2;
        const auto jump = [&](Index n) {
            return (track_.sample(n) - track_.sample(n - 1)) * track_.scale;
        };
        const auto kink = [&](Index n) {
            return std::abs(wrap(jump(n)) - (wrap(jump(n - 1)) + wrap(jump(n + 1))) / 2);
        };
        const auto folds_at = [&](Index n) { return std::abs(jump(n)) > T(0.5); };

        const auto coincide = [&](Index first, Index last, bool whole) {
            T at_folds = 1, elsewhere = std::sqrt(static_cast<T>(kLeastVariance));
            Index folds = 0, others = 0;
            for (Index n = std::max(track_.begin() + 2, first); n < std::min(known_ - 1, last);
                 ++n) {
                if (folds_at(n)) {
                    at_folds = std::min(at_folds, kink(n));
                    elsewhere = std::max(elsewhere, std::abs(wrap(jump(n + 1) - jump(n - 1))));
                    ++folds;
                } else if (!folds_at(n - 1) && !folds_at(n + 1)) {
                    elsewhere = std::max(elsewhere, kink(n));
                    ++others;
                }
                if (at_folds < clearly * elsewhere || (whole && folds > others + 2)) return false;
            }
            return !whole || (folds > 2 && others > 2 * folds);
        };
        if (track_.find_fold(from, to) == to) return false;
        // The samples around one fold mostly refute it, and for longer the further ahead that lies.
        for (const Index start : {to + kAround, from}) {
            const Index limit = std::min(known_, to + kReach - kAround),
                        fold = track_.find_fold(std::min(start, limit), limit);
            if (fold == limit || coincide(fold - kAround, fold + kAround, false)) continue;
            refuted = fold;
            return false;
        }
        return coincide(from - kReach, to + kReach, true);
    }

    void take_as_never_folded(Index from, Index to) const noexcept {
        for (Index n = from; n < to; ++n) {
            if ((track_.flags_at(n) & flag::kFilled) != 0) track_.flags_at(n) |= flag::kContested;
        }
        adopt(Plain::never_folded, from, to);
    }

    const Track<T>& track_;
    PlainAnswers<T> plain_;
    mutable Slopes<T> slopes_;
    Index known_;
    double edge_;  ///< as in `Hints`
};

}  // namespace unmod::detail
