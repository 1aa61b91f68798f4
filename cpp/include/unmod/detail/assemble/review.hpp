// Has the judge rule on a decoding. Where it doubts one that departs from numpy.unwrap's answer, it
// hears that too, and the answer with fewer slips to be expected stands.
#pragma once

#include <algorithm>
#include <cstdint>

#include "unmod/detail/assemble/never_folded.hpp"
#include "unmod/detail/judge/judge.hpp"

namespace unmod::detail {

template <class T>
class Review {
  public:
    /// The whole track must have increments and flags.
    explicit Review(const Track<T>& track) noexcept : track_(track), judge_(track) {}

    /// Of [from, to), whose ends are those of the judge's blocks. Later counts may change too.
    /// `alarm` is as for `Judge::rule`.
    Hazard run(Index from, Index to, Index& alarm) const noexcept {
        const Index earlier = alarm;
        const Hazard hazard = judge_.rule(from, to, alarm);
        bool changed = false;
        Index done = std::max(from, track_.begin() + 1);
        for (Index n = done; (n = track_.find_flags(n, to, flag::kDoubt)) < to;
             n = std::max(n + 1, done)) {
            if (!departs(n)) continue;
            const Range dispute = dispute_at(n, done);
            changed = (is_open_to_question(dispute) && settle(dispute)) || changed;
            done = dispute.last;
        }
        if (track_.side == nullptr) changed = NeverFolded<T>(track_).run(from, to) || changed;
        return changed ? judge_.rule(from, to, alarm = earlier) : hazard;
    }

  private:
    static constexpr Index kLongest = tuning::kLongestDispute;
    static constexpr Index kContext = Features::kBlock + Features::kReach;

    /// numpy.unwrap takes every sample as it is, unless there is none.
    [[nodiscard]] T plain_value(Index n) const noexcept {
        return track_.present(n) ? track_.sample(n) : track_.value(n);
    }
    [[nodiscard]] std::int32_t plain_increment(Index n) const noexcept {
        const T jump = (plain_value(n) - plain_value(n - 1)) * track_.scale;
        return usable(jump) ? unwrap_increment(jump) : track_.increment(n);
    }
    /// What was lost has had the plain answers weighed already.
    [[nodiscard]] bool departs(Index n) const noexcept {
        return (track_.flags_at(n) & flag::kLost) == 0 && track_.increment(n) != plain_increment(n);
    }

    /// The departures around n, none before `earliest`, that no long pause parts.
    [[nodiscard]] Range dispute_at(Index n, Index earliest) const noexcept {
        Range found{n, n + 1};
        earliest = std::max(earliest, n - kLongest / 2);
        for (Index i = n - 1; i >= std::max(earliest, found.first - tuning::kLongestPause); --i)
            found.first = departs(i) ? i : found.first;
        const Index latest = std::min(track_.end(), found.first + kLongest);
        for (Index i = n + 1; i < std::min(latest, found.last + tuning::kLongestPause); ++i)
            found.last = departs(i) ? i + 1 : found.last;
        return found;
    }

    /// A decoding that leaves numpy.unwrap's in mid-record, with no large error, has done so by
    /// itself, as a signal that gathers speed does. Only the false-lock search can speak against
    /// that.
    [[nodiscard]] bool is_open_to_question(Range dispute) const noexcept {
        const auto surprised = [&](Index at) {
            const Index first = std::max(track_.begin(), at - tuning::kLongestSpell),
                        last = std::min(track_.end(), at + tuning::kLongestSpell);
            constexpr std::uint8_t trouble =
                flag::kLargeError | flag::kAmbiguous | flag::kFilled | flag::kLost;
            if ((track_.any_flags(first, last) & trouble) == 0) return false;
            // In a clean signal, even an error far under a step is flagged as large.
            for (Index n = std::max(first + 2, at - tuning::kLongestPause);
                 n < std::min(last, at + tuning::kLongestPause); ++n) {
                if (!(std::abs(track_.change(n)) < static_cast<T>(tuning::kEasyError))) return true;
            }
            return false;
        };
        return dispute.first - track_.begin() < tuning::kLongestSpell || surprised(dispute.first) ||
               surprised(dispute.last);
    }

    /// Returns whether numpy.unwrap's answer has won.
    [[nodiscard]] bool settle(Range dispute) const noexcept {
        const Index first = std::max(track_.begin(), dispute.first - kContext),
                    last = std::min(track_.end(), dispute.last + kContext);
        std::int32_t increments[kLongest + 2 * kContext];
        std::uint8_t flags[kLongest + 2 * kContext];
        Track<T> plain = track_.part(first, last);
        plain.increments = {increments};
        plain.flags = flags;
        for (Index n = first; n < last; ++n) {
            plain.set_increment(n, n > first ? plain_increment(n) : 0);
            plain.flags_at(n) = track_.present(n) ? 0 : track_.flags_at(n) & flag::kFilled;
        }
        const double limit = judge_.wrong_cells(dispute.first, dispute.last);
        if (!(Judge<T>(plain, false).wrong_cells(dispute.first, dispute.last, limit) < limit))
            return false;
        for (Index n = dispute.first - 1; n < dispute.last; ++n) {
            if (n >= dispute.first && departs(n)) track_.flags_at(n) |= flag::kAmbiguous;
            if (n >= dispute.first) track_.set_increment(n, plain.increment(n));
            if (track_.present(n)) track_.clear_flags(n, n + 1, flag::kFilled | flag::kMissing);
        }
        return true;
    }

    const Track<T>& track_;
    Judge<T> judge_;
};

}  // namespace unmod::detail
