// The paths of the M-algorithm at one step. Each has its own history, and a lane for its mixture.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/decode/erasures.hpp"
#include "unmod/detail/model/evidence.hpp"
#include "unmod/detail/model/mixture.hpp"

namespace unmod::detail {

template <class T>
struct Survivor {
    T history[kLongTaps];  ///< unfolded samples in steps, newest first
    T predicted[kPredictors];
    T centre;    ///< the lead's prediction
    T nearest;   ///< the count nearest to that
    float odds;  ///< against the best
    std::int32_t node;
    std::uint32_t outliers;  ///< a bit for each recent sample that it took as spoiled
    Erasures<T> erasures;
    Evidence evidence;  ///< kept only for a track with side information
};

template <class T>
class Survivors {
  public:
    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return bytes_for<Survivor<T>>(paths) + bytes_for<PathLanes>(groups(paths));
    }

    Survivors(std::size_t paths, Arena& arena, const Kernels<T>& kernels) noexcept
        : kernels_(&kernels),
          paths_(arena.take<Survivor<T>>(paths)),
          lanes_(arena.take<PathLanes>(groups(paths))) {}

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    Survivor<T>& operator[](std::size_t i) const noexcept { return paths_[i]; }

    /// Those of path i and of its neighbours, and how many paths they hold from i on.
    [[nodiscard]] PathLanes& lanes(std::size_t i) const noexcept { return lanes_[i / kPathLanes]; }
    [[nodiscard]] std::size_t lanes_from(std::size_t i) const noexcept {
        return std::min(kPathLanes, size_ - i);
    }

    /// One path, whose history is left to the caller.
    void reset(const Mixture<T>& mixture) noexcept {
        size_ = 1;
        const float* const share = mixture.share;
        for (std::size_t c = 0; c < kComponents; ++c)
            lanes_->weight[c][0] = share[c] / (1 - mixture.kept);
        for (PathRow& row : lanes_->unrest) row[0] = 1;
        lanes_->lead[0] = static_cast<float>(std::max_element(share, share + kComponents) - share);
        paths_->erasures.clear();
    }

    /// Of a sample at `phase`, give or take whole steps.
    void forecast(const Mixture<T>& mixture, T phase) noexcept {
        constexpr T largest = 1 << 29;  // leaves a count room for a shift
        for (std::size_t i = 0; i < size_; ++i)
            kernels_->predict(mixture.taps[0], paths_[i].history, mixture.length,
                              paths_[i].predicted);
        for (std::size_t i = 0; i < size_; ++i) {
            Survivor<T>& path = paths_[i];
            PathLanes& own = lanes(i);
            const std::size_t lane = i % kPathLanes;
            path.centre = path.predicted[lead(i) % kPredictors];
            const T aim = path.centre - phase;
            path.nearest = std::abs(aim) < largest ? Simd<T, 1, Portable>::round(aim) : 0;
            float extra[kPredictors] = {};
            if (!path.erasures.empty()) path.erasures.add_variances(mixture.taps, extra);
            const T value = phase + path.nearest;
            each_predictor([&](std::size_t p) {
                own.error[p][lane] = static_cast<float>(value - path.predicted[p]);
                own.extra[p][lane] = extra[p];
            });
        }
        for (std::size_t i = 0; i < size_; i += kPathLanes)
            kernels_->paths.forecast(lanes(i), lanes_from(i), mixture.variance);
    }

    /// Path i becomes a `parent`, followed by `value` or by a `missing` sample. `settle` ends that.
    void inherit(std::size_t i, const Survivors& parents, std::size_t parent,
                 const Mixture<T>& mixture, T value, bool missing) noexcept {
        const Survivor<T>& old = parents[parent];
        Survivor<T>& path = paths_[i];
        const PathLanes& from = parents.lanes(parent);
        PathLanes& to = lanes(i);
        const std::size_t lane = i % kPathLanes, source = parent % kPathLanes;
        const PathRow* const heights = missing ? from.weight : from.height;
        each_predictor([&](std::size_t p) {
            to.error[p][lane] = static_cast<float>(value - old.predicted[p]);
            to.unrest[p][lane] = from.unrest[p][source];
            to.precision[p][lane] = from.precision[p][source];
            to.precision[kPredictors + p][lane] = from.precision[kPredictors + p][source];
            to.height[p][lane] = heights[p][source];
            to.height[kPredictors + p][lane] = heights[kPredictors + p][source];
        });
        to.skipped[lane] = missing ? 1 : 0;
        path.erasures.assign(old.erasures);
        // Copies of a fixed size are made inline.
        std::memcpy(path.history + 1, old.history, kTaps * sizeof(T));
        if (mixture.length > kTaps)
            std::memcpy(path.history + kTaps + 1, old.history + kTaps,
                        (kLongTaps - kTaps - 1) * sizeof(T));
        path.history[0] = missing ? old.centre : value;
    }

    /// The first `size` paths have inherited.
    void settle(std::size_t size, const Mixture<T>& mixture) noexcept {
        size_ = size;
        for (std::size_t i = 0; i < size; i += kPathLanes)
            kernels_->paths.extend(lanes(i), lanes_from(i), mixture.kept, mixture.share);
        for (std::size_t i = 0; i < size; ++i) {
            Survivor<T>& path = paths_[i];
            const PathLanes& own = lanes(i);
            const std::size_t lane = i % kPathLanes;
            const bool skipped = own.skipped[lane] > 0;
            if (!skipped && path.erasures.empty()) continue;
            const std::size_t component = lead(i), p = component % kPredictors;
            const float noise = mixture.variance[p] * (component == p ? 1 : own.unrest[p][lane]);
            if (skipped) {
                path.erasures.add(mixture.taps[p], noise);
            } else {
                path.erasures.observe(mixture.taps[p], noise, own.error[p][lane], path.history + 1);
                path.erasures.age();
            }
        }
    }

  private:
    static constexpr std::size_t groups(std::size_t paths) noexcept {
        return (paths + kPathLanes - 1) / kPathLanes;
    }

    [[nodiscard]] std::size_t lead(std::size_t i) const noexcept {
        return static_cast<std::size_t>(static_cast<int>(lanes(i).lead[i % kPathLanes]));
    }

    const Kernels<T>* kernels_;
    Survivor<T>* paths_;
    PathLanes* lanes_;
    std::size_t size_ = 0;
};

}  // namespace unmod::detail
