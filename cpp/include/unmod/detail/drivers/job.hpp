// One record on its way through `unfold`, cut into pieces that threads can share.
//
// The cuts depend on the length alone, so the result does not depend on who does the work. The
// output arrays double as the track, so memory does not grow with the record.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>

#include "unmod/detail/assemble/anchor.hpp"
#include "unmod/detail/assemble/conventions.hpp"
#include "unmod/detail/assemble/levels.hpp"
#include "unmod/detail/assemble/mender.hpp"
#include "unmod/detail/assemble/output.hpp"
#include "unmod/detail/assemble/slope.hpp"
#include "unmod/detail/assemble/survey.hpp"
#include "unmod/detail/executor.hpp"
#include "unmod/detail/receiver/receiver.hpp"

namespace unmod::detail {

/// Is told of each stretch, for a caller whose record is one block of a longer one.
struct RunListener {
    void (*take)(void* user, const Stretch& run) noexcept = nullptr;
    void* user = nullptr;
};

/// The search leaves a judged track in the output arrays, and the signal's figures in the report.
/// Delivery judges it again, and turns it into the result. A caller that runs them apart may mend
/// the track between. Decoding stops short of the judge, whose training reads it.
enum class Passes : std::uint8_t { both, search, delivery, decoding };

template <class T>
struct JobOptions {
    Passes passes = Passes::both;
    const SideInformation<T>* side = nullptr;
    RunListener listener = {};
    /// Room for the fills, if the output's signal cannot hold them since it holds the samples.
    T* fills = nullptr;
    bool remainder = false;  ///< as in `Track`
    /// Room for the increments as bytes. With it, the output's counts are left as `Increments` that
    /// sum to them.
    std::int8_t* bytes = nullptr;
    bool keeps_increments = false;  ///< levels may then move only across gaps
};

template <class T>
class UnfoldJob {
  public:
    /// An even number, so that two threads share them evenly. Each needs a start of its own,
    /// which takes as long as 200,000 easy samples.
    static constexpr std::size_t count_pieces(std::size_t length) noexcept {
        constexpr std::size_t longest_whole = std::size_t{1} << 19,
                              longest_pair = std::size_t{1} << 21;
        if (length <= longest_whole) return length == 0 ? 0 : 1;
        return 2 * ((length - 1) / longest_pair + 1);
    }
    /// Shared by all who work on the record. Little of it is touched unless runs are many.
    static constexpr std::size_t shared_bytes(std::size_t length) noexcept {
        const std::size_t pieces = count_pieces(length);
        return kAlignment + bytes_for<Piece>(pieces) +
               bytes_for<Stretch>(pieces * stretch_room(piece_length(length)));
    }
    /// For each thread.
    static constexpr std::size_t private_bytes(std::size_t paths) noexcept {
        return kAlignment + std::max(Receiver<T>::bytes(paths), Mender<T>::bytes(paths));
    }
    /// The most samples that a worker is asked for at once.
    static constexpr std::size_t longest_read(std::size_t length) noexcept {
        return piece_length(length) + 2 * to_size(kSeamReach);
    }

    UnfoldJob(const UnfoldSettings& settings, const JobOptions<T>& options, std::size_t length,
              Output<T> output, Workspace shared, const Kernels<T>& kernels) noexcept
        : settings_(settings),
          options_(options),
          kernels_(kernels),
          output_(output),
          length_(length),
          count_(count_pieces(length)),
          room_(stretch_room(piece_length(length))) {
        Arena arena(shared);
        pieces_ = arena.take<Piece>(count_);
        stretches_ = arena.take<Stretch>(count_ * room_);
        for (std::size_t i = 0; i < count_; ++i) new (pieces_ + i) Piece();
    }

    Status run(Executor<T> executor, UnfoldReport& report) noexcept {
        if (options_.passes != Passes::delivery) {
            if (!run_each<&UnfoldJob::decode>(executor, count_, this) ||
                (count_ > 1 && !run_each<&UnfoldJob::join>(executor, 1, this)))
                return Status::interrupted;
            if (options_.side == nullptr) choose_slopes(counts_of({0, to_index(length_)}));
            describe_signal(report);
        }
        if (options_.passes == Passes::decoding) return Status::ok;
        if (count_ > 1 && !run_each<&UnfoldJob::judge_seams>(executor, 1, this))
            return Status::interrupted;
        if (!run_each<&UnfoldJob::survey>(executor, count_, this)) return Status::interrupted;
        if (options_.passes == Passes::search) return Status::ok;
        const List list{*this};

        levelling_ = choose_levels(list);
        if (!run_each<&UnfoldJob::mend>(executor, count_, this)) return Status::interrupted;
        apply_anchor(list, settings_.anchor);
        const RunListener listener = options_.listener;
        for (std::size_t index = 0; listener.take != nullptr && index < list.end();
             index = list.after(index))
            listener.take(listener.user, list[index]);
        if (!run_each<&UnfoldJob::write>(executor, count_, this)) return Status::interrupted;
        if (options_.bytes != nullptr) link_increments(list);
        return finish(report);
    }

  private:
    struct Piece {
        std::size_t stretches = 0;
        Fit fit;
        BandModel band;
        Tally tally;
        bool joined = false;  ///< to the piece before
    };

    /// Enough to learn the models from, on either side.
    static constexpr Index kSeamReach = tuning::kLongWindow;

    /// The judge looks this far, so what lies closer to a seam is judged apart from the pieces.
    static constexpr Index kSeamMargin = 2 * Features::kBlock;

    /// A whole number of the judge's blocks.
    static constexpr std::size_t piece_length(std::size_t length) noexcept {
        constexpr std::size_t block = to_size(Features::kBlock);
        return length == 0 ? 0 : ((length - 1) / count_pieces(length) / block + 1) * block;
    }
    /// Stretches that come thicker than this are listed together.
    static constexpr std::size_t stretch_room(std::size_t length) noexcept {
        return length / 72 + 32;
    }

    [[nodiscard]] Range range(std::size_t piece) const noexcept {
        const std::size_t size = piece_length(length_);
        return {to_index(size * piece), to_index(std::min(length_, size * (piece + 1)))};
    }

    /// A track with no samples.
    [[nodiscard]] Track<T> counts_of(Range part) const noexcept {
        const Output<T> out = output_ + part.first;
        return {nullptr,      Increments{output_.folds, options_.bytes} + part.first,
                out.trusted,  options_.fills != nullptr ? options_.fills + part.first : out.signal,
                part.first,   part.last,
                &kernels_,    static_cast<T>(0.5 / settings_.threshold),
                false,        options_.remainder,
                options_.side};
    }

    [[nodiscard]] Track<T> track_of(Range part, const Worker<T>& worker) const noexcept {
        Track<T> track = counts_of(part);
        track.samples = worker.read(part);
        return track;
    }

    [[nodiscard]] Receiver<T>& make_receiver(Index start, const Worker<T>& worker) const noexcept {
        return Receiver<T>::make(settings_, start, Arena(worker.memory), kernels_,
                                 worker.interrupt);
    }

    void decode(std::size_t piece, const Worker<T>& worker) noexcept {
        const Track<T> track = track_of(range(piece), worker);
        Receiver<T>& receiver = make_receiver(track.first, worker);
        receiver.advance(track, true);
        if (worker.interrupt.pending()) return;
        Backoff backoff;
        Conventions<T>(track, receiver.referee()).apply(track.first, track.last, backoff);
        receiver.review_whole(track, Hints(settings_));
        pieces_[piece].fit = receiver.fit();
        pieces_[piece].band = learned_band(receiver.model());
    }

    /// Carries each lock across its seam: forwards through the record, then backwards. A piece that
    /// found no start of its own is decoded here, so this is one task.
    void join(std::size_t /*task*/, const Worker<T>& worker) noexcept {
        for (std::size_t i = 1; i < count_; ++i) {
            const Index seam = range(i).first;
            link_seam(track_of({seam - kSeamReach, seam + kSeamReach}, worker), seam);
            carry(i, false, worker);
        }
        for (std::size_t i = count_ - 1; i > 0; --i) {
            if (!pieces_[i].joined) carry(i, true, worker);
        }
    }

    /// The link that stands if no lock can be carried across.
    void link_seam(const Track<T>& track, Index seam) const noexcept {
        constexpr Index reach = 128;
        Index from = seam, to = seam;
        while (from > seam - reach && track.undecoded(from - 1)) --from;
        while (to < seam + reach && track.undecoded(to)) ++to;
        stand_in(track, from, to, track.end());
        if (from == to) track.add_flags(seam - 1, seam + 1, flag::kAmbiguous);
    }

    /// Across the seam before `piece`.
    void carry(std::size_t piece, bool backwards, const Worker<T>& worker) noexcept {
        // The last decisions before a seam had nothing ahead of them.
        const Index seam = range(piece).first, at = (backwards ? -seam : seam) - tuning::kRewind;
        const auto view = [&](Range part) {
            const Track<T> track = track_of(part, worker);
            return backwards ? track.mirrored() : track;
        };
        Track<T> track = view({seam - kSeamReach, seam + kSeamReach});
        Receiver<T>& receiver = make_receiver(at, worker);
        Lock<T>* const lock = receiver.resume(track, at);
        if (lock == nullptr) return;
        Overlap<T> overlap(*lock, options_.side == nullptr);
        auto end = overlap.run(track, track.end(), false);
        if (end == Overlap<T>::End::out_of_samples) {
            track = view(backwards ? Range{range(piece - 1).first, seam + kSeamReach}
                                   : Range{seam - kSeamReach, range(piece).last});
            end = overlap.run(track, track.end(), true);
        }
        if (end == Overlap<T>::End::agreed && overlap.slope() != 0) {
            const Track<T> rest = counts_of(range(backwards ? piece - 1 : piece));
            add_slope(backwards ? rest.mirrored() : rest, overlap.stop(), overlap.slope());
        }
        pieces_[piece].joined = end == Overlap<T>::End::agreed || overlap.stop() == track.end();
        pieces_[piece].fit += receiver.fit();
    }

    void judge_seams(std::size_t /*task*/, const Worker<T>& worker) noexcept {
        for (std::size_t i = 1; i < count_; ++i) {
            const Index seam = range(i).first;
            pieces_[i].tally.hazard =
                Judge<T>(track_of({seam - kSeamReach, seam + kSeamReach}, worker))
                    .rule(seam - kSeamMargin, seam + kSeamMargin);
        }
    }

    void survey(std::size_t piece, const Worker<T>& worker) noexcept {
        const Track<T> track = track_of(range(piece), worker);
        pieces_[piece].tally.hazard.slips +=
            Judge<T>(track)
                .rule(track.first + (piece > 0 ? kSeamMargin : 0),
                      track.last - (piece + 1 < count_ ? kSeamMargin : 0))
                .slips;
        if (options_.passes == Passes::search) return;
        const Surveyor<T> surveyor(track);
        std::size_t& count = pieces_[piece].stretches;
        const auto list = [&](const Cut& cut) {
            new (stretches_ + piece * room_ + count++) Stretch(surveyor.survey(cut));
        };
        for (Index first = track.first, from = first; first < track.last;) {
            const Cut found = surveyor.next_break(from, track.last);
            from = found.range.last;
            // Breaks that come too thick, or that may not move the level, stay within a run.
            const bool listed = count + 3 <= stretch_room(to_size(from - track.first)) &&
                                !(options_.keeps_increments && found.chance > 0);
            if (!listed && found.range.size() > 0) continue;
            if (found.range.first > first) list({{first, found.range.first}, true});
            if (found.range.size() > 0) list(found);
            first = from;
        }
    }

    /// Decodes the spells again between their levels, and adds up what an anchor needs.
    void mend(std::size_t piece, const Worker<T>& worker) noexcept {
        Stretch *const first = stretches_ + piece * room_, *const last =
                                                               first + pieces_[piece].stretches;
        const auto is_spell = [](const Stretch& stretch) { return stretch.is_spell(); };
        if (settings_.anchor == Anchor::automatic && std::none_of(first, last, is_spell)) return;
        const Track<T> track = track_of(range(piece), worker);
        Mender<T>& mender =
            Mender<T>::make(settings_, Arena(worker.memory), kernels_, worker.interrupt);
        for (Stretch* own = first; own < last; ++own) {
            const Pins pins{own > first && own[-1].sound, own + 1 < last && own[1].sound};
            if (own->is_spell()) mender.mend(track, *own, pins, levelling_.swing);
            add_up_values(track, settings_.anchor, *own);
        }
        pieces_[piece].tally.hazard.slips += mender.hazard().slips;
    }

    /// Stretches are numbered through all pieces, with gaps between those.
    struct List {
        const UnfoldJob& job;

        [[nodiscard]] std::size_t end() const noexcept { return job.count_ * job.room_; }
        [[nodiscard]] std::size_t after(std::size_t index) const noexcept {
            const std::size_t piece = index / job.room_;
            return index % job.room_ + 1 < job.pieces_[piece].stretches ? index + 1
                                                                        : (piece + 1) * job.room_;
        }
        [[nodiscard]] std::size_t before(std::size_t index) const noexcept {
            if (index % job.room_ > 0) return index - 1;
            return index - job.room_ + job.pieces_[index / job.room_ - 1].stretches - 1;
        }
        Stretch& operator[](std::size_t index) const noexcept { return job.stretches_[index]; }
    };

    void write(std::size_t piece, const Worker<T>& worker) noexcept {
        const Track<T> track = track_of(range(piece), worker);
        for (std::size_t i = 0; i < pieces_[piece].stretches; ++i) {
            const Stretch& stretch = stretches_[piece * room_ + i];
            pieces_[piece].tally +=
                Writer<T>::write(track, stretch, settings_, output_ + stretch.first);
        }
    }

    /// Makes the increment into each stretch lead to its level. Only a count that overflows wraps.
    void link_increments(const List& list) const noexcept {
        const Increments increments{output_.folds, options_.bytes};
        Index count = 0;
        for (std::size_t index = 0; index < list.end(); index = list.after(index)) {
            const Stretch& stretch = list[index];
            increments.set(stretch.first, static_cast<std::int32_t>(stretch.level - count));
            count = stretch.level + stretch.rise;
        }
    }

    void describe_signal(UnfoldReport& report) const noexcept {
        Piece all;
        for (std::size_t i = 0; i < count_; ++i) {
            all.fit += pieces_[i].fit;
            if (pieces_[i].band.edge > 0 && pieces_[i].band.power >= all.band.power)
                all.band = pieces_[i].band;
        }
        report_signal(settings_, all.fit, all.band, report);
    }

    Status finish(UnfoldReport& report) const noexcept {
        Tally tally;
        for (std::size_t i = 0; i < count_; ++i) tally += pieces_[i].tally;
        tally.hazard.slips = std::max(tally.hazard.slips + levelling_.hazard.slips, 0.0);
        report_outcome(tally, to_index(length_), report);
        // The user's word settles one constant, so it anchors a record that is one run.
        report.anchored = settings_.anchor == Anchor::automatic
                              ? anchored(List{*this})
                              : report.outcome == Outcome::recovered;
        return tally.overflowed ? Status::count_overflow : Status::ok;
    }

    UnfoldSettings settings_;
    JobOptions<T> options_;
    const Kernels<T>& kernels_;
    Output<T> output_;
    std::size_t length_, count_, room_;
    Levelling levelling_;
    Piece* pieces_;
    Stretch* stretches_;
};

/// Not inline, so that a build with the library need not compile the search again.
template <class T>
Status run_unfold(const UnfoldSettings& settings, std::size_t length, Output<T> output,
                  UnfoldReport& report, Workspace shared, const Kernels<T>& kernels,
                  Executor<T> executor, const JobOptions<T>& options) noexcept {
    return UnfoldJob<T>(settings, options, length, output, shared, kernels).run(executor, report);
}

#ifdef UNMOD_COMPILED
extern template Status run_unfold(const UnfoldSettings&, std::size_t, Output<float>, UnfoldReport&,
                                  Workspace, const Kernels<float>&, Executor<float>,
                                  const JobOptions<float>&) noexcept;
extern template Status run_unfold(const UnfoldSettings&, std::size_t, Output<double>, UnfoldReport&,
                                  Workspace, const Kernels<double>&, Executor<double>,
                                  const JobOptions<double>&) noexcept;
#endif

/// Runs jobs on the calling thread, on samples that lie in memory.
template <class T>
struct SerialUnfolder {
    const UnfoldSettings& settings;
    Workspace memory;  ///< of `bytes`
    const Kernels<T>& kernels;
    Interrupt interrupt;

    static constexpr std::size_t bytes(std::size_t paths, std::size_t length) noexcept {
        return UnfoldJob<T>::shared_bytes(length) + UnfoldJob<T>::private_bytes(paths);
    }

    Status run(const T* folded, std::size_t length, Output<T> output, UnfoldReport& report,
               const JobOptions<T>& options = {}) const noexcept {
        auto worker = Worker<T>::reading(folded, after(memory, UnfoldJob<T>::shared_bytes(length)),
                                         interrupt);
        return run_unfold<T>(settings, length, output, report, memory, kernels,
                             Executor<T>::serial(worker), options);
    }
};

}  // namespace unmod::detail
