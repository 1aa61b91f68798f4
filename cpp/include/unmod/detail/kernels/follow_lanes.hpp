// The one-path loop on sixteen consecutive stretches of a record at once, one in each lane.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/kernels/counts.hpp"
#include "unmod/detail/kernels/filter.hpp"
#include "unmod/detail/kernels/follow.hpp"
#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

inline constexpr std::size_t kFeedbackLanes = 16;
inline constexpr std::size_t kLaneTile = 64;

/// Lane i covers samples [i * span, (i + 1) * span), and predicts differences between samples,
/// in steps. Float is enough for those whatever the record's type: lost precision shows as error.
struct LaneState {
    std::size_t span;  ///< a multiple of kLaneTile
    std::size_t order;
    float taps[kTaps + kFollowBlock];  ///< then zeros
    float limit;  ///< on a sum of squared errors that fades by a tenth with each sample
    alignas(
        64) float history[kTaps + kLaneTile][kFeedbackLanes];  ///< in: first kTaps, oldest first
    std::size_t clean[kFeedbackLanes];  ///< out: samples before the tile that broke the limit
    float energy[kFeedbackLanes];       ///< out: the sum of squared errors in those samples
};

template <class T, class Tag>
struct FollowLanesKernel {
    using S = Widest<float, Tag>;
    using V = typename S::Vector;
    static constexpr std::size_t kLanes = S::kLanes;
    using Tile = float[kLaneTile][kFeedbackLanes];

    /// Counts of thousands leave a float too coarse, so their squares weigh this much against the
    /// limit: one of 5,000 in every sample is like an error of a step.
    static constexpr float kSizeWeight = 1.0F / (5000.0F * 5000.0F * kLaneTile);

    static void gather(const T* samples, std::size_t span, T scale, Tile& tile) noexcept {
        for (std::size_t lane = 0; lane < kFeedbackLanes; lane += kLanes) {
            for (std::size_t n = 0; n < kLaneTile; n += kLanes) {
                V rows[kLanes];
                for (std::size_t i = 0; i < kLanes; ++i) {
                    const T* const at = samples + (lane + i) * span + n;
                    typename Lanes<T, kLanes, Tag>::Vector now, before;
                    std::memcpy(&now, at, sizeof now);
                    std::memcpy(&before, at - 1, sizeof before);
                    now = (now - before) * scale;
                    S::convert(now, rows[i]);
                }
                S::transpose(rows);
                for (std::size_t i = 0; i < kLanes; ++i) S::store(&tile[n + i][lane], rows[i]);
            }
        }
    }

    /// Writes each lane's counts to its own stretch. They are packed into words first, so that
    /// bytes take a quarter of the shuffles.
    ///
    /// The tile holds kRounder + count, whose bits are kRounder's plus the count. Unlike a cast,
    /// subtracting bits is defined for a lane that has gone astray.
    template <class Count>
    static void scatter(const Tile& tile, std::size_t span, Count* increments) noexcept {
        using W = Widest<std::uint32_t, Tag>;
        constexpr std::size_t packed = sizeof(std::uint32_t) / sizeof(Count);
        constexpr std::uint32_t rounder_bits = 0x4B400000;
        constexpr std::uint8_t in_memory[] = {0, 8, 16, 24};
        std::uint32_t shifts = 0;  // in either byte order, byte j of this is the shift for count j
        std::memcpy(&shifts, in_memory, sizeof shifts);
        for (std::size_t lane = 0; lane < kFeedbackLanes; lane += kLanes) {
            for (std::size_t n = 0; n < kLaneTile; n += packed * kLanes) {
                typename W::Vector rows[kLanes], bits;
                for (std::size_t i = 0; i < kLanes; ++i) {
                    rows[i] = typename W::Vector{};
                    for (std::size_t j = 0; j < packed; ++j) {
                        std::memcpy(&bits, &tile[n + packed * i + j][lane], sizeof bits);
                        rows[i] |= packed == 1 ? bits - rounder_bits
                                               : (bits & 0xFFU) << (shifts >> 8 * j & 0xFFU);
                    }
                }
                W::transpose(rows);
                for (std::size_t i = 0; i < kLanes; ++i)
                    std::memcpy(increments + (lane + i) * span + n, &rows[i], sizeof rows[i]);
            }
        }
    }

    /// In the form of `Increments`. They go into the words if they are `wide`.
    static void deliver(const Tile& tile, bool wide, std::size_t span, std::size_t at,
                        std::int32_t* words, std::int8_t* bytes) noexcept {
        if (!wide) return scatter(tile, span, bytes + at);
        scatter(tile, span, words + at);
        for (std::size_t lane = 0; bytes != nullptr && lane < kFeedbackLanes; ++lane)
            std::memset(bytes + lane * span + at, kEscape, kLaneTile);
    }

    /// Thirty-two streams are too many for a CPU's own prefetcher. Each block of a tile asks for
    /// its share of the lanes' next tiles.
    template <class U>
    static void prefetch(const U* next, std::size_t span, std::size_t lane,
                         std::size_t at) noexcept {
        constexpr std::size_t line = 64, share = kLanes * kFollowBlock / kLaneTile;
        const std::size_t first = lane + at * kLanes / kLaneTile;
        for (std::size_t i = 0; i < (share > 0 ? share : 1); ++i) {
            for (std::size_t n = 0; n < kLaneTile; n += line / sizeof(U))
                S::prefetch(next + (first + i) * span + n);
        }
    }

    struct Errors {
        V fading, peak, total;
        V sizes;  ///< the sum of the squared counts
    };

    /// One block of one register of lanes, arranged as in `FollowKernel`.
    static void decode(LaneState& state, Tile& tile, std::size_t at, std::size_t lane,
                       Errors& errors) noexcept {
        V ahead[kFollowBlock];
        for (std::size_t i = 0; i < kFollowBlock; ++i) ahead[i] = -S::load(&tile[at + i][lane]);
        for (std::size_t j = state.order; j-- > 0;) {
            const V past = S::load(&state.history[kTaps + at - 1 - j][lane]);
            for (std::size_t i = 0; i < kFollowBlock; ++i) ahead[i] += state.taps[j + i] * past;
        }
        settle(state, tile, at, lane, ahead, errors);
    }

    /// A template, so that it is unrolled and `ahead` stays in registers.
    template <std::size_t I = 0>
    static void settle(LaneState& state, Tile& tile, std::size_t at, std::size_t lane, V* ahead,
                       Errors& errors) noexcept {
        if constexpr (I < kFollowBlock) {
            const V shifted = ahead[I] + S::kRounder;
            const V count = shifted - S::kRounder;
            const V difference = S::load(&tile[at + I][lane]) + count;
            for (std::size_t i = I + 1; i < kFollowBlock; ++i)
                ahead[i] += state.taps[i - I - 1] * difference;
            S::store(&state.history[kTaps + at + I][lane], difference);
            S::store(&tile[at + I][lane], shifted);
            const V error = count - ahead[I], energy = error * error;
            errors.fading = 0.9F * errors.fading + energy;
            errors.peak = S::max(errors.peak, errors.fading);
            errors.total += energy;
            errors.sizes += count * count;
            settle<I + 1>(state, tile, at, lane, ahead, errors);
        }
    }

    /// Reads samples[-1] too. Stops early once lane 0 has failed, as nothing after it is of use.
    static void run(const T* samples, T scale, LaneState& state, std::int32_t* words,
                    std::int8_t* bytes) noexcept {
        for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane) {
            state.clean[lane] = 0;
            state.energy[lane] = 0;
        }
        float recent[kFeedbackLanes] = {};
        for (std::size_t n = 0; n < state.span && state.clean[0] == n; n += kLaneTile) {
            alignas(64) Tile tile;
            float worst[kFeedbackLanes], energy[kFeedbackLanes];
            bool wide = bytes == nullptr;
            const std::size_t next = n + kLaneTile < state.span ? n + kLaneTile : n;
            gather(samples + n, state.span, scale, tile);
            for (std::size_t lane = 0; lane < kFeedbackLanes; lane += kLanes) {
                Errors errors{S::load(recent + lane), V{}, V{}, V{}};
                for (std::size_t at = 0; at < kLaneTile; at += kFollowBlock) {
                    prefetch(samples + next, state.span, lane, at);
                    if (bytes == nullptr) prefetch(words + n, state.span, lane, at);
                    if (bytes != nullptr) prefetch(bytes + next, state.span, lane, at);
                    decode(state, tile, at, lane, errors);
                }
                S::store(recent + lane, errors.fading);
                S::store(worst + lane, errors.peak + kSizeWeight * errors.sizes);
                wide = wide || S::sum(errors.sizes < kEscape * kEscape ? V{} : V{} + 1) > 0;
                S::store(energy + lane, errors.total);
            }
            std::memcpy(state.history[0], state.history[kLaneTile],
                        kTaps * sizeof state.history[0]);
            deliver(tile, wide, state.span, n, words, bytes);
            for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane) {
                const bool calm = worst[lane] < state.limit && energy[lane] >= 0;  // and not NaN
                if (calm && state.clean[lane] == n) {
                    state.clean[lane] += kLaneTile;
                    state.energy[lane] += energy[lane];
                }
            }
        }
    }
};

}  // namespace unmod::detail
