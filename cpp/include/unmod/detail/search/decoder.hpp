// The life of a decoding: start cold, track until the signal is lost, start again, and work back to
// meet what came before. `unfold` shows it a whole piece at once, and `Stream` a little at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/search/cold_start.hpp"
#include "unmod/detail/search/fallback.hpp"
#include "unmod/detail/search/overlap.hpp"
#include "unmod/detail/search/patterns.hpp"
#include "unmod/detail/search/tracker.hpp"

namespace unmod::detail {

template <class T>
class Decoder {
  public:
    /// A cold start on an incomplete track waits for this many samples, to weigh invisible
    /// patterns.
    static constexpr Index kProbation = 1024;

    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return Tools<T>::bytes(paths) + 2 * Models<T>::bytes();
    }

    Decoder(const UnfoldSettings& settings, Index start, Arena arena, const Kernels<T>& kernels,
            Interrupt interrupt) noexcept
        : tools_(settings.paths, arena, kernels),
          forward_(Hints::from(settings), tools_, arena),
          backward_(Hints::from(settings), tools_, arena),
          cold_start_(Hints::from(settings), settings.paths, tools_),
          settled_(start),
          next_try_(start),
          last_try_(start),
          unsure_from_(start),
          gap_start_(start) {
        tools_.interrupt = interrupt;
    }

    Decoder(const Decoder&) = delete;
    Decoder& operator=(const Decoder&) = delete;

    /// Decodes what it can, and changes nothing before `floor`. On return every sample before
    /// `due` has its increment and flags. A `complete` track will not grow.
    void advance(const Track<T>& track, Index floor, Index due, bool complete) noexcept {
        while (!tools_.interrupt.pending()) {
            if (locked_) follow(track, complete);
            if (locked_ || next_try_ + (complete ? 1 : kProbation) > track.end()) break;
            try_lock(track, floor, complete);
        }
        if (!locked_ && settled_ < due) {
            fall_back(track, settled_, due, false);
            unsure_from_ = settled_ = due;
            next_try_ = std::max(next_try_, due);
        }
    }

    /// Links two stretches that were decoded apart and meet at `seam`.
    void join(const Track<T>& track, Index seam) noexcept {
        constexpr Index run_up = 64, least_history = 128;
        const Index at = seam + run_up;
        Index known = seam;
        while (known < track.end() && track.decoded(known)) ++known;
        const T jump = (track.value(seam) - track.value(seam - 1)) * track.scale;
        track.set_increment(seam, usable(jump) ? nearest_count(wrap(jump) - jump) : 0);
        if (known >= at + least_history && track.decoded(seam - 1)) {
            settled_ = unsure_from_ = seam;
            work_back(track, track.begin(), at, known, nullptr);
            return;
        }
        const bool held = (track.any_flags(seam - 1, seam + 1) & flag::kHeld) != 0;
        track.flags_at(seam) |= held ? flag::kBreak : flag::kMaySlip;
        if ((track.flags_at(seam) & flag::kUntrusted) == 0) track.flags_at(seam) |= flag::kDoubt;
    }

    /// Samples before this have increments and flags, though the last may yet be revised.
    [[nodiscard]] Index settled() const noexcept { return settled_; }
    [[nodiscard]] Fit fit() const noexcept { return Fit(forward_.fit()) += backward_.fit(); }
    /// Null until something is decoded.
    [[nodiscard]] const Model* model() const noexcept { return has_model_ ? &model_ : nullptr; }

  private:
    void follow(const Track<T>& track, bool complete) noexcept {
        locked_ = forward_.run(track, complete);
        unsure_from_ = settled_ = forward_.position();
        model_ = forward_.model();
        if (!locked_) lose();
    }

    void lose() noexcept {
        locked_ = false;
        next_try_ = std::max(next_try_, settled_);
        gap_start_ = next_try_;
    }

    void try_lock(const Track<T>& track, Index floor, bool complete) noexcept {
        const Index at = next_try_;
        if (!track.present(at)) {
            ++next_try_;
            return;
        }
        // Windows are tried close together at first, and further apart as a gap drags on.
        next_try_ = at + std::clamp<Index>((at - gap_start_) / 4, 48, 256);
        const Seed<T>* const seed = cold_start_.find(track, at, at - last_try_, model());
        last_try_ = at;
        if (seed == nullptr) return;

        // Tracking starts in the middle of the seed and goes both ways, which tests all of it.
        const Index middle = seed->first + std::min<Index>(seed->size() / 2, 96);
        forward_.start(seed->first, middle, seed->last, seed->opening());
        locked_ = forward_.run(track, complete);
        const Index stop = forward_.position();
        if (stop < std::min(middle + 32, track.end())) {
            locked_ = false;
            return;
        }
        const bool certain = remove_patterns(track, seed->first + 1, stop) && !seed->ambiguous;
        model_ = forward_.model();
        has_model_ = true;
        const auto [start, agreed] = work_back(track, floor, middle, stop, seed->opening());
        settled_ = unsure_from_ = stop;
        if (!certain && !agreed) {
            track.add_flags(start, stop, flag::kDoubt);
            unsure_from_ = start;
            if (!complete) locked_ = false;
        }
        if (!locked_) return lose();
        forward_.start(start, stop, stop, seed->opening());  // relearn, with the patterns gone
    }

    struct Meeting {
        Index start;  ///< the first sample of the new run
        bool agreed;  ///< with the run before, so the two are one
    };

    /// Decodes backwards from `at`, given [at, known), and links the result to what came before.
    /// An unsure run before it is decoded again; a sure one is only overlapped.
    Meeting work_back(const Track<T>& track, Index floor, Index at, Index known,
                      const Model* opening) noexcept {
        const Index sure_until = std::max(unsure_from_, floor);
        const Overlap<T> overlap(track, floor, sure_until);
        backward_.start(-known, -at, -at, opening);
        backward_.run(track.mirrored().until(-overlap.first()), true);
        if (overlap.reconcile(-backward_.position())) return {sure_until, true};
        const Index start = std::max(-backward_.position(), sure_until);
        if (start == track.begin()) {
            track.set_increment(start, 0);
            return {start, false};
        }

        if (start >= settled_) {
            fall_back(track, settled_, start, true);
        } else {
            track.add_flags(sure_until, start + 1, flag::kDoubt);
            track.flags_at(start) |= flag::kMaySlip;
        }
        if (start > -backward_.position()) doubt_until_explained(track, start, at);
        // Beside a fast signal, the nearest count is no guide to the level.
        constexpr Index glance = 64;
        if (track.outruns_unwrap(start + 1, std::min(start + glance, known)))
            track.flags_at(start) |= flag::kBreak;
        return {start, false};
    }

    /// The backward pass ran into the earlier run and disagreed with it. If it has passed a
    /// doubtful place, it most likely went wrong there.
    static void doubt_until_explained(const Track<T>& track, Index start, Index limit) noexcept {
        constexpr Index least = 32, most = 512;
        Index stop = std::min(limit, start + most);
        while (stop > start + least && (track.flags_at(stop - 1) & flag::kUntrusted) == 0) --stop;
        track.add_flags(start, stop, flag::kDoubt);
    }

    Tools<T> tools_;
    Tracker<T> forward_, backward_;
    ColdStart<T> cold_start_;
    Model model_;
    Index settled_, next_try_, last_try_, unsure_from_, gap_start_;
    bool locked_ = false, has_model_ = false;
};

}  // namespace unmod::detail
