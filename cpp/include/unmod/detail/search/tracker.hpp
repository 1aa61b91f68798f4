// Follows a signal from samples already decoded: one path while that is comfortable, and the beam
// wherever it is not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/search/course.hpp"
#include "unmod/detail/search/episode.hpp"

namespace unmod::detail {

/// More missing samples in a row than this end a run.
inline constexpr Index kLongestBridge = 16;

template <class T>
class Tracker {
  public:
    Tracker(Hints hints, Tools<T>& tools, Arena& arena) noexcept
        : tools_(tools), models_(hints, arena, tools.kernels) {}

    /// Starts at `at`. Samples [known, taught) are decoded; those past `at` only teach the models.
    void start(Index known, Index at, Index taught, const Model* opening) noexcept {
        known_ = known;
        origin_ = position_ = at;
        course_.start(at);
        taught_ = taught;
        calm_ = 0;
        calm_to_sprint_ = kFirstSprint;
        troubled_ = false;
        models_.reset(opening);
    }

    /// Decodes as far as it can. Unless the track is `complete`, it stops short of the end, to go
    /// on when there is more. Returns false if it lost the signal, at `position()`.
    bool run(const Track<T>& track, bool complete) noexcept {
        const Index reserve = complete ? 1 : 2 * kLookahead + kLongestBridge;
        while (position_ + reserve <= track.end() && !tools_.interrupt.pending()) {
            known_ = std::max(known_, track.begin());
            models_.update(track, known_, std::max(position_, taught_));
            const Index before = position_;
            const bool needs_search = troubled_ || !coast(track, complete);
            // After a long coast, the search waits one turn for fresh models.
            if (needs_search && position_ - before < kFreshModels && !search(track)) return false;
            if (!holds_course(track)) return false;
        }
        return true;
    }

    [[nodiscard]] Index position() const noexcept { return position_; }
    [[nodiscard]] const Model& model() const noexcept { return models_.long_term(); }
    [[nodiscard]] const Fit& fit() const noexcept { return fit_; }

  private:
    /// A slip can pass for a small error, but the errors after it do not stay small for this long.
    static constexpr Index kRewind = 32;
    static constexpr Index kFreshModels = 32;
    static constexpr Index kFirstSprint = 1024;

    /// The error that wakes the beam: rare in a steady signal, and small enough to catch a splice.
    [[nodiscard]] double guard() const noexcept {
        constexpr double deviations = 4.6;
        return std::clamp(deviations * std::sqrt(models_.usual_variance()), 0.1, 0.3);
    }

    /// Decodes on one path. Returns false if it met a large error, and stopped short of it.
    bool coast(const Track<T>& track, bool complete) noexcept {
        if (try_sprint(track)) return true;
        constexpr Index block = to_index(OnePath<T>::kBlock);
        const Index from = position_;
        const Index stop = std::min(track.end(), from + kRewind + coast_length());
        Model model = models_.lead();
        model.order = std::min(model.order, to_size(from - known_ - 1));
        OnePath<T>& path = tools_.path;
        path.use(model, guard());
        track.read_differences(from - to_index(model.order), to_index(model.order),
                               path.start_warm());
        bool calm = true;
        Index at = from;
        while (calm && at < stop) {
            T jumps[block];
            const Index count = std::min(block, stop - at);
            track.read_jumps(at, count, jumps);
            if (at == from) jumps[0] = (track.sample(at) - track.value(at - 1)) * track.scale;
            const std::size_t good = path.advance(jumps, to_size(count));
            calm = good == to_size(count);
            // What the models were taught from stays as it is, unless it can be replaced whole.
            if (!calm && at < taught_) break;
            store(track, at, good, jumps, path.differences());
            fit_ += {static_cast<double>(tools_.kernels.dot(path.errors(), path.errors(), good)),
                     static_cast<double>(good)};
            at += to_index(good);
        }
        position_ = calm && complete && at == track.end() ? at : std::max(from, at - kRewind);
        calm_ = calm ? calm_ + position_ - from : 0;
        troubled_ = !calm;
        return calm;
    }

    /// The models are refitted between coasts: seldom if errors are far below the guard.
    [[nodiscard]] Index coast_length() const noexcept {
        if (course_.watching()) return 2 * Course<T>::kBlock;
        const bool easy = models_.lead_variance() < square(0.04);
        return std::clamp<Index>(std::max<Index>(calm_, easy ? 1024 : 0), 256, 2048);
    }

    static void store(const Track<T>& track, Index at, std::size_t count, const T* jumps,
                      const T* differences) noexcept {
        std::int32_t increments[OnePath<T>::kBlock];
        for (std::size_t n = 0; n < count; ++n) {
            increments[n] =
                static_cast<std::int32_t>(Simd<T, 1, Portable>::round(differences[n] - jumps[n]));
        }
        if (track.reversed) {
            for (std::size_t n = 0; n < count; ++n)
                track.set_increment(at + to_index(n), increments[n]);
        } else {
            std::copy_n(increments, count, track.increments + track.slot(at));
        }
        track.set_flags(at, at + to_index(count), 0);
    }

    /// After a calm spell, risks a stretch in proportion to it. Each failure doubles the spell that
    /// is asked for, so wasted work stays a small share.
    bool try_sprint(const Track<T>& track) noexcept {
        constexpr Index daring = 256, longest = 1 << 18;
        constexpr double largest_deviation = 0.065;
        const Index room = track.end() - position_;
        if (track.reversed || calm_ < calm_to_sprint_ || room < Sprinter<T>::kShortest ||
            !models_.steady() || models_.usual_variance() > square(largest_deviation)) {
            return false;
        }
        const Index from = position_;
        const Index wanted = (sprint_failed_ ? 16 : daring) * calm_;
        const Index length = std::min(room, std::clamp(wanted, Sprinter<T>::kShortest, longest));
        const auto result = tools_.sprinter.run(track, from, length, models_.long_term(), guard());
        track.set_flags(from, result.stop, 0);
        fit_ += {result.energy, static_cast<double>(result.stop - from)};
        position_ = std::max(from, result.stop - kRewind);
        calm_ = result.complete ? calm_ + position_ - from : 0;
        sprint_failed_ = sprint_failed_ || !result.complete;
        if (position_ - from < Sprinter<T>::kShortest / 2) calm_to_sprint_ *= 2;
        return position_ > from;
    }

    /// One episode of beam search. Returns false if the signal is lost.
    bool search(const Track<T>& track) noexcept {
        const Index stop =
            before_long_gap(track, std::min(track.end(), position_ + 2 * kLookahead));
        if (stop == position_) return false;
        const Verdict<T> verdict =
            Episode<T>(track, known_, position_, stop, models_, tools_).run();
        verdict.decoding->commit(track, verdict.count);
        note(track, *verdict.decoding, verdict.count);
        position_ += to_index(verdict.count);
        if (verdict.lost) doubt_end(track);
        return !verdict.lost;
    }

    void note(const Track<T>& track, const Decoding<T>& decoding, std::size_t count) noexcept {
        const Index stop = position_ + to_index(count);
        troubled_ = false;
        course_.searched_until(stop);
        bool marked = false;
        for (std::size_t i = 0; i < count; ++i) {
            const auto& step = decoding.steps[i];
            if (!step.missing) fit_ += {static_cast<double>(square(step.error)), 1};
            if (!step.doubt || marked) continue;
            marked = true;
            if (track.outruns_unwrap(position_, stop))
                track.flags_at(position_ + to_index(i)) |= flag::kMaySlip;
        }
    }

    /// The last decisions before a loss were made with nothing sound ahead of them.
    void doubt_end(const Track<T>& track) const noexcept {
        const Index caution = models_.lead_variance() > square(0.12) ? 40 : 12;
        track.add_flags(std::max(origin_, position_ - caution), position_, flag::kDoubt);
    }

    [[nodiscard]] Index before_long_gap(const Track<T>& track, Index stop) const noexcept {
        Index gap = position_;
        for (Index n = position_; n < track.end() && gap < stop; ++n) {
            if (track.present(n)) gap = n + 1;
            if (n - gap >= kLongestBridge) return gap;
        }
        return stop;
    }

    bool holds_course(const Track<T>& track) noexcept {
        const Index sound = course_.check(track, known_, position_);
        if (sound == position_) return true;
        position_ = sound;
        doubt_end(track);
        return false;
    }

    Tools<T>& tools_;
    Models<T> models_;
    Course<T> course_;
    Fit fit_;
    Index known_ = 0, origin_ = 0, position_ = 0, taught_ = 0;
    Index calm_ = 0, calm_to_sprint_ = kFirstSprint;  ///< samples without a large error
    bool troubled_ = false;                           ///< the last coast ended on a large error
    bool sprint_failed_ = false;
};

}  // namespace unmod::detail
