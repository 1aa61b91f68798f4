// Beam search over fold counts. At each sample:
//
//     for each path: forecast its next change, and offer each count that is likely enough
//     merge the offers whose latest counts agree, and keep the likeliest
//     take the new value into each survivor's own predictors
//
// Marks, other converters, the price of a spoiled sample and the record's swing are further
// factors in a path's odds.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/decode/candidates.hpp"
#include "unmod/detail/decode/erasures.hpp"
#include "unmod/detail/decode/trellis.hpp"
#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/model/signal_model.hpp"
#include "unmod/detail/model/swing.hpp"

namespace unmod::detail {

struct BeamSettings {
    std::size_t width = 1;
    float margin = tuning::kPruningMargin;
    float outlier_rate = tuning::kOutlierRate;
    /// Measured from the value before the start. With it, paths on different levels stay apart.
    std::optional<Swing> swing = {};
};

template <class T>
class Beam {
  public:
    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return bytes_for<Path>(paths) + bytes_for<Parent>(paths) +
               2 * bytes_for<std::uint16_t>(paths) + Candidates::bytes(paths) +
               Trellis::bytes(node_room(paths));
    }

    Beam(std::size_t paths, Arena arena) noexcept
        : pool_(arena.take<Path>(paths)),
          parents_(arena.take<Parent>(paths)),
          live_(arena.take<std::uint16_t>(paths)),
          spare_(arena.take<std::uint16_t>(paths)),
          candidates_(paths, arena),
          trellis_(node_room(paths), arena),
          paths_(paths) {}

    [[nodiscard]] std::size_t most_paths() const noexcept { return paths_; }

    /// A `share` of the paths allowed, but a few at the least.
    [[nodiscard]] std::size_t width_for(double share) const noexcept {
        constexpr std::size_t fewest = 8;
        return std::max(static_cast<std::size_t>(share * static_cast<double>(paths_)),
                        std::min(paths_, fewest));
    }

    /// Starts at `at`, with one path that has come through the decoded samples [known, at).
    void start(const Track<T>& track, Index known, Index at, const Predictors& predictors,
               const BeamSettings& settings) noexcept {
        track_ = track;
        settings_ = settings;
        start_ = at;
        origin_ = anchor_ = track.value(at - 1);
        steps_ = spares_ = live_[0] = 0;
        size_ = used_ = 1;
        cost_ = 0;
        trellis_.clear();
        Path& path = pool_[0];
        path.predictors = predictors;
        path.erasures.clear();
        path.recent = path.skipped = 0;
        path.count = 0;
        path.node = Node::kNone;
        path.odds = 1;
        path.residue = 0;
        if (track.side != nullptr) path.evidence.replay(track, known, at);
    }

    void set_width(std::size_t width) noexcept { settings_.width = width; }

    /// Whether it has the memory for another step. It always has for `kLongestSearch / 2`.
    [[nodiscard]] bool can_step() const noexcept {
        return steps_ < kLongestSearch && trellis_.has_room_for(paths_);
    }

    /// Takes in one more sample. A `pinned` one has that count, from the sample before the start.
    template <class Forecaster>
    void step(const Forecaster& model, std::optional<Index> pinned = {}) noexcept {
        read_sample();
        // In a full beam, most of what the margin admits would be sorted out again.
        const float weakest = size_ < settings_.width ? 0 : candidates_.weakest();
        candidates_.open(settings_.width,
                         std::max(settings_.margin, tuning::kCrowdMargin * weakest));
        for (std::size_t first = 0; first < size_; first += kBatch) {
            const std::size_t count = std::min(kBatch, size_ - first);
            const Predictors* batch[kBatch];
            Density densities[kBatch];
            for (std::size_t i = 0; i < count; ++i) batch[i] = &path(first + i).predictors;
            model.forecast(batch, count, densities);
            for (std::size_t i = 0; i < count; ++i)
                branch(first + i, densities[i], model.filters(), model.kernels(), pinned);
        }
        if (candidates_.size() == 0) skip(0, Candidates::kLeastOdds);  // every path has run away
        candidates_.select();
        work_ += size_;
        scale_ = parents_[candidates_[0].parent].scale;
        cost_ -= std::log(candidates_[0].odds);
        grow(model);
        ++steps_;
    }

    [[nodiscard]] std::size_t steps() const noexcept { return steps_; }
    /// Minus the log likelihood of the best path. Uniform noise scores 0 or more.
    [[nodiscard]] float cost() const noexcept { return cost_; }
    /// Paths extended so far.
    [[nodiscard]] std::size_t work() const noexcept { return work_; }
    /// The scale of the best path's latest forecast.
    [[nodiscard]] float scale() const noexcept { return scale_; }
    [[nodiscard]] const Predictors& best() const noexcept { return path(0).predictors; }

    /// Whether the best path has no rival to speak of, and has not lately skipped a sample.
    [[nodiscard]] bool is_settled() const noexcept {
        for (std::size_t i = 1; i < size_; ++i) {
            if (path(i).odds > tuning::kNegligibleOdds) return false;
        }
        return (path(0).skipped & 0xFFFF) == 0;
    }

    /// Reads off the best path, ambiguous wherever a close rival differs.
    Decoding& decide() noexcept {
        Decoding& decoding = trellis_.trace(path(0).node, best().changes, steps_);
        decoding.start = start_;
        for (std::size_t i = 1; i < size_; ++i) {
            if (path(i).odds > tuning::kRivalOdds) trellis_.mark_dissent(path(i).node, steps_);
        }
        return decoding;
    }

  private:
    static constexpr std::size_t kBatch = SignalModel<T>::kBatch;

    struct Path {
        Predictors predictors;
        Erasures erasures;
        Evidence evidence;  ///< kept only for a track with side information
        std::uint64_t recent;
        std::uint32_t skipped;  ///< a bit for each recent sample that it took as missing
        std::int32_t node;
        Index count;
        float odds;     ///< against the best
        float residue;  ///< its latest value, less the anchor and its count; 0 unless skipped
    };

    /// What a path's children need of it.
    struct Parent {
        float centre, scale;
        std::int32_t node;
        std::uint16_t slot, children;
    };

    static constexpr std::size_t node_room(std::size_t paths) noexcept {
        return (kLongestSearch / 2 + 1) * paths + 4 * kLongestSearch;
    }

    [[nodiscard]] Path& path(std::size_t i) const noexcept { return pool_[live_[i]]; }

    /// Changes are measured from the anchor, which is the latest sample that was there.
    void read_sample() noexcept {
        const Index at = start_ + to_index(steps_);
        const T jump = (track_.sample(at) - anchor_) * track_.scale;
        present_ = track_.present(at);
        readable_ = present_ && usable(jump);
        if (readable_) anchor_ = track_.sample(at);
        least_ = readable_ ? unwrap_increment(jump) : 0;
        phase_ = readable_ ? static_cast<float>(jump + static_cast<T>(least_)) : 0;
        if (track_.side != nullptr) clue_ = Clue(track_, at);
    }

    /// Of a path that takes the sample at face value, with this increment.
    [[nodiscard]] float change_of(const Path& own, std::int32_t increment) const noexcept {
        return phase_ + static_cast<float>(increment - least_) - own.residue;
    }

    [[nodiscard]] std::int32_t increment_nearest(const Path& own, float change) const noexcept {
        constexpr std::int32_t quarter = kLargestIncrement / 4;
        constexpr auto largest = static_cast<float>(quarter);
        return least_ + nearest_count(std::clamp(change + own.residue - phase_, -largest, largest));
    }

    /// The shared filter that has lately predicted a path better.
    static const float* guide_of(const Predictors& own, const SharedFilters& filters) noexcept {
        const float* const power = own.powers[1];
        return power[guess::kLearned] < power[guess::kPrior] ? filters.learned : filters.prior;
    }

    void branch(std::size_t index, Density& density, const SharedFilters& filters,
                const ModelKernels& kernels, std::optional<Index> pinned) noexcept {
        const Path& own = path(index);
        const float* const weights = density.weights;
        const auto lead = to_size(std::max_element(weights, weights + Density::kParts) - weights);
        parents_[index] = {density.centres[lead], density.scales[lead], own.node, live_[index], 0};
        const float price =
            (own.skipped & 1) != 0 ? tuning::kOutlierAfterOutlier : settings_.outlier_rate;
        if (!readable_) return skip(index, present_ ? price : 1);
        if (!own.erasures.empty()) {
            const float extra = own.erasures.variance(guide_of(own.predictors, filters));
            for (float& scale : density.scales) scale = std::sqrt(square(scale) + extra);
            density.band_precision = 0;
        }
        if (pinned) {
            const Index increment =
                std::clamp<Index>(*pinned - own.count, -kLargestIncrement, kLargestIncrement);
            offer(index, density, kernels, static_cast<std::int32_t>(increment), 1);
            return;
        }
        likeliest_ = 0;
        offer_counts(index, density, kernels);
        // A spoiled sample costs the same ever after, so an idle claim of one would long survive.
        if (price > tuning::kNegligibleOdds * likeliest_) skip(index, price);
    }

    /// Offers the counts around the forecast, those further out for as long as they could stay, and
    /// those at any other peak of the density.
    void offer_counts(std::size_t index, const Density& density,
                      const ModelKernels& kernels) noexcept {
        constexpr auto rungs = static_cast<std::int32_t>(Ladder::kRungs);
        constexpr std::int32_t furthest = 4 * rungs;
        const Path& own = path(index);
        const float centre = parents_[index].centre;
        const std::int32_t first = increment_nearest(own, centre + 0.5F) - rungs / 2;
        const auto could_stay = [&](float likelihood) {
            return likelihood * own.odds >= candidates_.cutoff();
        };
        const Ladder middle = offer(index, density, kernels, first, rungs);
        std::int32_t low = first, high = first + rungs;
        for (float edge = middle.densities[0]; could_stay(edge) && first - low < furthest;)
            edge = offer(index, density, kernels, low -= rungs, rungs).densities[0];
        for (float edge = middle.densities[rungs - 1]; could_stay(edge) && high - first <= furthest;
             high += rungs)
            edge = offer(index, density, kernels, high, rungs).densities[rungs - 1];

        const float changes[] = {change_of(own, 0), 0, density.centres[0], density.centres[1],
                                 density.centres[2]};
        std::int32_t peaks[std::size(changes)], *peak = peaks;
        for (const float change : changes) {
            if (std::abs(change - centre) < 0.5F * rungs - 1) continue;
            *peak = increment_nearest(own, change);
            if ((*peak < low || *peak >= high) && std::find(peaks, peak, *peak) == peak)
                offer(index, density, kernels, *peak++, 1);
        }
    }

    /// Offers `count` increments from `first` on, and returns their densities under the model.
    Ladder offer(std::size_t index, const Density& density, const ModelKernels& kernels,
                 std::int32_t first, std::int32_t count) noexcept {
        const Path& own = path(index);
        Ladder ladder;
        kernels.weigh(density, change_of(own, first), static_cast<float>(first), ladder);
        for (std::int32_t rung = 0; rung < count; ++rung) {
            float likelihood = ladder.densities[rung];
            if (track_.side != nullptr)
                likelihood *= own.evidence.weigh(clue_, own.count + first + rung);
            likeliest_ = std::max(likeliest_, likelihood);
            if (likelihood * own.odds >= candidates_.cutoff())
                propose(index, first + rung, likelihood, false);
        }
        return ladder;
    }

    void skip(std::size_t index, float density) noexcept {
        propose(index, increment_nearest(path(index), parents_[index].centre), density, true);
    }

    void propose(std::size_t index, std::int32_t increment, float density, bool missing) noexcept {
        // Each factor of 2 in the multiplier pushes a bit of the older choices out of the hash, so
        // paths merge once 32 counts agree.
        constexpr std::uint64_t odd = 0x2545F4914F6CDD1D;
        const Path& own = path(index);
        Index choice = increment;
        float odds = own.odds * density;
        if (settings_.swing) {
            choice += own.count;
            const auto phase = static_cast<double>((anchor_ - origin_) * track_.scale);
            odds *= std::exp(-settings_.swing->cost(phase + static_cast<double>(choice)));
        }
        const std::uint64_t recent =
            own.recent * (odd << 2) + static_cast<std::uint64_t>(missing ? 1001 : choice);
        candidates_.offer({recent, index == 0 ? std::max(Candidates::kLeastOdds, odds) : odds,
                           density, increment, static_cast<std::uint16_t>(index), missing});
    }

    /// A parent's last child takes its place in the pool, and only the others are copies.
    template <class Forecaster>
    void grow(const Forecaster& model) noexcept {
        for (std::size_t i = 0; i < candidates_.size(); ++i)
            ++parents_[candidates_[i].parent].children;
        for (std::size_t i = 0; i < size_; ++i) {
            if (parents_[i].children == 0) spare_[spares_++] = parents_[i].slot;
        }
        size_ = candidates_.size();
        for (std::size_t i = 0; i < size_; ++i) {
            Parent& parent = parents_[candidates_[i].parent];
            live_[i] = parent.slot;
            if (--parent.children > 0) {
                live_[i] = spares_ > 0 ? spare_[--spares_] : used_++;
                path(i) = pool_[parent.slot];
            }
            extend(path(i), candidates_[i], model);
        }
    }

    template <class Forecaster>
    void extend(Path& own, const Candidate& choice, const Forecaster& model) noexcept {
        const Parent& parent = parents_[choice.parent];
        Predictors& predictors = own.predictors;
        const float seen = change_of(own, choice.increment);
        const float change = choice.missing ? parent.centre : seen;
        const float* const taps = guide_of(predictors, model.filters());
        const float expected = own.erasures.empty() ? 0
                                                    : model.kernels().dot(taps, predictors.changes,
                                                                          model.filters().length);
        model.advance(predictors, {change, choice.increment != 0, !choice.missing});
        if (choice.missing) {
            own.erasures.add(taps, square(parent.scale));
        } else if (!own.erasures.empty()) {
            own.erasures.observe(taps, square(parent.scale), change - expected, predictors.changes);
            model.kernels().filter(predictors, model.filters());
        }

        const bool rivalled = choice.rival_odds > tuning::kRivalOdds * choice.odds;
        const auto rival =
            static_cast<std::int16_t>(rivalled ? parents_[choice.rival].node - parent.node : 0);
        own.node =
            trellis_.add({parent.node, choice.increment, choice.density, change - parent.centre,
                          predictors.changes[kTaps], rival, choice.missing});
        own.count += choice.increment;
        own.residue = std::clamp(change - seen, -1.0F, 1.0F);
        own.recent = choice.recent;
        own.skipped = own.skipped << 1 | std::uint32_t{choice.missing};
        own.odds = choice.odds / candidates_[0].odds;
        if (track_.side != nullptr)
            choice.missing ? own.evidence.skip(own.count) : own.evidence.take(clue_, own.count);
    }

    Path* pool_;
    Parent* parents_;
    std::uint16_t *live_, *spare_;  ///< places in the pool; the best path is the first
    Candidates candidates_;
    Trellis trellis_;
    std::size_t paths_, size_ = 0, spares_ = 0, steps_ = 0, work_ = 0;
    std::uint16_t used_ = 0;

    Track<T> track_;
    BeamSettings settings_;
    Index start_ = 0;
    T origin_ = 0, anchor_ = 0;
    float cost_ = 0, scale_ = 0, likeliest_ = 0;

    // Of the sample at hand.
    Clue clue_;
    std::int32_t least_ = 0;  ///< numpy.unwrap's increment,
    float phase_ = 0;         ///< and the change that it leaves
    bool present_ = false, readable_ = false;
};

}  // namespace unmod::detail
