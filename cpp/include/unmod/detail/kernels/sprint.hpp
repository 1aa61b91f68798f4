// The one-path loop on sixteen consecutive stretches of a record at once, one in each lane.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/kernels/filter.hpp"
#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

inline constexpr std::size_t kSprintLanes = 16;
inline constexpr std::size_t kSprintTile = 64;

/// Lane i covers samples [i * span, (i + 1) * span), and predicts differences between samples,
/// in steps. Float is enough for those whatever the record's type: lost precision shows as error.
struct SprintState {
    std::size_t span;  ///< a multiple of kSprintTile
    std::size_t order;
    float taps[kTaps];
    float limit;  ///< on a sum of squared errors that fades by a tenth with each sample
    alignas(64) float history[kTaps + kSprintTile][kSprintLanes];  ///< in: first kTaps, oldest first
    std::size_t clean[kSprintLanes];  ///< out: samples before the tile that broke the limit
    float energy[kSprintLanes];       ///< out: the sum of squared errors in those samples
};

template <class T, class Tag>
struct SprintKernel {
    using S = Widest<float, Tag>;
    using V = typename S::Vector;
    static constexpr std::size_t kLanes = S::kLanes;
    static constexpr std::size_t kGroups = kSprintLanes / kLanes;
    using Tile = float[kSprintTile][kSprintLanes];

    /// Differences of thousands of steps leave a float too coarse, so they count against the limit.
    static constexpr float kJumpScale = 1.0F / 16384;

    static void gather(const T* samples, std::size_t span, T scale, Tile& tile) noexcept {
        for (std::size_t lane = 0; lane < kSprintLanes; lane += kLanes) {
            for (std::size_t n = 0; n < kSprintTile; n += kLanes) {
                V rows[kLanes];
                for (std::size_t i = 0; i < kLanes; ++i) {
                    const T* const at = samples + (lane + i) * span + n;
                    typename Lanes<T, kLanes, Tag>::Vector now, before;
                    std::memcpy(&now, at, sizeof now);
                    std::memcpy(&before, at - 1, sizeof before);
                    now = (now - before) * scale;
                    rows[i] = S::convert(now);
                }
                S::transpose(rows);
                for (std::size_t i = 0; i < kLanes; ++i) S::store(&tile[n + i][lane], rows[i]);
            }
        }
    }

    /// The tile holds kRounder + count, whose bits are kRounder's plus the count. Unlike a cast,
    /// subtracting bits is defined for a lane that has gone astray.
    static void scatter(const Tile& tile, std::size_t span, std::int32_t* increments) noexcept {
        constexpr std::uint32_t rounder_bits = 0x4B400000;
        for (std::size_t lane = 0; lane < kSprintLanes; lane += kLanes) {
            for (std::size_t n = 0; n < kSprintTile; n += kLanes) {
                V rows[kLanes];
                for (std::size_t i = 0; i < kLanes; ++i) rows[i] = S::load(&tile[n + i][lane]);
                S::transpose(rows);
                for (std::size_t i = 0; i < kLanes; ++i) {
                    typename Lanes<std::uint32_t, kLanes, Tag>::Vector bits;
                    std::memcpy(&bits, &rows[i], sizeof bits);
                    bits -= rounder_bits;
                    std::memcpy(increments + (lane + i) * span + n, &bits, sizeof bits);
                }
            }
        }
    }

    static void decode(SprintState& state, Tile& tile, float* recent, float* worst, float* energy) noexcept {
        const std::size_t order = state.order;
        V peak[kGroups] = {}, total[kGroups] = {}, last[kGroups], fading[kGroups];
        std::memcpy(fading, recent, sizeof fading);
        for (std::size_t g = 0; g < kGroups; ++g) last[g] = S::load(&state.history[kTaps - 1][g * kLanes]);
        for (std::size_t n = 0; n < kSprintTile; ++n) {
            V ahead[kGroups];
            for (std::size_t g = 0; g < kGroups; ++g) ahead[g] = -S::load(&tile[n][g * kLanes]);
            for (std::size_t j = order - 1; j > 0; --j) {
                for (std::size_t g = 0; g < kGroups; ++g) {
                    ahead[g] += state.taps[j] * S::load(&state.history[kTaps + n - 1 - j][g * kLanes]);
                }
            }
            for (std::size_t g = 0; g < kGroups; ++g) {
                const V jump = S::load(&tile[n][g * kLanes]);
                ahead[g] += state.taps[0] * last[g];
                const V shifted = ahead[g] + S::kRounder;
                const V count = shifted - S::kRounder;
                last[g] = jump + count;
                S::store(&state.history[kTaps + n][g * kLanes], last[g]);
                S::store(&tile[n][g * kLanes], shifted);
                const V error = count - ahead[g], size = count * kJumpScale;
                fading[g] = 0.9F * fading[g] + (error * error + size * size);
                peak[g] = S::max(peak[g], fading[g]);
                total[g] += error * error;
            }
        }
        std::memcpy(recent, fading, sizeof fading);
        std::memcpy(worst, peak, sizeof peak);
        std::memcpy(energy, total, sizeof total);
        std::memcpy(state.history[0], state.history[kSprintTile], kTaps * sizeof state.history[0]);
    }

    /// Reads samples[-1] too. Stops early once lane 0 has failed, as nothing after it is of use.
    static void run(const T* samples, T scale, SprintState& state,
                    std::int32_t* increments) noexcept {
        for (std::size_t lane = 0; lane < kSprintLanes; ++lane) {
            state.clean[lane] = 0;
            state.energy[lane] = 0;
        }
        float recent[kSprintLanes] = {};
        for (std::size_t n = 0; n < state.span && state.clean[0] == n; n += kSprintTile) {
            alignas(64) Tile tile;
            float worst[kSprintLanes], energy[kSprintLanes];
            gather(samples + n, state.span, scale, tile);
            decode(state, tile, recent, worst, energy);
            scatter(tile, state.span, increments + n);
            for (std::size_t lane = 0; lane < kSprintLanes; ++lane) {
                const bool calm = worst[lane] < state.limit && energy[lane] >= 0;  // and not NaN
                if (calm && state.clean[lane] == n) {
                    state.clean[lane] += kSprintTile;
                    state.energy[lane] += energy[lane];
                }
            }
        }
    }
};

}  // namespace unmod::detail
