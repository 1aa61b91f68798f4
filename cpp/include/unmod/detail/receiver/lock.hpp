// A tracker under a false-lock detector.
//
// A false lock can set in wherever a count is contested. So each stretch between such places is
// checked by itself, each time that its length has doubled, until the verdict is certain. Until
// then it is flagged as open.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "unmod/detail/acquire/false_locks.hpp"
#include "unmod/detail/receiver/tracker.hpp"

namespace unmod::detail {

template <class T>
class Lock {
  public:
    Lock(Hints hints, Decoders<T>& decoders, Arena& arena) noexcept
        : decoders_(decoders), tracker_(hints, decoders, arena) {}

    /// As `Tracker::start`. `settled` says that the stretch before `at` needs no more checks.
    void start(const Track<T>& track, Index known, Index at, Index taught, const Model* opening,
               bool settled) noexcept {
        tracker_.start(known, at, taught, opening);
        scanned_ = probed_ = at;
        first_ = track.decoded_since(known, at, flag::kContested);
        settled_ = settled;
        checkpoint_ = std::max({first_ + kSettling, at + (at - first_), taught});
        carried_ = first_ > known;
    }

    /// Decodes up to about `limit`, or as far as the track allows. Returns false if it lost the
    /// signal, at `position()`.
    bool run(const Track<T>& track, Index limit, bool complete) noexcept {
        limit = std::min(limit, track.end() - (complete ? 0 : Tracker<T>::kReserve));
        first_ = std::max(first_, track.begin());
        bool held = true;
        while (held && position() < limit && !decoders_.interrupt.pending()) {
            held = tracker_.step(track, settled_ ? limit : std::min(limit, checkpoint_), complete);
            split_at_contests(track);
            if (!settled_ && position() >= checkpoint_) check(track, position());
            if (settled_) probe(track, position(), false);
        }
        return held;
    }

    /// Gives the verdict so far on the last stretch, taken to end at `stop`.
    void conclude(const Track<T>& track, Index stop) noexcept {
        if (!settled_ || drifts(track, stop)) check(track, stop);
        while (probe(track, stop, true)) check(track, stop);
    }

    /// The last stretch has met one that is certain, and agrees with it.
    void confirm(const Track<T>& track, Index stop) const noexcept {
        track.clear_flags(first_, stop, flag::kOpen);
    }

    [[nodiscard]] bool settled() const noexcept { return settled_; }
    [[nodiscard]] Index position() const noexcept { return tracker_.position(); }
    [[nodiscard]] const Tracker<T>& tracker() const noexcept { return tracker_; }

  private:
    /// A stretch must be this long to show every pattern.
    static constexpr Index kSettling = to_index(kLongestPeriod * PeriodicLines::kFewestCycles) + 64;

    /// Leads are spread about a mean of half their variance, so a wrong one this large is met in
    /// under 1% of stretches, however weak the evidence.
    static constexpr double kTrustedLead = 2.6;

    void split_at_contests(const Track<T>& track) noexcept {
        while ((scanned_ = track.find_flags(scanned_, position(), flag::kContested)) < position()) {
            conclude(track, scanned_);
            while (scanned_ < position() && !track.firm(scanned_)) ++scanned_;
            begin_stretch(scanned_);
        }
    }

    void begin_stretch(Index first) noexcept {
        first_ = probed_ = first;
        checkpoint_ = first + kSettling;
        settled_ = false;
        carried_ = true;
    }

    void check(const Track<T>& track, Index stop) noexcept {
        if (stop <= first_) return;
        const auto result =
            FalseLocks<T>(track, first_ + 1, stop, decoders_.lattice).remove(carried_);
        // In a short stretch, the continuum is measured over a wide band, and less surely.
        constexpr double short_stretch = 640, most_needed = 7;
        const bool plain = !track.outruns_unwrap(first_ + 1, stop);
        const double shortness = plain ? 0 : short_stretch / static_cast<double>(stop - first_);
        if (result.lead >= std::min(kTrustedLead * (1 + shortness), most_needed)) {
            track.clear_flags(first_, stop, flag::kOpen);
        } else {
            track.add_flags(first_, stop, flag::kOpen);
        }
        if (result.changed) {
            carried_ = false;
            if (stop == position()) tracker_.relearn(first_);
        }
        settled_ = result.lead >= (plain ? kClearLead : kWideLead) && stop - first_ >= kSettling;
        checkpoint_ =
            std::max(checkpoint_, stop + (stop - first_ >= kSettling ? stop - first_ : 0));
    }

    /// A false lock can also set in under strain with no rival in sight, as a ramp does at a sharp
    /// onset. So the blocks that follow strain are watched, up to `stop`. A find contests that
    /// strain, begins a new stretch, and returns true.
    bool probe(const Track<T>& track, Index stop, bool last) noexcept {
        constexpr Index block = FalseLocks<T>::kLongestGlimpse, reach = 2 * block, onset = 64;
        for (probed_ = std::max(probed_, first_);; probed_ += block) {
            const Index strained =
                track.find_flags(std::max(first_, probed_ - reach), stop, flag::kStrained);
            probed_ = std::max(probed_, strained);
            const Index end = std::min(probed_ + block, stop);
            if (end - probed_ < (last ? block / 4 : block)) return false;
            // If there is one, it set in before the block's middle, and most likely not long
            // before.
            const auto last_strain = [&] {
                const Index middle = (probed_ + end) / 2;
                return -1 - track.mirrored().find_flags(-1 - middle, -strained, flag::kStrained);
            };
            const auto ramps = [&] {
                const Index cause = last_strain();
                return !climbs_into(track, track.find_flags(std::max(first_, cause - onset), cause,
                                                            flag::kStrained));
            };
            if (!FalseLocks<T>(track, probed_ + 1, end, decoders_.lattice).evident(ramps)) {
                if (end - probed_ < block) return false;
                continue;
            }
            const Index cause = last_strain();
            const Index first =
                track.find_flags(std::max(first_, cause - block), cause, flag::kStrained);
            track.add_flags(first, cause + 1, flag::kContested);
            check(track, first);
            begin_stretch(cause + 1);
            return true;
        }
    }

    /// Whether the signal was already steep before `at`, so that a steep slope after it is no news.
    [[nodiscard]] bool climbs_into(const Track<T>& track, Index at) const noexcept {
        constexpr Index span = 48;
        return at - first_ > span && 3 * std::abs(track.rise(at - span, at)) > span;
    }

    /// Whether the counts climb by over half a step a sample. A slow, loud signal can hide such a
    /// ramp from a check of its beginning. A few blocks are enough to tell.
    [[nodiscard]] bool drifts(const Track<T>& track, Index stop) const noexcept {
        constexpr Index parts = 8, longest = 1024;
        const Index spacing = (stop - first_ - 1) / parts, size = std::min(spacing, longest);
        Index rise = 0;
        for (Index i = 0; i < parts && size > 0; ++i)
            rise += track.rise(stop - i * spacing - size, stop - i * spacing);
        return 2 * std::abs(rise) > parts * std::max<Index>(size, 1);
    }

    Decoders<T>& decoders_;
    Tracker<T> tracker_;
    Index first_ = 0;  ///< of the stretch being decoded
    Index checkpoint_ = 0, scanned_ = 0, probed_ = 0;
    bool settled_ = false, carried_ = false;
};

}  // namespace unmod::detail
