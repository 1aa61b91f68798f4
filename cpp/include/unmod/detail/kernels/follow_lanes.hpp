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
    /// In: the first kTaps, oldest first.
    alignas(kCacheLine) float history[kTaps + kLaneTile][kFeedbackLanes];
    std::size_t clean[kFeedbackLanes];  ///< out: samples before the tile that broke the limit
    float energy[kFeedbackLanes];       ///< out: the sum of squared errors in those samples
};

template <class T, class Tag>
struct FollowLanesKernel {
    using S = Widest<float, Tag>;
    using V = typename S::Vector;
    static constexpr std::size_t kLanes = S::kLanes;
    using Tile = float[kLaneTile][kFeedbackLanes];

    /// Each decision waits for the last. Where the lanes fill two registers, those share the wait.
    static constexpr std::size_t kGroup = kLanes < kFeedbackLanes ? 2 : 1,
                                 kBlock = kFollowBlock / kGroup;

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
    /// its share of the lanes' next tiles, but for the lines that those begin in.
    template <class U>
    static void prefetch(const U* tile, std::size_t span, std::size_t lane,
                         std::size_t at) noexcept {
        constexpr std::size_t bytes = kLaneTile * sizeof(U),
                              share = kGroup * kLanes * kBlock / kLaneTile;
        const std::size_t first = lane + at * kGroup * kLanes / kLaneTile;
        for (std::size_t i = 0; i < (share > 0 ? share : 1); ++i) {
            for (std::size_t n = kCacheLine; n <= bytes; n += kCacheLine)
                S::prefetch(tile + (first + i) * span, bytes + n - 1);
        }
    }

    /// One block of a group of registers, arranged as in `FollowKernel`.
    static void decode(LaneState& state, Tile& tile, Tile& errors, std::size_t at,
                       std::size_t lane) noexcept {
        V ahead[kGroup][kBlock];
        for (std::size_t g = 0; g < kGroup; ++g) {
            for (std::size_t i = 0; i < kBlock; ++i)
                ahead[g][i] = -S::load(&tile[at + i][lane + g * kLanes]);
        }
        for (std::size_t j = state.order; j-- > 0;) {
            for (std::size_t g = 0; g < kGroup; ++g) {
                const V past = S::load(&state.history[kTaps + at - 1 - j][lane + g * kLanes]);
                for (std::size_t i = 0; i < kBlock; ++i) ahead[g][i] += state.taps[j + i] * past;
            }
        }
        settle(state, tile, errors, at, lane, ahead);
    }

    /// A template, so that it is unrolled and `ahead` stays in registers.
    template <std::size_t Done = 0>
    static void settle(LaneState& state, Tile& tile, Tile& errors, std::size_t at, std::size_t lane,
                       V (&ahead)[kGroup][kBlock]) noexcept {
        if constexpr (Done < kGroup * kBlock) {
            constexpr std::size_t n = Done / kGroup, g = Done % kGroup;
            const std::size_t own = lane + g * kLanes;
            const V shifted = ahead[g][n] + S::kRounder;
            const V count = shifted - S::kRounder;
            const V difference = S::load(&tile[at + n][own]) + count;
            for (std::size_t i = n + 1; i < kBlock; ++i)
                ahead[g][i] += state.taps[i - n - 1] * difference;
            S::store(&state.history[kTaps + at + n][own], difference);
            S::store(&tile[at + n][own], shifted);
            S::store(&errors[at + n][own], count - ahead[g][n]);
            settle<Done + 1>(state, tile, errors, at, lane, ahead);
        }
    }

    /// What a tile's errors come to in each lane.
    struct Verdict {
        float fading[kFeedbackLanes];  ///< carried from tile to tile
        float worst[kFeedbackLanes], energy[kFeedbackLanes];
        bool wide;  ///< some count may not fit in a byte
    };

    static void judge(const Tile& tile, const Tile& errors, Verdict& verdict) noexcept {
        constexpr std::size_t registers = kFeedbackLanes / kLanes;
        V fading[registers], peak[registers] = {}, total[registers] = {}, sizes[registers] = {};
        std::memcpy(fading, verdict.fading, sizeof fading);
        for (std::size_t n = 0; n < kLaneTile; ++n) {
            for (std::size_t r = 0; r < registers; ++r) {
                const V error = S::load(&errors[n][r * kLanes]), energy = error * error;
                const V count = S::load(&tile[n][r * kLanes]) - S::kRounder;
                fading[r] = 0.9F * fading[r] + energy;
                peak[r] = S::max(peak[r], fading[r]);
                total[r] += energy;
                sizes[r] += count * count;
            }
        }
        V large{};
        for (std::size_t r = 0; r < registers; ++r) {
            S::store(verdict.fading + r * kLanes, fading[r]);
            S::store(verdict.worst + r * kLanes, peak[r] + kSizeWeight * sizes[r]);
            S::store(verdict.energy + r * kLanes, total[r]);
            large += sizes[r] < kEscape * kEscape ? V{} : V{} + 1;
        }
        verdict.wide = S::sum(large) > 0;
    }

    /// Reads samples[-1] too. Stops early once lane 0 has failed, as nothing after it is of use.
    static void run(const T* samples, T scale, LaneState& state, std::int32_t* words,
                    std::int8_t* bytes) noexcept {
        for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane) {
            state.clean[lane] = 0;
            state.energy[lane] = 0;
        }
        Verdict verdict{};
        for (std::size_t n = 0; n < state.span && state.clean[0] == n; n += kLaneTile) {
            alignas(64) Tile tile, errors;
            gather(samples + n, state.span, scale, tile);
            for (std::size_t lane = 0; lane < kFeedbackLanes; lane += kGroup * kLanes) {
                for (std::size_t at = 0; at < kLaneTile; at += kBlock) {
                    prefetch(samples + n, state.span, lane, at);
                    if (bytes == nullptr) prefetch(words + n, state.span, lane, at);
                    if (bytes != nullptr) prefetch(bytes + n, state.span, lane, at);
                    decode(state, tile, errors, at, lane);
                }
            }
            for (std::size_t j = 0; j < kTaps; ++j) {
                for (std::size_t lane = 0; lane < kFeedbackLanes; lane += kLanes)
                    S::store(&state.history[j][lane], S::load(&state.history[kLaneTile + j][lane]));
            }
            judge(tile, errors, verdict);
            deliver(tile, verdict.wide || bytes == nullptr, state.span, n, words, bytes);
            for (std::size_t lane = 0; lane < kFeedbackLanes; ++lane) {
                const float energy = verdict.energy[lane];
                const bool calm = verdict.worst[lane] < state.limit && energy >= 0;  // and not NaN
                if (calm && state.clean[lane] == n) {
                    state.clean[lane] += kLaneTile;
                    state.energy[lane] += energy;
                }
            }
        }
    }
};

}  // namespace unmod::detail
