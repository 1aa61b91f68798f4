// One record on its way through `unfold`, cut into pieces that threads can share.
//
// The cuts depend on the length alone, so the result does not depend on who does the work. The
// output arrays double as the track, so memory does not grow with the record. In order:
//     decode(each piece), join(each piece but the first), survey(each piece), choose_levels(),
//     write(each piece), finish().
// Within one of those steps, pieces are independent.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>

#include "unmod/detail/executor.hpp"
#include "unmod/detail/search/decoder.hpp"
#include "unmod/detail/search/levels.hpp"
#include "unmod/detail/search/output.hpp"
#include "unmod/detail/search/plain_answers.hpp"

namespace unmod::detail {

template <class T>
class UnfoldJob {
  public:
    /// An even number, so that two threads share them evenly.
    static constexpr std::size_t count_pieces(std::size_t length) noexcept {
        constexpr std::size_t longest_whole = std::size_t{1} << 18,
                              longest_pair = std::size_t{1} << 21;
        if (length <= longest_whole) return length == 0 ? 0 : 1;
        return 2 * ((length - 1) / longest_pair + 1);
    }
    /// Shared by all who work on the record. Little of it is touched unless runs are many.
    static constexpr std::size_t shared_bytes(std::size_t length) noexcept {
        const std::size_t pieces = count_pieces(length);
        return kAlignment + bytes_for<Piece>(pieces) +
               bytes_for<Stretch>(pieces * stretch_room(length));
    }
    /// The most samples that a worker is asked for at once.
    static constexpr std::size_t longest_read(std::size_t length) noexcept {
        return length / std::max<std::size_t>(count_pieces(length), 1) + 4096;
    }
    /// For each thread.
    static constexpr std::size_t private_bytes(std::size_t paths) noexcept {
        return kAlignment + bytes_for<Decoder<T>>(1) + Decoder<T>::bytes(paths);
    }

    UnfoldJob(const UnfoldSettings& settings, std::size_t length, Output<T> output,
              Workspace shared, const Kernels<T>& kernels) noexcept
        : settings_(settings),
          kernels_(kernels),
          output_(output),
          length_(to_index(length)),
          count_(count_pieces(length)),
          room_(stretch_room(length)) {
        Arena arena(shared);
        pieces_ = arena.take<Piece>(count_);
        stretches_ = arena.take<Stretch>(count_ * room_);
        for (std::size_t i = 0; i < count_; ++i) new (pieces_ + i) Piece();
    }

    [[nodiscard]] std::size_t pieces() const noexcept { return count_; }

    /// The samples that `decode`, `survey` and `write` must be given.
    [[nodiscard]] Range range(std::size_t piece) const noexcept {
        const Index size = (length_ + to_index(count_) - 1) / to_index(count_);
        return {size * to_index(piece), std::min(length_, size * to_index(piece + 1))};
    }
    /// The samples that `join` must be given.
    [[nodiscard]] Range seam(std::size_t piece) const noexcept {
        constexpr Index reach = 2048;
        return {range(piece).first - reach, range(piece).first + reach};
    }

    void decode(std::size_t piece, const T* samples, Workspace memory,
                Interrupt interrupt) noexcept {
        const Track<T> track = track_of(range(piece), samples);
        Decoder<T>& decoder = make_decoder(track.first, memory, interrupt);
        decoder.advance(track, track.first, track.last, true);
        if (interrupt.pending()) return;
        PlainAnswers<T>::review(track);
        doubt_patterned_stretches(track);
        pieces_[piece].fit = decoder.fit();
        pieces_[piece].band = learned_band(decoder.model());
    }

    void join(std::size_t piece, const T* samples, Workspace memory) noexcept {
        const Track<T> track = track_of(seam(piece), samples);
        make_decoder(track.first, memory, {}).join(track, range(piece).first);
    }

    void survey(std::size_t piece, const T* samples) noexcept {
        const Track<T> track = track_of(range(piece), samples);
        std::size_t& count = pieces_[piece].stretches;
        for (Index first = track.first; first < track.last; ++count) {
            const Index last = count + 1 < room_ ? next_link(track, first) : track.last;
            auto* const stretch = new (stretches_ + piece * room_ + count)
                Stretch(Surveyor<T>::survey(track, first, last, kernels_));
            stretch->link = first == 0 ? Stretch::Link::broken : link_of(track.flags_at(first));
            first = last;
        }
    }

    void choose_levels() noexcept { anchored_ = LevelChooser<Cursor>::choose_levels({this, 0, 0}); }

    void write(std::size_t piece, const T* samples) noexcept {
        const Track<T> track = track_of(range(piece), samples);
        for (std::size_t i = 0; i < pieces_[piece].stretches; ++i) {
            const Stretch& stretch = stretches_[piece * room_ + i];
            pieces_[piece].tally +=
                Writer<T>::write(track, stretch.first, stretch.last, stretch.level, settings_,
                                 output_ + stretch.first, kernels_);
        }
    }

    Status finish(UnfoldReport& report) const noexcept {
        Piece all;
        for (std::size_t i = 0; i < count_; ++i) {
            all.tally += pieces_[i].tally;
            all.fit += pieces_[i].fit;
            if (pieces_[i].band.high > 0 && pieces_[i].band.power >= all.band.power)
                all.band = pieces_[i].band;
        }
        report = make_report(settings_, all.tally, all.fit, all.band, length_);
        report.anchored = anchored_ && all.fit.count > 0 && all.band.high > 0;
        return all.tally.overflowed ? Status::count_overflow : Status::ok;
    }

  private:
    struct Piece {
        std::size_t stretches = 0;
        Fit fit;
        BandModel band;
        Tally tally;
    };

    /// Walks the stretches of all pieces.
    struct Cursor {
        const UnfoldJob* job;
        std::size_t piece, index;

        [[nodiscard]] Stretch* get() const noexcept {
            return piece < job->count_ ? job->stretches_ + piece * job->room_ + index : nullptr;
        }
        void next() noexcept {
            if (++index < job->pieces_[piece].stretches) return;
            index = 0;
            ++piece;
        }
    };

    static constexpr Index kSlipSpacing = 192;

    /// For each piece. Links beyond this many are taken as firm.
    static constexpr std::size_t stretch_room(std::size_t length) noexcept {
        return length / std::max<std::size_t>(count_pieces(length), 1) / 192 + 8;
    }

    static Stretch::Link link_of(std::uint8_t flags) noexcept {
        if ((flags & flag::kBreak) != 0) return Stretch::Link::broken;
        return (flags & flag::kMaySlip) != 0 ? Stretch::Link::may_slip : Stretch::Link::firm;
    }

    static Index next_link(const Track<T>& track, Index first) noexcept {
        constexpr Index block = 4096;
        for (Index at = first + 1; at < track.last; at += block) {
            const Index stop = std::min(at + block, track.last);
            if ((track.any_flags(at, stop) & (flag::kBreak | flag::kMaySlip)) == 0) continue;
            for (Index n = at; n < stop; ++n) {
                const Stretch::Link link = link_of(track.flags_at(n));
                if (link == Stretch::Link::broken ||
                    (link == Stretch::Link::may_slip && n - first >= kSlipSpacing))
                    return n;
            }
        }
        return track.last;
    }

    Track<T> track_of(Range part, const T* samples) const noexcept {
        const Output<T> out = output_ + part.first;
        return {samples,
                out.folds,
                out.trusted,
                out.signal,
                part.first,
                part.last,
                static_cast<T>(0.5 / settings_.threshold),
                false};
    }

    Decoder<T>& make_decoder(Index start, Workspace memory, Interrupt interrupt) const noexcept {
        Arena arena(memory);
        void* const place = arena.take<Decoder<T>>(1);
        return *new (place) Decoder<T>(settings_, start, arena, kernels_, interrupt);
    }

    UnfoldSettings settings_;
    const Kernels<T>& kernels_;
    Output<T> output_;
    Index length_;
    std::size_t count_, room_;
    Piece* pieces_;
    Stretch* stretches_;
    bool anchored_ = false;
};

template <class T>
Status run_unfold(const UnfoldSettings& settings, std::size_t length, Output<T> output,
                  UnfoldReport& report, Workspace shared, const Kernels<T>& kernels,
                  Executor<T> executor) noexcept {
    UnfoldJob<T> job(settings, length, output, shared, kernels);
    const auto each = [&](auto step) {
        const auto run = [](void* own, std::size_t i, const Worker<T>& worker) {
            (*static_cast<decltype(step)*>(own))(i, worker);
        };
        return executor.run(executor.user, {job.pieces(), run, &step});
    };
    const bool decoded =
        each([&](std::size_t i, const Worker<T>& worker) {
            job.decode(i, worker.read(job.range(i)), worker.memory, worker.interrupt);
        }) &&
        each([&](std::size_t i, const Worker<T>& worker) {
            if (i > 0) job.join(i, worker.read(job.seam(i)), worker.memory);
        }) &&
        each([&](std::size_t i, const Worker<T>& worker) {
            job.survey(i, worker.read(job.range(i)));
        });
    if (!decoded) return Status::interrupted;
    job.choose_levels();
    const bool written = each(
        [&](std::size_t i, const Worker<T>& worker) { job.write(i, worker.read(job.range(i))); });
    return written ? job.finish(report) : Status::interrupted;
}

#ifdef UNMOD_COMPILED
extern template Status run_unfold(const UnfoldSettings&, std::size_t, Output<float>, UnfoldReport&,
                                  Workspace, const Kernels<float>&, Executor<float>) noexcept;
extern template Status run_unfold(const UnfoldSettings&, std::size_t, Output<double>, UnfoldReport&,
                                  Workspace, const Kernels<double>&, Executor<double>) noexcept;
#endif

}  // namespace unmod::detail
