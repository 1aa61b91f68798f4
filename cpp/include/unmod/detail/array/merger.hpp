// Takes from a second decoding of a channel whatever has the better score, and has the judge rule
// on the result.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/judge/judge.hpp"
#include "unmod/detail/model/signal_model.hpp"

namespace unmod::detail {

template <class T>
class Merger {
  public:
    /// Both cover the same samples, forwards. With a cancellation's offer, `predicted` is what the
    /// neighbours make of each difference.
    Merger(const Track<T>& held, const Track<T>& offered,
           const double* predicted = nullptr) noexcept
        : held_(held), offered_(offered), predicted_(predicted) {}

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
            confirm(done, dispute.first);
            if (offer_wins(dispute)) {
                for (Index i = dispute.first; i < dispute.last; ++i) take(i);
            }
            done = dispute.last;
            n = done - 1;
        }
        confirm(done, held_.last);
        if (changed_) Judge<T>(held_).rule(held_.first, held_.last);
        return changed_;
    }

  private:
    [[nodiscard]] bool differ(Index n) const noexcept {
        return held_.increment(n) != offered_.increment(n);
    }

    static bool is_vouched(const Track<T>& track, Index n) noexcept {
        return (track.flags_at(n) & flag::kDisputed) == flag::kVouched;
    }

    void take(Index n) noexcept {
        const std::uint8_t flags =
            (offered_.flags_at(n) & ~flag::kDoubt) | (held_.flags_at(n) & flag::kDoubt);
        changed_ = changed_ || differ(n) || flags != held_.flags_at(n);
        held_.set_increment(n, offered_.increment(n));
        held_.fills[held_.slot(n)] = offered_.value(n);
        held_.flags_at(n) = flags;
    }

    /// Where the two agree, a sweep's evidence stands, and a cancellation's serves for what was
    /// lost or is in doubt.
    void confirm(Index from, Index to) noexcept {
        for (Index n = from; n < to; ++n) {
            const bool adds = is_vouched(offered_, n) && !is_vouched(held_, n);
            if (predicted_ == nullptr || (link_grade(held_, n) != Grade::trusted &&
                                          !offered_.undecoded(n) && (adds || held_.undecoded(n))))
                take(n);
        }
    }

    /// Whether a `track` has the neighbours' word for every increment on which the two differ.
    [[nodiscard]] bool vouches(const Track<T>& track, Range dispute) const noexcept {
        for (Index n = dispute.first; n < dispute.last; ++n) {
            if (differ(n) && !is_vouched(track, n)) return false;
        }
        return true;
    }

    /// A sweep's score has covered every channel already. Against a cancellation, what stands has a
    /// lead, since the offer could have copied a neighbour's slip.
    [[nodiscard]] bool offer_wins(Range dispute) const noexcept {
        if (predicted_ == nullptr) return true;
        const std::uint8_t standing = held_.any_flags(dispute.first, dispute.last);
        const bool trusted = (standing & flag::kDoubt) == 0;
        if (vouches(held_, dispute) || (trusted && !vouches(offered_, dispute))) return false;
        const bool firm = trusted || (standing & flag::kVouched) != 0;
        return lead(dispute) > (firm ? tuning::kOverrulingLead : tuning::kClearLead);
    }

    /// Of the offer, in nats: the channel by itself, and then given its neighbours. The first alone
    /// would miss what they know, and the second would copy their slips.
    [[nodiscard]] double lead(Range dispute) const noexcept {
        constexpr Index context = 64;
        const Index first = std::max(held_.first, dispute.first - context),
                    last = std::min(held_.last, dispute.last + context);
        const SignalModel<T> model(*held_.kernels);
        double nats = 0;
        for (const bool given_neighbours : {false, true}) {
            for (const bool offer : {false, true}) {
                // Samples are taken as they are, so that calling one spoiled gains nothing.
                const auto change = [&](Index n) {
                    const bool disputed = offer && dispute.first <= n && n < dispute.last;
                    const T size =
                        (held_.sample(n) - held_.sample(n - 1)) * held_.scale +
                        static_cast<T>((disputed ? offered_ : held_).increment(n)) -
                        (given_neighbours ? static_cast<T>(predicted_[held_.slot(n)]) : 0);
                    return Change{usable(size) ? static_cast<float>(size) : 0, true, usable(size)};
                };
                Predictors path;
                model.reset(path);
                nats += (offer ? -1 : 1) * model.score(path, held_, first + 1, last, change);
            }
        }
        return nats;
    }

    Track<T> held_, offered_;
    const double* predicted_;

    bool changed_ = false;
};

}  // namespace unmod::detail
