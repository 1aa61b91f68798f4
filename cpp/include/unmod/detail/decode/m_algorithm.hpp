// The M-algorithm, or beam search, over fold counts: it keeps the M likeliest paths, and drops
// those far behind the best.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <utility>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/decode/survivor.hpp"
#include "unmod/detail/decode/trellis.hpp"
#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

template <class T>
class MAlgorithm {
  public:
    /// A sixteenth, a quarter or all of the paths allowed.
    enum class Width : std::uint8_t { narrow = 16, usual = 4, wide = 1 };

    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return 2 * bytes_for<Member>(paths) + bytes_for<Forecast<T>>(paths) +
               bytes_for<Candidate>(candidate_room(paths)) + Trellis<T>::bytes(node_room(paths));
    }

    MAlgorithm(std::size_t paths, Arena arena, const Kernels<T>& kernels) noexcept
        : paths_(paths),
          kernels_(kernels),
          members_(arena.take<Member>(paths)),
          children_(arena.take<Member>(paths)),
          forecasts_(arena.take<Forecast<T>>(paths)),
          candidates_(arena.take<Candidate>(candidate_room(paths))),
          trellis_(node_room(paths), arena) {}

    /// Starts at `at`, with no history but the one sample before it.
    void start_cold(const Track<T>& track, Index at, const Mixture<T>& mixture) noexcept {
        restart(track, at, track.sample(at - 1), mixture);
        wide_steps_ = kColdSteps;
        later_width_ = share_of(paths_, Width::narrow);
        std::fill_n(members_[0].path.history, kLongTaps, T(0));
        if (track.side != nullptr) members_[0].evidence.replay(track, at - 1, at);
    }

    /// Starts at `at`, after the decoded samples [known, at). Replaying the last of them sets the
    /// mixture's weights, so a search leaves no state behind that the next one needs.
    void start_warm(const Track<T>& track, Index known, Index at, const Mixture<T>& mixture,
                    Width width) noexcept {
        constexpr Index longest_replay = 24;  // the weights forget within a few samples
        const Index taps = to_index(mixture.length);
        restart(track, at, track.value(at - 1), mixture);
        wide_steps_ = 0;
        later_width_ = share_of(paths_, width);
        T past[kLongTaps + longest_replay] = {};
        for (Index j = 1; j < taps + longest_replay; ++j) {
            past[j] = past[j - 1] - (at - j > known ? track.difference(at - j) : T(0));
        }
        const Index replay = std::clamp<Index>(at - known - taps, 0, longest_replay);
        std::copy_n(past + replay, taps, members_[0].path.history);
        for (Index j = replay - 1; j >= 0; --j) {
            members_[0].path.forecast(mixture, kernels_, forecasts_[0]);
            children_[0].path.extend(members_[0].path, forecasts_[0], mixture, past[j]);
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
        width_ = steps_ < wide_steps_ ? paths_ : later_width_;
        offered_ = 0;
        best_ = cutoff_ = 0;
        // Forecasts have long chains of arithmetic, which overlap if no branch lies between them.
        for (std::size_t i = 0; i < size_; ++i)
            members_[i].path.forecast(mixture, kernels_, forecasts_[i]);
        for (std::size_t i = 0; i < size_; ++i) branch(i, mixture);
        select();
        for (std::size_t i = 0; i < offered_; ++i) grow(candidates_[i], mixture, children_[i]);
        std::swap(members_, children_);
        work_ += size_;
        size_ = offered_;
        cost_ -= std::log(best_);
        ++steps_;
    }

    [[nodiscard]] std::size_t steps() const noexcept { return steps_; }
    /// Whether a wider beam would have kept more paths.
    [[nodiscard]] bool crowded() const noexcept { return crowded_; }

    /// Minus the log likelihood of the best path. Uniform noise scores 0 or more.
    [[nodiscard]] float cost() const noexcept { return cost_; }

    /// Paths extended so far.
    [[nodiscard]] std::size_t work() const noexcept { return work_; }

    /// Reads off the best path, contested wherever a close rival differs.
    Decoding<T>& decide() noexcept {
        const Member& winner =
            *std::max_element(members_, members_ + size_,
                              [](const Member& a, const Member& b) { return a.odds < b.odds; });
        Decoding<T>& decoding = trellis_.trace(winner.node, winner.path.history, steps_);
        decoding.start = start_;
        decoding.origin = origin_;
        for (std::size_t i = 0; i < size_; ++i) {
            if (members_[i].odds > kRivalOdds) trellis_.mark_dissent(members_[i].node);
        }
        return decoding;
    }

  private:
    /// The first steps from cold have many equally good openings, and take all the paths.
    static constexpr std::size_t kColdSteps = 16;
    /// Paths less likely than the best by this factor are dropped.
    static constexpr float kPruneOdds = 1e-6F;
    /// A path at least this likely contests the places where it differs.
    static constexpr float kRivalOdds = 1e-3F;
    /// "That sample was spoiled" costs the same ever after, so it would never be pruned. It gets
    /// this many steps to come within these odds of the best.
    static constexpr std::uint32_t kOutlierTrial = 4;
    static constexpr float kOutlierOdds = 0.01F;

    struct Member {
        float odds;  ///< against the best
        std::int32_t node;
        std::uint32_t outliers;  ///< a bit for each recent sample that it took as spoiled
        Survivor<T> path;
        Evidence evidence;  ///< kept only for a track with side information
    };
    struct Candidate {
        float odds, density;
        std::uint32_t parent;
        std::int32_t count;
        bool missing;
    };

    static constexpr std::size_t candidate_room(std::size_t paths) noexcept { return 4 * paths; }
    static constexpr std::size_t share_of(std::size_t paths, Width width) noexcept {
        constexpr std::size_t fewest = 8;
        return std::max(paths / static_cast<std::size_t>(width), std::min(paths, fewest));
    }
    static constexpr std::size_t node_room(std::size_t paths) noexcept {
        return std::max(kLongestSearch / 2 * paths,
                        kColdSteps * paths + kLongestSearch * share_of(paths, Width::usual));
    }

    void restart(const Track<T>& track, Index at, T origin, const Mixture<T>& mixture) noexcept {
        track_ = track;
        start_ = at;
        origin_ = origin;
        steps_ = 0;
        size_ = 1;
        cost_ = 0;
        crowded_ = false;
        trellis_.clear();
        members_[0].path.reset(mixture);
        begin_member();
    }

    void begin_member() noexcept {
        Member& member = members_[0];
        member.odds = 1;
        member.node = -1;
        member.outliers = 0;
    }

    void branch(std::size_t index, const Mixture<T>& mixture) noexcept {
        constexpr float deviations = 3.5F, nearest_reach = 1.25F, furthest_reach = 32;
        const Member& member = members_[index];
        if ((member.outliers >> kOutlierTrial & 1) != 0 && member.odds < kOutlierOdds) return;
        const Forecast<T>& forecast = forecasts_[index];
        const auto parent = static_cast<std::uint32_t>(index);
        if (!present_) return offer({member.odds, 1, parent, 0, true});

        float support = 0;  // the most that side information gives to any count
        const auto try_count = [&](std::int32_t count) {
            float parts[kComponents];
            float density = forecast.density(phase_ + static_cast<T>(count), parts);
            if (track_.side != nullptr) {
                const float weight = member.evidence.weigh(clue_, count);
                support = std::max(support, weight);
                density *= weight;
            }
            offer({member.odds * density, density, parent, count, false});
        };
        const T aim = forecast.centre() - phase_;
        const float deviation = forecast.deviation();
        const T reach = static_cast<T>(
            std::clamp(deviations * deviation, nearest_reach, furthest_reach) - 0.5F);
        const std::int32_t low = nearest_count(aim - reach), high = nearest_count(aim + reach);
        for (std::int32_t count = low; count <= high; ++count) try_count(count);
        std::int32_t others[kPredictors];
        for (std::size_t i = 0; i < kPredictors; ++i) {
            others[i] = nearest_count(forecast.predicted[i] - phase_);
            const bool fresh = (others[i] < low || others[i] > high) &&
                               std::find(others, others + i, others[i]) == others + i;
            if (fresh) try_count(others[i]);
        }
        // Other converters can vouch for a leap that no predictor foresaw.
        constexpr std::int32_t longest_leap = 16;
        if (track_.side != nullptr && clue_.count > 0 && support < 1 &&
            member.odds > kOutlierOdds) {
            for (std::int32_t leap = 1; leap <= longest_leap; ++leap) {
                for (const std::int32_t count : {low - leap, high + leap}) {
                    if (std::count(others, others + kPredictors, count) == 0) try_count(count);
                }
            }
        }
        // A spoiled sample is uniform over the step. One this close to the forecast does no harm.
        const float harmless = std::min(3 * deviation, 0.15F);
        if (mixture.outlier_rate > 0 && std::abs(static_cast<float>(wrap(aim))) > harmless) {
            offer({member.odds * mixture.outlier_rate, mixture.outlier_rate, parent, 0, true});
        }
    }

    void offer(const Candidate& candidate) noexcept {
        if (!(candidate.odds > cutoff_) && offered_ > 0) return;
        if (offered_ == candidate_room(paths_)) select();
        Candidate& kept = candidates_[offered_++] = candidate;
        if (!(kept.odds > 1e-30F)) kept.odds = kept.density = 1e-30F;  // also catches NaN
        best_ = std::max(best_, kept.odds);
        cutoff_ = std::max(cutoff_, best_ * kPruneOdds);
    }

    void select() noexcept {
        const auto pruned = [this](const Candidate& c) { return c.odds < cutoff_; };
        offered_ = static_cast<std::size_t>(
            std::remove_if(candidates_, candidates_ + offered_, pruned) - candidates_);
        if (offered_ <= width_) return;
        std::nth_element(candidates_, candidates_ + width_ - 1, candidates_ + offered_,
                         [](const Candidate& a, const Candidate& b) { return a.odds > b.odds; });
        crowded_ = true;
        cutoff_ = candidates_[width_ - 1].odds;
        offered_ = width_;
    }

    void grow(const Candidate& candidate, const Mixture<T>& mixture, Member& child) noexcept {
        const Member& parent = members_[candidate.parent];
        const Forecast<T>& forecast = forecasts_[candidate.parent];
        Node<T> node{parent.path.history[kTaps - 1],
                     parent.node,
                     candidate.count,
                     candidate.density,
                     0,
                     0,
                     candidate.missing};
        if (candidate.missing) {
            child.path.skip(parent.path, forecast, mixture);
        } else {
            const T value = phase_ + static_cast<T>(candidate.count);
            child.path.extend(parent.path, forecast, mixture, value);
            const std::size_t incumbent = mixture.incumbent;
            node.error = static_cast<float>(value - forecast.centre());
            // The factor leaves out what is only due to not knowing a missing sample.
            node.innovation = square(static_cast<float>(value - forecast.predicted[incumbent])) *
                              (mixture.variance[incumbent] * forecast.precision[incumbent]);
        }
        if (track_.side != nullptr) {
            child.evidence = parent.evidence;
            if (candidate.missing) {
                child.evidence.skip(nearest_count(forecast.centre() - phase_));
            } else {
                child.evidence.take(clue_, candidate.count);
            }
        }
        child.odds = candidate.odds / best_;
        child.node = trellis_.add(node);
        child.outliers = parent.outliers << 1 | std::uint32_t{candidate.missing && present_};
    }

    std::size_t paths_;
    const Kernels<T>& kernels_;
    Member* members_;
    Member* children_;
    Forecast<T>* forecasts_;
    Candidate* candidates_;
    Trellis<T> trellis_;

    Track<T> track_;
    Clue clue_;
    Index start_ = 0;
    T origin_ = 0;  ///< the sample before the start; paths are measured from it
    T phase_ = 0;
    std::size_t steps_ = 0, wide_steps_ = 0, later_width_ = 0, size_ = 0, width_ = 0, offered_ = 0,
                work_ = 0;
    float best_ = 0, cutoff_ = 0, cost_ = 0;
    bool crowded_ = false, present_ = false;
};

}  // namespace unmod::detail
