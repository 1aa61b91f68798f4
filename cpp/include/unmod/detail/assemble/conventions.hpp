// Two answers need no search: numpy.unwrap's, and "never folded". Most records that users hold
// are one or the other throughout, so each starts with a lead, and the model's score decides.
#pragma once

#include <algorithm>
#include <cstdint>

#include "unmod/detail/assemble/coincidence.hpp"
#include "unmod/detail/model/signal_model.hpp"
#include "unmod/detail/track.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

/// Each time that both answers lose, the next trial waits twice as long.
struct Backoff {
    Index until = 0, pause = 0;
};

template <class T>
class Conventions {
  public:
    /// The whole track must have increments and flags.
    Conventions(const Track<T>& track, const SignalModel<T>& model) noexcept
        : track_(track), model_(model) {}

    /// Holds a trial wherever the decoder was surprised or unsure in [from, to). Counts before
    /// `from` stay as they are.
    void apply(Index from, Index to, Backoff& backoff) const noexcept {
        using namespace tuning;
        constexpr std::uint8_t trouble =
            flag::kLargeError | flag::kAmbiguous | flag::kOpen | flag::kLost;
        if (track_.side != nullptr) return;
        from = std::max(from, track_.begin() + 1);
        for (Index at = from;
             (at = std::max(at, backoff.until)) < to &&
             (at = opens_gently(at) ? at : track_.find_flags(at, to, trouble)) < to;) {
            const Range window{std::max(track_.begin() + 1, at - kConventionReach),
                               std::min(track_.end(), at + kConventionReach)};
            const Range open{std::max(from, window.first), window.last};
            // What follows the trouble refutes a coincidence soonest.
            const bool unwrapped = wins(Plain::unwrapped, kConventionLead, window) ||
                                   (coincides(Plain::unwrapped, {at - kRewind, window.last}, 1) &&
                                    coincides(Plain::unwrapped, window));
            if (unwrapped) impose(Plain::unwrapped, open);
            // With no surprise in sight, numpy.unwrap's folds are real.
            const bool unsure =
                (track_.any_flags(open.first, open.last) & trouble & ~flag::kLargeError) != 0;
            const bool held =
                unsure && wins(Plain::never_folded, unwrapped ? 0 : kConventionLead, window);
            if (held) impose(Plain::never_folded, open);
            at = window.last;
            backoff.pause =
                unwrapped || held ? 0 : std::min(2 * backoff.pause + kShortWindow, kLongestBackoff);
            backoff.until = std::min(at, to) + backoff.pause;
        }
        // A jump that nearly fills the range leaves no surprise, so every fold is looked at.
        for (Index at = from; (at = track_.find_fold(at, to)) < to;) {
            constexpr Index around = 4;  // these mostly refute it, and for all within reach
            const Index stop = std::min(at + kHorizon, to);
            const bool possible = coincides(Plain::never_folded, {at - around, at + around}, 1);
            if (possible && coincides(Plain::never_folded, {at - kHorizon, stop + kHorizon}))
                impose(Plain::never_folded, {at, stop});
            at += possible ? kHorizon : kConventionReach;
        }
    }

  private:
    enum class Plain : std::uint8_t { unwrapped, never_folded };

    /// The corners of a slope near half a step are slight in its alias, and surprise no one. So a
    /// record that starts at under a step a sample is tried in any case.
    [[nodiscard]] bool opens_gently(Index at) const noexcept {
        if (at != 1) return false;
        const Index last = std::min(track_.end(), tuning::kShortWarmUp);
        while (at < last && std::abs(track_.difference(at)) < T(0.75)) ++at;
        return at == last;
    }

    /// Whether the samples, or else numpy.unwrap's changes, wrap only where they jump.
    [[nodiscard]] bool coincides(Plain plain, Range range, Index fewest = 3) const noexcept {
        const auto of_samples = [&](Index n) {
            return (track_.sample(n) - track_.sample(n - 1)) * track_.scale;
        };
        const auto of_changes = [&](Index n) {
            return wrap(of_samples(n)) - wrap(of_samples(n - 1));
        };
        range = {std::max(range.first, track_.begin() + 4), std::min(range.last, track_.end() - 2)};
        return range.size() > 0 &&
               (plain == Plain::never_folded ? wraps_only_at_jumps(of_samples, range, fewest)
                                             : wraps_only_at_jumps(of_changes, range, fewest));
    }

    /// Both take every sample at face value, unless there is none.
    [[nodiscard]] bool is_spoiled(Index n) const noexcept {
        return (track_.flags_at(n) & flag::kFilled) != 0 && track_.present(n);
    }
    [[nodiscard]] T jump(Index n) const noexcept {
        const auto value = [&](Index at) {
            return is_spoiled(at) ? track_.sample(at) : track_.value(at);
        };
        return (value(n) - value(n - 1)) * track_.scale;
    }
    [[nodiscard]] std::int32_t increment(Plain plain, Index n) const noexcept {
        return plain == Plain::never_folded ? 0 : unwrap_increment(jump(n));
    }

    /// What was lost has had the plain answers weighed already. Across spoiled samples, only the
    /// count at their far end matters.
    [[nodiscard]] bool departs(Plain plain, Index n) const noexcept {
        if (track_.undecoded(n) || !usable(jump(n))) return false;
        Index gap = track_.increment(n) - increment(plain, n);
        for (Index i = n; i > track_.begin() + 1 && is_spoiled(i - 1) && usable(jump(i - 1)); --i)
            gap += track_.increment(i - 1) - increment(plain, i - 1);
        for (Index i = n; i + 1 < track_.end() && is_spoiled(i) && usable(jump(i + 1)); ++i)
            gap += track_.increment(i + 1) - increment(plain, i + 1);
        return gap != 0;
    }

    /// The first in [from, to), or `to`. Most blocks have none, which vector code shows.
    [[nodiscard]] Index next_departure(Plain plain, Index from, Index to) const noexcept {
        constexpr Index block = 64;
        const auto agrees = [&](Index first, Index last) {
            return (track_.any_flags(first - 1, last) & flag::kFilled) == 0 &&
                   (plain == Plain::never_folded ? track_.find_fold(first, last) == last
                                                 : !track_.outruns_unwrap(first, last));
        };
        for (; from < to; ++from) {
            while (from % block == 0 && from + block < to && agrees(from, from + block))
                from += block;
            if (departs(plain, from)) break;
        }
        return from;
    }

    /// Only the samples around departures are scored, and only until the answer is clear.
    [[nodiscard]] bool wins(Plain plain, double lead, Range window) const noexcept {
        constexpr Index chunk = 32;
        const auto plain_change = [&](Index n) {
            if (!departs(plain, n)) return SignalModel<T>::change_at(track_, n);
            const std::int32_t own = increment(plain, n);
            return Change{static_cast<float>(jump(n) + static_cast<T>(own)), own != 0,
                          track_.present(n)};
        };
        Predictors ours, theirs;
        double loss = 0;
        Index last = -1, scored = 0;
        for (Index n = window.first; (n = next_departure(plain, n, window.last)) < window.last;
             ++n) {
            // What set in before the window is not for it to overturn, or a slope would break.
            if (n < window.first + chunk && window.first > track_.begin() + 1) return false;
            if (last < 0 || n > scored + tuning::kShortWarmUp) {
                model_.warm(ours, track_, track_.begin(), scored = n, tuning::kShortWarmUp);
                theirs = ours;
            }
            last = n;
            // A record with a spoiled sample is just what numpy.unwrap is known to fail on.
            if (is_spoiled(n)) lead = 0;
            if (n + chunk / 2 < scored) continue;
            const Index stop = std::min(track_.end(), n + chunk);
            loss += model_.score(theirs, track_, scored, stop, plain_change) -
                    model_.score(ours, track_, scored, stop);
            scored = stop;
            if (loss > lead + tuning::kConventionLead) return false;
        }
        // Departures that run on past the window may well be right further off.
        const bool cut = last > window.last - chunk && window.last < track_.end();
        return last < 0 || loss < (cut ? -tuning::kConventionLead : lead);
    }

    void impose(Plain plain, Range range) const noexcept {
        for (Index n = range.first; (n = next_departure(plain, n, range.last)) < range.last; ++n) {
            for (;; ++n) {
                const bool spoiled = is_spoiled(n);
                if (spoiled) track_.clear_flags(n, n + 1, flag::kFilled | flag::kMissing);
                track_.set_increment(n, increment(plain, n));
                track_.flags_at(n) |= flag::kAmbiguous;
                if (!spoiled || n + 1 == track_.end() || !usable(jump(n + 1))) break;
            }
        }
    }

    const Track<T>& track_;
    const SignalModel<T>& model_;
};

}  // namespace unmod::detail
