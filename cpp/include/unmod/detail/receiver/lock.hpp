// A tracker under a false-lock detector.
//
// A false lock can set in wherever a count is ambiguous. So each stretch between such places is
// checked by itself, each time that its length has doubled, until one answer leads by far. Until
// one leads clearly, the stretch is flagged as open.
#pragma once

#include <algorithm>

#include "unmod/detail/acquire/false_locks.hpp"
#include "unmod/detail/decode/tracker.hpp"
#include "unmod/detail/receiver/hidden_onset.hpp"

namespace unmod::detail {

template <class T>
class Lock {
  public:
    Lock(Hints hints, Decoders<T>& decoders, Arena& arena) noexcept
        : tracker_(hints, decoders, arena), decoders_(decoders) {}

    /// As `Tracker::start`. `settled` says that the stretch before `at` needs no more checks.
    void start(const Track<T>& track, Index known, Index at, Index taught, const Model* opening,
               bool settled) noexcept {
        tracker_.start(known, at, taught, opening);
        scanned_ = probed_ = watched_ = at;
        probes_ = 0;
        first_ = track.decoded_since(known, at, flag::kAmbiguous);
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
            if (settled_ || carried_) probe(track);
            watch_the_slope(track);
            split_at_ambiguities(track);
            if (position() >= checkpoint_) check(track, position());
        }
        return held;
    }

    /// Checks the last stretch, taken to end at `stop`, unless it is settled.
    void check(const Track<T>& track, Index stop) noexcept {
        if (settled_ || stop <= first_) return;
        const auto result =
            FalseLocks<T>(track, first_ + 1, stop, decoders_.lattice).remove(carried_);
        // In a short stretch, the continuum is measured over a wide band, and less surely.
        const bool plain = !track.outruns_unwrap(first_ + 1, stop);
        const double shortness =
            plain ? 0 : tuning::kShortStretch / static_cast<double>(stop - first_);
        if (result.lead >= std::min(tuning::kOpenLead * (1 + shortness), tuning::kShortOpenLead)) {
            track.clear_flags(first_, stop, flag::kOpen);
        } else {
            track.add_flags(first_, stop, flag::kOpen);
        }
        if (result.changed) {
            carried_ = false;
            if (stop == position()) tracker_.relearn(first_);
        }
        const bool long_enough = stop - first_ >= kSettling;
        settled_ = long_enough && result.lead >= (plain ? tuning::kClearLead : tuning::kWideLead);
        checkpoint_ = std::max(checkpoint_, long_enough ? 2 * stop - first_ : first_ + kSettling);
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
    static constexpr Index kSettling =
        to_index(kLongestPeriod * PeriodicLines::kFewestCycles) + tuning::kLookahead;

    /// A false lock can also set in at a large error with no rival in sight, as at a splice whose
    /// sides it happens to join. Where one is evident, that error becomes an ambiguity.
    void probe(const Track<T>& track) noexcept {
        constexpr Index cell = to_index(kCell), span = cell + tuning::kProbe;
        for (probed_ = std::max(probed_, first_);
             (probed_ = track.find_flags(probed_, position(), flag::kLargeError)) + span <=
             position();
             probed_ += span / 2) {
            if ((track.any_flags(probed_, probed_ + span) & flag::kAmbiguous) != 0 ||
                !FalseLocks<T>(track, probed_ + cell, probed_ + span, decoders_.lattice)
                     .evident(++probes_))
                continue;
            track.add_flags(probed_, probed_ + cell / 2, flag::kAmbiguous);
            scanned_ = std::min(scanned_, probed_);
            return;
        }
    }

    void watch_the_slope(const Track<T>& track) noexcept {
        for (watched_ = std::max(watched_, first_); watched_ + tuning::kProbe <= position();
             watched_ += tuning::kProbe) {
            const auto onset = hidden_onset(track, first_, watched_);
            if (!onset || (track.any_flags(*onset, watched_) & flag::kAmbiguous) != 0) continue;
            track.add_flags(*onset - 1, *onset + 1, flag::kAmbiguous);
            scanned_ = std::min(scanned_, *onset - 1);
            return;
        }
    }

    void split_at_ambiguities(const Track<T>& track) noexcept {
        while ((scanned_ = track.find_flags(scanned_, position(), flag::kAmbiguous)) < position()) {
            check(track, scanned_);
            first_ = scanned_;
            while (scanned_ < position() && !track.firm(scanned_)) ++scanned_;
            // Slopes a whole step apart stay rivals for long: only a check tells them apart.
            settled_ = false;
            carried_ = true;
            if (scanned_ - first_ >= tuning::kLookahead &&
                (track.any_flags(first_, scanned_) & flag::kLost) == 0)
                check(track, scanned_);
            first_ = scanned_;
            // The next splice can be probed only once the stretch before it has its slope.
            checkpoint_ = first_ + tuning::kProbe;
            settled_ = false;
            carried_ = true;
        }
    }

    Tracker<T> tracker_;
    Decoders<T>& decoders_;
    Index first_ = 0;  ///< of the stretch being decoded
    Index checkpoint_ = 0, scanned_ = 0, probed_ = 0, watched_ = 0;
    std::size_t probes_ = 0;  ///< since the start
    bool settled_ = false;
    bool carried_ = false;  ///< across an ambiguity, from a stretch before it
};

}  // namespace unmod::detail
