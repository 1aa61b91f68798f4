// Follows a signal from samples already decoded: one path while that is comfortable, and the beam
// wherever it is not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/context.hpp"
#include "unmod/detail/search/beam.hpp"
#include "unmod/detail/search/models.hpp"
#include "unmod/detail/search/one_path.hpp"
#include "unmod/detail/search/sprinter.hpp"

namespace unmod::detail {

/// More missing samples in a row than this end a run.
inline constexpr Index kLongestBridge = 16;

/// How well the decoded samples were predicted.
struct Fit {
    double energy = 0;
    double count = 0;

    Fit& operator+=(const Fit& other) noexcept {
        energy += other.energy;
        count += other.count;
        return *this;
    }
};

/// The parts that every tracker and the cold start take turns with.
template <class T>
struct Tools {
    static constexpr std::size_t bytes(std::size_t paths) noexcept { return Beam<T>::bytes(paths); }

    Tools(std::size_t paths, Arena& arena, const Kernels<T>& table) noexcept
        : sprinter(table), kernels(table), beam(paths, arena, table), path(table) {}

    Sprinter<T> sprinter;
    const Kernels<T>& kernels;
    Beam<T> beam;
    OnePath<T> path;
    Decoding<T> best;
    Interrupt interrupt;
};

template <class T>
class Tracker {
  public:
    /// A search looks this far past the samples that it settles, and settles as many.
    static constexpr Index kLookahead = 64;
    /// The furthest that a loss of the signal reaches back from where it is noticed.
    static constexpr Index kLongestRecall = 384;

    Tracker(Hints hints, Tools<T>& tools, Arena& arena) noexcept
        : tools_(tools), models_(hints, arena, tools.kernels) {}

    /// Starts at `at`. Samples [known, taught) are decoded; those past `at` only teach the models.
    void start(Index known, Index at, Index taught, const Model* opening) noexcept {
        known_ = known;
        origin_ = position_ = checked_ = at;
        taught_ = taught;
        calm_ = 0;
        calm_to_sprint_ = kFirstSprint;
        suspect_ = troubled_ = false;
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
            if (troubled_ || !coast(track, complete)) {
                if (position_ - before >= kFreshModels) continue;
                if (!search(track)) return false;
            }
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
    static constexpr Index kCourseBlock = 128;
    /// A decoding must beat uniform noise by this much a sample, which takes a margin of 2.3.
    static constexpr float kToll = 0.1F;

    [[nodiscard]] double guard() const noexcept {
        return std::clamp(7 * std::sqrt(models_.lead_variance()), 0.15, 0.3);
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
        track.read_differences(from - to_index(model.order), to_index(model.order), path.start_warm());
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
            fit_ += {static_cast<double>(tools_.kernels.dot(path.errors(), path.errors(), good)), static_cast<double>(good)};
            at += to_index(good);
        }
        position_ = calm && complete && at == track.end() ? at : std::max(from, at - kRewind);
        calm_ = calm ? calm_ + position_ - from : 0;
        troubled_ = !calm;
        return calm;
    }

    /// The models are refitted between coasts: seldom if errors are far below the guard.
    [[nodiscard]] Index coast_length() const noexcept {
        if (suspect_) return kCourseBlock;
        const bool easy = models_.lead_variance() < square(0.04);
        return std::clamp<Index>(std::max<Index>(calm_, easy ? 1024 : 0), 256, 2048);
    }

    static void store(const Track<T>& track, Index at, std::size_t count, const T* jumps, const T* differences) noexcept {
        std::int32_t increments[OnePath<T>::kBlock];
        for (std::size_t n = 0; n < count; ++n) {
            increments[n] = static_cast<std::int32_t>(Simd<T, 1, Portable>::round(differences[n] - jumps[n]));
        }
        if (track.reversed) {
            for (std::size_t n = 0; n < count; ++n) track.set_increment(at + to_index(n), increments[n]);
        } else {
            std::copy_n(increments, count, track.increments + track.slot(at));
        }
        track.set_flags(at, at + to_index(count), 0);
    }

    /// After a calm spell, risks a stretch in proportion to it. Each failure doubles the spell that
    /// is asked for, so wasted work stays a small share.
    bool try_sprint(const Track<T>& track) noexcept {
        constexpr Index daring = 256;
        constexpr double largest_deviation = 0.065;
        const Index room = track.end() - position_;
        if (track.reversed || calm_ < calm_to_sprint_ || room < Sprinter<T>::kShortest ||
            models_.lead_variance() > square(largest_deviation)) {
            return false;
        }
        const Index from = position_;
        const Index length = std::min(room, std::max(Sprinter<T>::kShortest, sprint_failed_ ? 4 * calm_ : daring * calm_));
        const auto result = tools_.sprinter.run(track, from, length, models_.long_term(), std::max(guard(), 0.25));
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
        const Index stop = before_long_gap(track, std::min(track.end(), position_ + 2 * kLookahead));
        if (stop == position_) return false;
        const bool last = stop - position_ < 2 * kLookahead || stop == track.end();
        const Experts<T>& learned = models_.experts(track);
        Verdict verdict = attempt(track, stop, last, learned, false);
        Decoding<T>& best = tools_.best = *verdict.decoding;
        const auto second_try = [&](const Experts<T>& experts) {
            const Verdict other = attempt(track, stop, last, experts, true);
            if (other.decoding->cost > best.cost) return;
            verdict = other;
            best = *other.decoding;
        };
        if (!verdict.clean && tools_.beam.crowded()) second_try(learned);
        if (!verdict.clean) second_try(models_.band_experts());

        best.commit(track, verdict.count);
        note(track, best, verdict.count);
        position_ += to_index(verdict.count);
        if (verdict.lost) doubt_end(track);
        return !verdict.lost;
    }

    struct Verdict {
        const Decoding<T>* decoding;
        std::size_t count;  ///< of its steps, that are to be kept
        bool lost;
        bool clean;  ///< nothing in those steps is in doubt
    };

    Verdict attempt(const Track<T>& track, Index stop, bool last, const Experts<T>& experts, bool wide) noexcept {
        tools_.beam.start_warm(track, known_, position_, experts, wide);
        for (Index n = position_; n < stop; ++n) tools_.beam.step(experts);
        return judge(decide(track), last);
    }

    /// Where a signal has never outrun numpy.unwrap, or never folded, a close call goes that way.
    Decoding<T>& decide(const Track<T>& track) noexcept {
        constexpr float favour = 30;
        constexpr Index memory = 512;
        const Index from = std::max(known_ + 1, position_ - memory);
        Index n = from;
        while (n < position_ && track.increment(n) == 0) ++n;
        return tools_.beam.decide(n == position_ ? favour : 1, track.outruns_unwrap(from, position_) ? 1 : favour);
    }

    /// The running cost falls while the signal is held. A steep or a long climb is doubted, and
    /// one that does not end is a loss.
    static Verdict judge(Decoding<T>& decoding, bool last) noexcept {
        constexpr float doubtful_climb = 10, outlier_cost = 1;
        constexpr std::size_t lookahead = to_size(kLookahead);
        const auto doubt = [&](std::size_t from, std::size_t to) {
            for (std::size_t j = from; j < to; ++j) decoding.steps[j].doubt = true;
        };
        float height = 0, peak = 0;
        std::size_t valley = 0, summit = 0;
        for (std::size_t i = 0; i < decoding.length; ++i) {
            const auto& step = decoding.steps[i];
            height += step.missing ? std::min(step.cost, outlier_cost) : step.cost + kToll;
            if (height > peak) {
                peak = height;
                summit = i + 1;
            }
            if (height > 0) continue;
            if (peak > doubtful_climb) doubt(valley, summit);
            height = peak = 0;
            valley = i + 1;
        }
        const bool stalled = decoding.length - valley > lookahead;
        if (stalled || (last && peak > doubtful_climb / 2)) doubt(valley, decoding.length);
        const bool lost = stalled && height > doubtful_climb;
        const std::size_t count = lost ? valley : (last ? decoding.length : lookahead);
        const auto troubled = [](const auto& step) { return step.doubt || (step.missing && step.cost > 0); };
        return {&decoding, count, lost, !lost && std::none_of(decoding.steps, decoding.steps + count, troubled)};
    }

    void note(const Track<T>& track, const Decoding<T>& decoding, std::size_t count) noexcept {
        const Index stop = position_ + to_index(count);
        troubled_ = false;
        suspect_ = true;
        last_search_ = stop;
        bool marked = false;
        for (std::size_t i = 0; i < count; ++i) {
            const auto& step = decoding.steps[i];
            if (!step.missing) fit_ += {static_cast<double>(square(step.error)), 1};
            if (!step.doubt || marked) continue;
            marked = true;
            if (track.outruns_unwrap(position_, stop)) track.flags_at(position_ + to_index(i)) |= flag::kMaySlip;
        }
    }

    /// The last decisions before a loss were made with nothing sound ahead of them.
    void doubt_end(const Track<T>& track) const noexcept {
        constexpr Index caution = 12;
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

    /// A slip can leave the path on a ramp, which predicts as well as the truth and runs away. It
    /// shows as a drift far beyond any before the search.
    bool holds_course(const Track<T>& track) noexcept {
        if (!suspect_ || position_ - checked_ < kCourseBlock) return true;
        checked_ = position_;
        suspect_ = position_ - last_search_ < kCourseBlock;
        const auto drift = [&](Index stop) { return std::abs(track.rise(stop - kCourseBlock, stop)); };
        constexpr Index tolerated = kCourseBlock * 6 / 10, memory = 1024;
        if (drift(position_) < tolerated) return true;
        Index usual = -1;
        for (Index stop = position_ - 2 * kCourseBlock; stop > std::max(known_ + kCourseBlock, position_ - memory); stop -= kCourseBlock / 4) {
            usual = std::max(usual, drift(stop));
        }
        if (usual < 0 || drift(position_) < tolerated + 3 * usual) return true;

        // Go back to the first doubt or spoiled sample that could be the cause.
        const Index earliest = std::max(origin_, position_ - 2 * kCourseBlock);
        Index cause = earliest;
        while (cause < position_ && (track.flags_at(cause) & flag::kUntrusted) == 0) ++cause;
        position_ = cause < position_ - kCourseBlock / 2 ? cause : earliest;
        doubt_end(track);
        return false;
    }

    Tools<T>& tools_;
    Models<T> models_;
    Fit fit_;
    Index known_ = 0, origin_ = 0, position_ = 0, taught_ = 0;
    Index calm_ = 0, calm_to_sprint_ = kFirstSprint;  ///< samples without a large error
    Index checked_ = 0, last_search_ = 0;
    bool troubled_ = false;  ///< the last coast ended on a large error
    bool suspect_ = false;   ///< the course has not been checked since the last search
    bool sprint_failed_ = false;
};

}  // namespace unmod::detail
