// The life of a decoding: acquire a lock, track until it is lost, acquire again, and work back to
// meet what came before. `unfold` shows it a whole piece at once, and `Stream` a little at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <utility>

#include "unmod/detail/acquire/acquisition.hpp"
#include "unmod/detail/acquire/short_record.hpp"
#include "unmod/detail/receiver/overlap.hpp"

namespace unmod::detail {

template <class T>
class Receiver {
  public:
    /// Its memory ends in scratch, which holds nothing between calls. A caller may ask for that to
    /// be `least_scratch` at least, and borrow it.
    static constexpr std::size_t bytes(std::size_t paths, std::size_t least_scratch = 0) noexcept {
        return bytes_for<Receiver>(1) + 2 * Learner<T>::bytes() +
               std::max(Decoders<T>::bytes(paths), least_scratch);
    }

    /// Makes one in `bytes(settings.paths)` of the arena, to start at sample `start`.
    static Receiver& make(const UnfoldSettings& settings, Index start, Arena arena,
                          const Kernels<T>& kernels, Interrupt interrupt) noexcept {
        void* const place = arena.take<Receiver>(1);
        return *new (place) Receiver(settings, start, arena, kernels, interrupt);
    }

    Receiver(const Receiver&) = delete;
    Receiver& operator=(const Receiver&) = delete;

    /// Decodes what it can. On return, every sample before `settled()` has an increment and flags,
    /// and on an incomplete track no more than `tuning::kHorizon` lack them.
    void advance(const Track<T>& track, bool complete) noexcept {
        if (complete) acquisition_.expect(track.last - track.first);
        while (!decoders_.interrupt.pending()) {
            if (locked_) follow(track, complete);
            if (locked_ || next_try_ + (complete ? 1 : tuning::kHorizon) > track.end()) break;
            acquire(track, complete);
        }
        const Index given_up = std::min(next_try_, track.end());
        if (locked_ || settled_ >= given_up || decoders_.interrupt.pending()) return;
        stand_in(track, settled_, given_up, given_up);
        settled_ = given_up;
    }

    /// Takes up the lock that the samples before `at` hold, to carry it on with an `Overlap`. Null
    /// if they hold none.
    Lock<T>* resume(const Track<T>& track, Index at) noexcept {
        const Index known = track.decoded_since(track.begin(), at);
        if (at - known < tuning::kShortWindow / 2) return nullptr;
        forward_.start(track, known, at, at, nullptr, (track.flags_at(at - 1) & flag::kOpen) == 0);
        return &forward_;
    }

    /// For a complete track that is decoded, and perhaps too short to have learned from.
    void review_whole(const Track<T>& track, Hints hints) noexcept {
        if (track.last - track.first <= to_index(LatticeSolver::kMostDimensions) + 1)
            ShortRecord<T>::improve(track, hints.edge, referee(), decoders_.lattice);
    }

    /// Samples before this have increments and flags, though any may yet be revised.
    [[nodiscard]] Index settled() const noexcept { return settled_; }
    [[nodiscard]] Fit fit() const noexcept {
        return Fit(forward_.tracker().fit()) += backward_.tracker().fit();
    }
    [[nodiscard]] SignalModel<T> referee() const noexcept { return forward_.tracker().referee(); }
    [[nodiscard]] Arena scratch() const noexcept { return scratch_; }

    /// Null until something is decoded.
    [[nodiscard]] const Model* model() const noexcept { return has_model_ ? &model_ : nullptr; }

  private:
    Receiver(const UnfoldSettings& settings, Index start, Arena& arena, const Kernels<T>& kernels,
             Interrupt interrupt) noexcept
        : scratch_(past_learners(arena)),
          settled_(start),
          next_try_(start),
          last_try_(start),
          gap_start_(start),
          decoders_(settings.paths, scratch_, kernels, interrupt),
          forward_(Hints(settings), decoders_, arena),
          backward_(Hints(settings), decoders_, arena),
          acquisition_(Hints(settings), settings.paths, decoders_) {}

    static Arena past_learners(Arena arena) noexcept {
        arena.take<unsigned char>(2 * Learner<T>::bytes());
        return arena;
    }

    void follow(const Track<T>& track, bool complete) noexcept {
        locked_ = forward_.run(track, track.end(), complete);
        forward_.check(track, forward_.position());
        settle();
    }

    void settle() noexcept {
        settled_ = forward_.position();
        model_ = forward_.tracker().model();
        has_model_ = true;
        if (!locked_) gap_start_ = next_try_ = std::max(next_try_, settled_);
    }

    void acquire(const Track<T>& track, bool complete) noexcept {
        // Tries lie close together at first, and further apart as a gap drags on.

        const Index at = next_try_;
        const bool present = track.present(at);
        next_try_ += present ? std::clamp((at - gap_start_) / 4, tuning::kClosestTries,
                                          tuning::kFurthestTries)
                             : 1;
        const Seed<T>* const seed =
            present ? acquisition_.find(track, at, at - std::exchange(last_try_, at)) : nullptr;
        if (seed == nullptr) return;

        // Tracking starts in the middle of the seed and goes both ways, which tests all of it.
        const Index middle = seed->first + std::min(seed->size() / 2, tuning::kEnoughToTell);

        forward_.start(track, seed->first, middle,
                       std::min(seed->last, seed->first + tuning::kLongSeed), seed->opening(),
                       false);
        const bool held = forward_.run(track, middle + tuning::kHorizon, complete);
        const Index stop = forward_.position();
        if (stop < std::min(middle + tuning::kRewind, track.end())) return;
        forward_.check(track, stop);
        const Index start = work_back(track, middle, stop, seed->opening());
        locked_ = held;
        settle();
        if (locked_) forward_.start(track, start, stop, stop, seed->opening(), forward_.settled());
    }

    /// Decodes backwards from `at`, given [at, known). Returns where the run now starts.
    Index work_back(const Track<T>& track, Index at, Index known, const Model* opening) noexcept {
        // Unsure counts are decoded again, but only so far back, which keeps the time linear.

        Track<T> decoded = track;
        decoded.last = known;
        stand_in(decoded, settled_, at, known);

        const Track<T> mirrored = decoded.mirrored();
        const bool one_stretch = (track.any_flags(at, known) & flag::kAmbiguous) == 0;
        backward_.start(mirrored, -known, -at, -at, opening, one_stretch && forward_.settled());
        Overlap<T> overlap(backward_);
        overlap.run(mirrored, tuning::kLongWindow - std::min(gap_start_, settled_), true);
        return -overlap.stop();
    }

    Arena scratch_;
    Model model_;
    Index settled_, next_try_, last_try_, gap_start_;
    bool locked_ = false, has_model_ = false;
    Decoders<T> decoders_;
    Lock<T> forward_, backward_;
    Acquisition<T> acquisition_;
};

}  // namespace unmod::detail
