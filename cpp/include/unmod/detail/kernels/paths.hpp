// The probability that each path of the M-algorithm gives to the next sample, a path in each lane.
//
// The density is a mixture. Each predictor takes part twice: with a steady variance and nearly
// Gaussian tails, and with a variance that follows the last few errors and heavy tails. A path
// shifts weight to whichever has been right, so a change in the signal is met within samples.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/kernels/filter.hpp"
#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Components [0, 4) are steady, and [4, 8) restless.
inline constexpr std::size_t kComponents = 2 * kPredictors;

inline constexpr std::size_t kPathLanes = 16;
using PathRow = float[kPathLanes];

struct alignas(64) PathLanes {
    PathRow odds;  ///< against the best path
    PathRow weight[kComponents];
    PathRow lead;                 ///< the component with the most weight
    PathRow unrest[kPredictors];  ///< the restless variance over the steady one
    PathRow error[kPredictors];   ///< of each prediction, if the count is the lead's nearest
    PathRow extra[kPredictors];   ///< the variance that missing samples add to it
    PathRow precision[kComponents];
    PathRow height[kComponents];  ///< the weight times the density at the prediction
    PathRow skipped;              ///< 1 if the path took the last sample as missing, or else 0
};

/// One way to go on for each path: a count, as a shift from the lead's nearest.
struct alignas(64) Choice {
    PathRow shift;
    PathRow odds;  ///< 0 for a path that has no such way
    float best;
};

/// The ways that every step looks at. Few paths have a `reach` that takes in more.
struct Choices {
    /// The nearest count, one on either side, and the nearest to each prediction beyond the reach.
    static constexpr std::size_t kNear = 3, kCount = kNear + kPredictors;

    Choice counts[kCount];
    Choice spoiled;
    PathRow offset, reach;  ///< the lead's prediction, and how far from it counts are worth a look
    float widest;           ///< reach
};

template <class Tag>
struct PathKernels {
    /// From the errors and the extra variances of `count` paths, sets precisions and heights. Those
    /// and the errors are then harmless in the idle lanes.
    static void forecast(PathLanes& paths, std::size_t count, const float* variances) noexcept {
        constexpr float steady_peak = 0.39574F, restless_peak = 0.36755F;  // of each t density
        constexpr float restless_scale = 0.6F;  // heavy tails inflate a mean square
        for (std::size_t at = 0; at < count; at += kLanes) {
            const Part part(at, count);
            const auto set = [&](std::size_t component, V variance, float peak) {
                const V root = inverse_root(variance);
                part.store(paths.precision[component], root * root);
                part.store(paths.height[component],
                           part.load(paths.weight[component]) * peak * root);
            };
            each_predictor([&](std::size_t i) {
                const V extra = part.load(paths.extra[i]);
                part.clean(paths.error[i]);
                set(i, variances[i] + extra, steady_peak);
                set(kPredictors + i,
                    restless_scale * variances[i] * part.load(paths.unrest[i]) + extra,
                    restless_peak);
            });
        }
    }

    /// Lists and weighs the usual ways on, after `forecast`.
    static void branch(const PathLanes& paths, std::size_t count, float outlier_rate,
                       Choices& choices) noexcept {
        constexpr float deviations = 3.5F, nearest_reach = 1.25F, furthest_reach = 32;
        // A spoiled sample is uniform over the step. One this close to the forecast does no harm.
        constexpr float harmless = 0.15F, harmless_deviations = 3;
        V widest{}, spoiled{}, best[Choices::kCount] = {};
        for (std::size_t at = 0; at < count; at += kLanes) {
            const Part part(at, count);
            const V odds = part.load(paths.odds, 0), lead = part.load(paths.lead);
            V offset{}, precision{};
            for (std::size_t c = 0; c < kComponents; ++c) {
                const auto leads = lead == static_cast<float>(c);
                offset = leads ? -S::load(paths.error[c % kPredictors] + at) : offset;
                precision = leads ? S::load(paths.precision[c] + at) : precision;
            }
            const V deviation = inverse_root(precision);
            const V reach =
                least(S::max(deviations * deviation, V{} + nearest_reach), furthest_reach);
            part.store(choices.offset, offset);
            part.store(choices.reach, reach);
            widest = S::max(widest, odds > 0 ? reach : V{});

            const auto choose = [&](std::size_t k, V shift, V own) {
                part.store(choices.counts[k].shift, shift);
                part.store(choices.counts[k].odds, own);
                best[k] = S::max(best[k], own);
            };
            const auto within = [&](V shift) { return square(shift - offset) < square(reach); };
            V parts[kComponents], shifts[kPredictors], outside[kPredictors], any{};
            for (std::size_t k = 0; k < Choices::kNear; ++k) {
                const V shift = V{} + (k == 0 ? 0.0F : (k == 1 ? -1.0F : 1.0F));
                choose(k, shift, within(shift) ? odds * density(paths, at, shift, parts) : V{});
            }
            each_predictor([&](std::size_t i) {
                shifts[i] = S::round(-S::load(paths.error[i] + at));
                any += outside[i] = within(shifts[i]) ? V{} : odds;
            });
            const bool apart = S::largest(any) > 0;
            for (std::size_t i = 0; i < kPredictors; ++i) {
                for (std::size_t j = 0; apart && j < i; ++j)
                    outside[i] = shifts[j] == shifts[i] ? V{} : outside[i];
                choose(Choices::kNear + i, shifts[i],
                       apart ? outside[i] * density(paths, at, shifts[i], parts) : V{});
            }
            const V limit = least(harmless_deviations * deviation, harmless);
            const V own = square(offset) > square(limit) ? odds * outlier_rate : V{};
            part.store(choices.spoiled.shift, V{});
            part.store(choices.spoiled.odds, own);
            spoiled = S::max(spoiled, own);
        }
        choices.widest = S::largest(widest);
        choices.spoiled.best = S::largest(spoiled);
        for (std::size_t k = 0; k < Choices::kCount; ++k)
            choices.counts[k].best = S::largest(best[k]);
    }

    /// Multiplies a choice's odds by its densities.
    static void weigh(const PathLanes& paths, std::size_t count, Choice& choice) noexcept {
        V best{};
        for (std::size_t at = 0; at < count; at += kLanes) {
            const Part part(at, count);
            V odds = part.load(choice.odds, 0), parts[kComponents];
            if (S::largest(odds) == 0) continue;
            odds *= density(paths, at, S::load(choice.shift + at), parts);
            part.store(choice.odds, odds);
            best = S::max(best, odds);
        }
        choice.best = S::largest(best);
    }

    /// Each path has its parent's precisions, heights and unrest, and the errors of its own count.
    /// Moves its weights and its unrest on. One that `skipped` has its weights in place of heights.
    static void extend(PathLanes& paths, std::size_t count, float kept,
                       const float* shares) noexcept {
        constexpr float pace = 0.2F, least_unrest = 0.02F, most_unrest = 1e8F;
        for (std::size_t at = 0; at < count; at += kLanes) {
            const Part part(at, count);
            const auto skipped = part.load(paths.skipped) > 0;
            for (std::size_t c = 0; c < kComponents; ++c) {
                part.clean(paths.precision[c]);
                part.clean(paths.height[c]);
                if (c < kPredictors) part.clean(paths.error[c]);
            }
            V parts[kComponents], most{}, lead{};
            const V normaliser = kept / density(paths, at, V{}, parts);
            for (std::size_t c = 0; c < kComponents; ++c) {
                const V weight =
                    skipped ? S::load(paths.height[c] + at) : parts[c] * normaliser + shares[c];
                part.store(paths.weight[c], weight);
                lead = weight > most ? V{} + static_cast<float>(c) : lead;
                most = S::max(weight, most);
            }
            part.store(paths.lead, lead);
            for (std::size_t i = 0; i < kPredictors; ++i) {
                const V before = part.load(paths.unrest[i]);
                const V seen =
                    square(S::load(paths.error[i] + at)) * S::load(paths.precision[i] + at);
                const V now =
                    least(S::max(before + pace * (seen - before), V{} + least_unrest), most_unrest);
                part.store(paths.unrest[i], skipped ? before : now);
            }
        }
    }

  private:
    using S = Widest<float, Tag>;
    using V = typename S::Vector;
    static constexpr std::size_t kLanes = S::kLanes;

    /// One register of each row. Lanes past the last path may hold anything, and are not read.
    class Part {
      public:
        Part(std::size_t at, std::size_t count) noexcept
            : left_(static_cast<float>(static_cast<int>(count - at)) - S::load(kPlaces)), at_(at) {}

        [[nodiscard]] V load(const PathRow& row, float otherwise = 1) const noexcept {
            return left_ > 0 ? S::load(row + at_) : V{} + otherwise;
        }
        void store(PathRow& row, V value) const noexcept { S::store(row + at_, value); }
        void clean(PathRow& row) const noexcept { store(row, load(row)); }

      private:
        static constexpr PathRow kPlaces = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

        V left_;
        std::size_t at_;
    };

    static V square(V value) noexcept { return value * value; }
    /// NaN gives the limit.
    static V least(V value, float limit) noexcept { return value < limit ? value : V{} + limit; }

    /// To 5 parts in a million: half the exponent, negated, and then two steps of Newton's method.
    /// A CPU's own root and division take no more lanes at once for a wider register.
    static V inverse_root(V value) noexcept {
        // 3/2 of a float's bias, less a mean mantissa's share.
        constexpr std::uint32_t bias = 0x5F375A86;
        typename Lanes<std::uint32_t, kLanes, Tag>::Vector bits;
        std::memcpy(&bits, &value, sizeof bits);
        bits = bias - (bits >> 1);
        V root;
        std::memcpy(&root, &bits, sizeof root);
        root *= 1.5F - 0.5F * value * root * root;
        return root * (1.5F - 0.5F * value * root * root);
    }

    /// Student's t with 31 and with 3 degrees of freedom, whose powers are whole. The limits keep
    /// those clear of subnormal numbers. Returns the sum of the parts.
    static V density(const PathLanes& paths, std::size_t at, V shift, V* parts) noexcept {
        constexpr float steady_limit = 1355, restless_limit = 1e10F;
        V total{};
        for (std::size_t i = 0, twin = kPredictors; i < kPredictors; ++i, ++twin) {
            const V energy = square(S::load(paths.error[i] + at) + shift);
            const V steady = 31 + least(energy * S::load(paths.precision[i] + at), steady_limit);
            const V restless =
                3 + least(energy * S::load(paths.precision[twin] + at), restless_limit);
            const V both = 1 / (steady * restless);
            parts[i] = S::load(paths.height[i] + at) *
                       square(square(square(square(31 * restless * both))));
            parts[twin] = S::load(paths.height[twin] + at) * square(3 * steady * both);
            total += parts[i] + parts[twin];
        }
        return total;
    }
};

}  // namespace unmod::detail
