// Related channels on their way through `unfold_jointly`. Each is first decoded alone. What that
// leaves untrusted is then mended by a sweep of each group, and the rest by rounds of cancellation.
//
// A task writes only what no other task of its round reads, so the result does not depend on who
// does the work.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <new>

#include "unmod/detail/array/cancellation.hpp"
#include "unmod/detail/array/group_sweep.hpp"
#include "unmod/detail/unwrap/weak_samples.hpp"

namespace unmod::detail {

template <class T>
class JointJob {
  public:
    /// A second copy of every decision. None of it is touched if no channel is surprised.
    static constexpr std::size_t shared_bytes(std::size_t channels, std::size_t length,
                                              bool weighted) noexcept {
        const std::size_t samples = channels * length;
        return kAlignment + (weighted ? 2 : 1) * bytes_for<T>(samples) +
               bytes_for<std::int32_t>(samples) + bytes_for<std::uint8_t>(samples) +
               bytes_for<Progress>(channels) +
               bytes_for<Attempts>(channels * Channels<T>::count_blocks(to_index(length)));
    }
    /// For each thread.
    static constexpr std::size_t private_bytes(std::size_t paths, std::size_t length) noexcept {
        return kOwnBytes + SerialUnfolder<T>::bytes(
                               paths, std::max(length, to_size(Channels<T>::kLongestWindow)));
    }

    JointJob(const UnfoldSettings& settings, const Channels<T>& channels, UnfoldReport* reports,
             Workspace shared, const Kernels<T>& kernels) noexcept
        : settings_(settings),
          given_(channels),
          known_(channels),
          next_(channels),
          reports_(reports),
          kernels_(kernels),
          blocks_(Channels<T>::count_blocks(channels.length)) {
        const std::size_t samples = channels.count * to_size(channels.length);
        Arena arena(shared);
        next_.decisions = {arena.take<T>(samples), arena.take<std::int32_t>(samples),
                           arena.take<std::uint8_t>(samples)};
        if (channels.weights != nullptr)
            known_.samples = next_.samples = shown_ = arena.take<T>(samples);
        progress_ = arena.take<Progress>(channels.count);
        attempts_ = arena.take<Attempts>(channels.count * blocks_);
        for (std::size_t i = 0; i < channels.count; ++i) new (progress_ + i) Progress();
        for (std::size_t i = 0; i < channels.count * blocks_; ++i) new (attempts_ + i) Attempts();
    }

    /// With `Passes::search`, it leaves judged tracks in the output arrays.
    Status run(Executor<T> executor, Passes passes) noexcept {
        if (!run_each<&JointJob::search>(executor, known_.count, this) || !mend(executor) ||
            (passes != Passes::search &&
             !run_each<&JointJob::deliver>(executor, known_.count, this)))
            return Status::interrupted;
        return status();
    }

  private:
    struct Progress {
        Status status = Status::ok;
        bool troubled = false;
        bool changed = true;  ///< in the latest round
    };

    /// Neighbouring channels that are swept together.
    struct Group {
        std::size_t first, count;
    };

    static constexpr std::size_t kOwnBytes =
        kAlignment +
        std::max({bytes_for<Cancellation<T>>(1), WeakSamples<T>::bytes(),
                  bytes_for<GroupSweep<T>>(1) + LatticeSolver::bytes(GroupSweep<T>::kDimensions)});

    /// That of the first channel to have failed, if one has.
    [[nodiscard]] Status status() const noexcept {
        const auto failed =
            std::find_if(progress_, progress_ + known_.count,
                         [](const Progress& own) { return own.status != Status::ok; });
        return failed == progress_ + known_.count ? Status::ok : failed->status;
    }

    [[nodiscard]] Range whole() const noexcept { return {0, known_.length}; }
    [[nodiscard]] std::size_t groups() const noexcept {
        return (known_.count + kLargestGroup - 1) / kLargestGroup;
    }
    [[nodiscard]] bool any(bool Progress::* field, std::size_t from,
                           std::size_t to) const noexcept {
        return std::any_of(progress_ + from, progress_ + to,
                           [field](const Progress& own) { return own.*field; });
    }

    /// Trust spreads by a channel or more in each round. The limit keeps the cost linear.
    bool mend(Executor<T> executor) noexcept {
        const std::size_t count = known_.count;
        if (count < 2 || known_.length < 2 || status() != Status::ok) return true;
        if (!run_each<&JointJob::sweep>(executor, groups(), this)) return false;
        for (int round = 0; round < tuning::kMostRounds && any(&Progress::troubled, 0, count);
             ++round) {
            if (!run_each<&JointJob::cancel>(executor, count, this) ||
                !run_each<&JointJob::commit>(executor, count, this))
                return false;
            if (any(&Progress::changed, 0, count)) continue;
            if (supports_ == std::size(kSupports)) break;
            supports_ = std::size(kSupports);
        }
        return true;
    }

    void run_pass(std::size_t channel, Passes pass, const Worker<T>& worker) noexcept {
        const Index start = to_index(channel) * known_.length;
        UnfoldSettings settings = settings_;
        settings.fill = settings.fill || shown_ != nullptr;
        progress_[channel].status =
            SerialUnfolder<T>{settings, worker.memory, kernels_, worker.interrupt}.run(
                known_.samples + start, to_size(known_.length), known_.decisions + start,
                reports_[channel], {pass});
    }

    [[nodiscard]] Phases<T> given_row(std::size_t channel) const noexcept {
        return Phases<T>(given_.samples, {given_.weights}, to_size(given_.length),
                         2 * settings_.threshold, kernels_)
            .row(channel);
    }

    void note_trouble(std::size_t channel) noexcept {
        progress_[channel].troubled = trouble_in(known_.track(channel, whole())).size() > 0;
    }

    void search(std::size_t channel, const Worker<T>& worker) noexcept {
        if (shown_ != nullptr)
            WeakSamples<T>::replace(given_row(channel), Arena(worker.memory),
                                    shown_ + to_index(channel) * known_.length);
        run_pass(channel, Passes::search, worker);
        if (progress_[channel].status == Status::ok) note_trouble(channel);
    }

    void deliver(std::size_t channel, const Worker<T>& worker) noexcept {
        run_pass(channel, Passes::delivery, worker);
        const Index start = to_index(channel) * known_.length;
        if (shown_ != nullptr && progress_[channel].status == Status::ok)
            WeakSamples<T>::restore(given_row(channel), shown_ + start, settings_.fill,
                                    known_.decisions + start, reports_[channel]);
    }

    void sweep(std::size_t group, const Worker<T>& worker) noexcept {
        const std::size_t first = known_.count * group / groups(),
                          last = known_.count * (group + 1) / groups();
        EachChannel<bool> brief;
        for (std::size_t channel = first; channel < last; ++channel)
            brief[channel - first] = is_never_long_lost(known_.track(channel, whole()));
        const Group own{first, last - first};
        for (std::size_t index = 0; index < blocks_; ++index) {
            const Range block = known_.block(index), doubted = doubts(own, block);
            const Range swept =
                doubted.size() > 0 ? known_.window(doubted) : Range{block.last, block.last};
            sweep_span(own, doubted, 1, worker);
            // Each channel may pass its own surprise, and all have slipped together.
            for (const Range rest :
                 {Range{block.first, swept.first}, Range{swept.last, block.last}})
                sweep_span(own, shared_surprises(own, rest), own.count / 2 + 1, worker);
        }
        // A block that found no start may be reached from the one after it.
        for (std::size_t block = blocks_ - 1; block-- > 0;) {
            if (!is_never_long_lost(known_.track((first + last) / 2, known_.block(block))))
                sweep_span(own, doubts(own, known_.block(block)), 1, worker);
        }
        // In a brief failure that a sweep has weighed, cancellation only copies slips.
        for (std::size_t channel = first; channel < last; ++channel) {
            note_trouble(channel);
            if (brief[channel - first] && is_mostly_swept(known_.track(channel, whole())))
                progress_[channel].troubled = false;
        }
    }

    /// From the first in any channel to the last. With none, its size is not positive.
    [[nodiscard]] Range doubts(Group group, Range block) const noexcept {
        Range found{block.last, block.first};
        for (std::size_t i = 0; i < group.count; ++i) {
            const Range own = trouble_in(known_.track(group.first + i, block));
            if (own.size() > 0)
                found = {std::min(found.first, own.first), std::max(found.last, own.last)};
        }
        return found;
    }

    /// The same, of the places that surprised over a third of the channels.
    [[nodiscard]] Range shared_surprises(Group group, Range block) const noexcept {
        constexpr Index cell = to_index(kCell);
        Range found{block.last, std::min(block.first, block.last)};
        for (Index at = block.first; at < block.last; at += cell) {
            const Range near{at, std::min(at + 2 * cell, block.last)};
            std::size_t surprised = 0;
            for (std::size_t i = 0; i < group.count; ++i) {
                const std::uint8_t bits =
                    known_.track(group.first + i, near).any_flags(near.first, near.last);
                surprised += (bits & (flag::kAmbiguous | flag::kLargeError)) != 0 ? 1 : 0;
            }
            if (surprised > 1 && 3 * surprised > group.count)
                found = {std::min(found.first, at), near.last};
        }
        return found;
    }

    /// Its findings are taken only if it could follow the `fewest` channels.
    void sweep_span(Group group, Range trouble, std::size_t fewest,
                    const Worker<T>& worker) noexcept {
        if (trouble.size() <= 0) return;
        const auto [first, count] = group;
        const Range window = known_.window(trouble);
        Track<T> offers[kLargestGroup];
        for (std::size_t i = 0; i < count; ++i)
            copy_decisions(known_.track(first + i, window),
                           offers[i] = next_.track(first + i, window));
        Arena arena(worker.memory);
        void* const place = arena.take<GroupSweep<T>>(1);
        LatticeSolver solver(GroupSweep<T>::kDimensions, arena, kernels_.doubles);
        const ChannelSet written =
            (new (place) GroupSweep<T>(offers, count, solver))->run(worker.interrupt);
        if (std::bitset<kLargestGroup>(written).count() < fewest) return;
        for (std::size_t i = 0; i < count; ++i) {
            if (has(written, i)) Merger<T>(known_.track(first + i, window), offers[i]).run();
        }
    }

    /// What is left of a channel is easier than the channel, or else hopeless, so few paths do.
    void cancel(std::size_t channel, const Worker<T>& worker) noexcept {
        bool& changed = progress_[channel].changed = false;
        if (!progress_[channel].troubled) return;
        copy_decisions(known_.track(channel, whole()), next_.track(channel, whole()));
        const UnfoldSettings settings{settings_.threshold, settings_.oversampling, -1,
                                      std::min(settings_.paths, tuning::kRemainderPaths)};
        const SerialUnfolder<T> unfolder{settings, after(worker.memory, kOwnBytes), kernels_,
                                         worker.interrupt};
        auto* const cancellation =
            new (Arena(worker.memory).take<Cancellation<T>>(1)) Cancellation<T>;
        for (std::size_t block = 0; block < blocks_; ++block) {
            for (std::size_t support = 0; support < supports_ && !worker.interrupt.pending();
                 ++support) {
                if (cancellation->run(known_, next_, channel, known_.block(block), support,
                                      attempts_[channel * blocks_ + block], unfolder))
                    changed = true;
            }
        }
    }

    void commit(std::size_t channel, const Worker<T>& /*worker*/) noexcept {
        if (!progress_[channel].troubled) return;
        copy_decisions(next_.track(channel, whole()), known_.track(channel, whole()));
        note_trouble(channel);
    }

    UnfoldSettings settings_;
    Channels<T> given_, known_, next_;
    T* shown_ = nullptr;  ///< with weights, the samples that the search sees
    UnfoldReport* reports_;
    const Kernels<T>& kernels_;
    std::size_t blocks_;
    std::size_t supports_ = 2;  ///< how many of `kSupports` are tried; all, once these have stalled
    Progress* progress_;
    Attempts* attempts_;
};

/// Not inline, so that a build with the library need not compile it again.
template <class T>
Status run_jointly(const UnfoldSettings& settings, const Channels<T>& channels,
                   UnfoldReport* reports, Workspace shared, const Kernels<T>& kernels,
                   Executor<T> executor, Passes passes = Passes::both) noexcept {
    return JointJob<T>(settings, channels, reports, shared, kernels).run(executor, passes);
}

#ifdef UNMOD_COMPILED
extern template Status run_jointly(const UnfoldSettings&, const Channels<float>&, UnfoldReport*,
                                   Workspace, const Kernels<float>&, Executor<float>,
                                   Passes) noexcept;
extern template Status run_jointly(const UnfoldSettings&, const Channels<double>&, UnfoldReport*,
                                   Workspace, const Kernels<double>&, Executor<double>,
                                   Passes) noexcept;
#endif

}  // namespace unmod::detail
