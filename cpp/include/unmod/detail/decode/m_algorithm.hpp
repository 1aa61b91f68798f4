// The M-algorithm, or beam search, over fold counts: it keeps the M likeliest paths, and drops
// those far behind the best.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <utility>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/decode/candidates.hpp"
#include "unmod/detail/decode/survivors.hpp"
#include "unmod/detail/decode/trellis.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

template <class T>
class MAlgorithm {
  public:
    /// A sixteenth, a quarter or all of the paths allowed.
    enum class Width : std::uint8_t { narrow = 16, usual = 4, wide = 1 };

    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return 2 * Survivors<T>::bytes(paths) + Candidates::bytes(paths) +
               Trellis<T>::bytes(node_room(paths));
    }

    MAlgorithm(std::size_t paths, Arena arena, const Kernels<T>& kernels) noexcept
        : paths_(paths),
          kernels_(kernels),
          members_(paths, arena, kernels),
          children_(paths, arena, kernels),
          candidates_(paths, arena),
          trellis_(node_room(paths), arena) {}

    /// Starts at `at`, with no history but the one sample before it.
    void start_cold(const Track<T>& track, Index at, const Mixture<T>& mixture) noexcept {
        restart(track, at, track.sample(at - 1), mixture);
        wide_steps_ = tuning::kColdSteps;
        later_width_ = share_of(paths_, Width::narrow);
        std::fill_n(members_[0].history, kLongTaps, T(0));
        if (track.side != nullptr) members_[0].evidence.replay(track, at - 1, at);
    }

    /// Starts at `at`, after the decoded samples [known, at). Replaying the last of them sets the
    /// mixture's weights, so a search leaves no state behind that the next one needs.
    void start_warm(const Track<T>& track, Index known, Index at, const Mixture<T>& mixture,
                    Width width) noexcept {
        constexpr Index longest_replay = tuning::kLongestReplay;
        const Index taps = to_index(mixture.length);
        restart(track, at, track.value(at - 1), mixture);
        wide_steps_ = 0;
        later_width_ = share_of(paths_, width);
        T past[kLongTaps + longest_replay] = {};
        for (Index j = 1; j < taps + longest_replay; ++j) {
            past[j] = past[j - 1] - (at - j > known ? track.difference(at - j) : T(0));
        }
        const Index replay = std::clamp<Index>(at - known - taps, 0, longest_replay);
        std::copy_n(past + replay, taps, members_[0].history);
        for (Index j = replay - 1; j >= 0; --j) {
            members_.forecast(mixture, 0);
            children_.inherit(0, members_, 0, mixture, past[j], false);
            children_.settle(1, mixture);
            std::swap(members_, children_);
        }
        begin_member();
        if (track.side != nullptr) members_[0].evidence.replay(track, known, at);
    }

    /// Takes in one more sample; `kLongestSearch` at the most, or half that if it is wide.
    void step(const Mixture<T>& mixture) noexcept {
        const Index at = start_ + to_index(steps_);
        present_ = track_.present(at);
        phase_ = present_ ? (track_.sample(at) - origin_) * track_.scale : T(0);
        if (track_.side != nullptr) clue_ = Clue(track_, at);
        candidates_.open(steps_ < wide_steps_ ? paths_ : later_width_);
        members_.forecast(mixture, phase_);
        for (std::size_t i = 0; i < members_.size(); i += kPathLanes) branch(i, mixture);
        if (candidates_.size() == 0)  // every path has run away
            candidates_.offer({{}, {Candidates::kLeastOdds}, Candidates::kLeastOdds}, 0, 1, false);
        candidates_.select();

        work_ += members_.size();
        for (std::size_t i = 0; i < candidates_.size(); ++i) grow(i, mixture);
        children_.settle(candidates_.size(), mixture);
        std::swap(members_, children_);
        cost_ -= std::log(candidates_.best());
        ++steps_;
    }

    [[nodiscard]] std::size_t steps() const noexcept { return steps_; }

    /// Minus the log likelihood of the best path. Uniform noise scores 0 or more.
    [[nodiscard]] float cost() const noexcept { return cost_; }

    /// Paths extended so far.
    [[nodiscard]] std::size_t work() const noexcept { return work_; }

    /// Reads off the best path, ambiguous wherever a close rival differs.
    Decoding<T>& decide() noexcept {
        const Survivor<T>& winner =
            *std::max_element(&members_[0], &members_[0] + members_.size(),
                              [](const auto& a, const auto& b) { return a.odds < b.odds; });
        Decoding<T>& decoding = trellis_.trace(winner.node, winner.history, steps_);
        decoding.start = start_;
        decoding.origin = origin_;
        for (std::size_t i = 0; i < members_.size(); ++i) {
            if (members_[i].odds > tuning::kRivalOdds) trellis_.mark_dissent(members_[i].node);
        }
        return decoding;
    }

  private:
    static constexpr std::size_t share_of(std::size_t paths, Width width) noexcept {
        constexpr std::size_t fewest = 8;
        return std::max(paths / static_cast<std::size_t>(width), std::min(paths, fewest));
    }
    static constexpr std::size_t node_room(std::size_t paths) noexcept {
        return std::max(
            kLongestSearch / 2 * paths,
            tuning::kColdSteps * paths + kLongestSearch * share_of(paths, Width::usual));
    }

    void restart(const Track<T>& track, Index at, T origin, const Mixture<T>& mixture) noexcept {
        track_ = track;
        start_ = at;
        origin_ = origin;
        steps_ = 0;
        cost_ = 0;

        trellis_.clear();
        members_.reset(mixture);
        begin_member();
    }

    void begin_member() noexcept {
        Survivor<T>& member = members_[0];
        member.odds = members_.lanes(0).odds[0] = 1;
        member.node = -1;
        member.outliers = 0;
    }

    /// Offers the ways on of the paths that share their lanes with `first`.
    void branch(std::size_t first, const Mixture<T>& mixture) noexcept {
        const PathLanes& lanes = members_.lanes(first);
        const std::size_t count = members_.lanes_from(first);
        if (!present_) {
            Choice skip{{}, {}, *std::max_element(lanes.odds, lanes.odds + count)};
            std::copy_n(lanes.odds, count, skip.odds);
            return candidates_.offer(skip, first, count, true);
        }
        Choices choices;
        PathRow support = {};  // the most that side information gives to any count
        kernels_.paths.branch(lanes, count, mixture.outlier_rate, choices);
        for (Choice& choice : choices.counts) {
            if (choice.best > 0) offer(choice, first, support);
        }
        candidates_.offer(choices.spoiled, first, count, true);

        const auto within = [&](std::size_t lane, float shift, float beyond) {
            return std::abs(shift - choices.offset[lane]) < choices.reach[lane] + beyond;
        };
        const auto span = static_cast<int>(Simd<float, 1, Portable>::round(choices.widest));
        sweep(first, 2, span, support,
              [&](std::size_t lane, float shift) { return within(lane, shift, 0); });

        // Other converters can vouch for a leap that no predictor foresaw.
        constexpr int longest_leap = tuning::kLongestLeap;
        if (track_.side == nullptr || clue_.count == 0) return;
        bool leaps[kPathLanes] = {};
        for (std::size_t lane = 0; lane < count; ++lane)
            leaps[lane] = support[lane] < 1 && lanes.odds[lane] > tuning::kOutlierOdds;
        if (std::count(leaps, leaps + count, true) == 0) return;
        sweep(first, 1, span + longest_leap, support, [&](std::size_t lane, float shift) {
            const auto foreseen = [&](const Choice& other) { return other.shift[lane] == shift; };
            return leaps[lane] && !within(lane, shift, 0) && within(lane, shift, longest_leap) &&
                   std::none_of(choices.counts + Choices::kNear, std::end(choices.counts),
                                foreseen);
        });
    }

    /// Offers those of the shifts from `nearest` to `furthest`, either way, that a path has
    /// `wanted`.
    template <class Wanted>
    void sweep(std::size_t first, int nearest, int furthest, PathRow& support,
               Wanted wanted) noexcept {
        const PathLanes& lanes = members_.lanes(first);
        const std::size_t count = members_.lanes_from(first);
        for (int turn = 2 * nearest; turn <= 2 * furthest + 1; ++turn) {
            const int distance = turn / 2;
            const auto shift = static_cast<float>(turn % 2 == 0 ? -distance : distance);
            Choice choice;
            std::fill_n(choice.shift, kPathLanes, shift);
            for (std::size_t lane = 0; lane < count; ++lane)
                choice.odds[lane] = wanted(lane, shift) ? lanes.odds[lane] : 0;
            kernels_.paths.weigh(lanes, count, choice);
            offer(choice, first, support);
        }
    }

    /// Side information has its say first.
    void offer(Choice& choice, std::size_t first, PathRow& support) noexcept {
        const std::size_t count = members_.lanes_from(first);
        if (track_.side != nullptr) {
            for (std::size_t lane = 0; lane < count; ++lane) {
                if (choice.odds[lane] == 0) continue;
                const Survivor<T>& member = members_[first + lane];
                const float weight =
                    member.evidence.weigh(clue_, count_of(member, choice.shift[lane]));
                support[lane] = std::max(support[lane], weight);
                choice.odds[lane] *= weight;
            }
            choice.best = *std::max_element(choice.odds, choice.odds + count);
        }
        candidates_.offer(choice, first, count, false);
    }

    static std::int32_t count_of(const Survivor<T>& member, float shift) noexcept {
        const T count = member.nearest + static_cast<T>(shift);
        return std::abs(count) < static_cast<T>(kLargestCount) ? static_cast<std::int32_t>(count)
                                                               : 0;
    }

    void grow(std::size_t index, const Mixture<T>& mixture) noexcept {
        const auto [shift, origin] = candidates_[index];
        const std::size_t source = origin / 2;
        const bool missing = origin % 2 == 1;
        const Survivor<T>& parent = members_[source];
        Survivor<T>& child = children_[index];
        const std::int32_t count = count_of(parent, shift);
        const T value = phase_ + static_cast<T>(count);
        children_.inherit(index, members_, source, mixture, value, missing);

        const float odds = candidates_.odds(index);
        child.node = trellis_.add(
            {parent.history[kTaps - 1], parent.node, missing ? 0 : count, odds / parent.odds,
             missing ? 0 : static_cast<float>(value - parent.centre), missing});
        if (track_.side != nullptr) {
            child.evidence = parent.evidence;
            missing ? child.evidence.skip(count) : child.evidence.take(clue_, count);
        }
        child.odds = odds / candidates_.best();
        child.outliers = parent.outliers << 1 | std::uint32_t{missing && present_};
        const bool failed =
            (child.outliers >> tuning::kOutlierTrial & 1) != 0 && child.odds < tuning::kOutlierOdds;
        children_.lanes(index).odds[index % kPathLanes] = failed ? 0 : child.odds;
    }

    std::size_t paths_;
    const Kernels<T>& kernels_;
    Survivors<T> members_, children_;
    Candidates candidates_;
    Trellis<T> trellis_;

    Track<T> track_;
    Clue clue_;
    Index start_ = 0;
    T origin_ = 0;  ///< the sample before the start; paths are measured from it
    T phase_ = 0;
    std::size_t steps_ = 0, wide_steps_ = 0, later_width_ = 0, work_ = 0;
    float cost_ = 0;
    bool present_ = false;
};

}  // namespace unmod::detail
