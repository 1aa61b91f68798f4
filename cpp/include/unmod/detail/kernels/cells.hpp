// The judge's leaf loops: statistics of short cells of samples, and one layer of its network.
#pragma once

#include <cstddef>

#include "unmod/detail/kernels/simd.hpp"

namespace unmod::detail {

/// Samples in a cell, and the cells that are judged at once, one in each lane.
inline constexpr std::size_t kCell = 16, kCellLanes = 8;

using CellRow = float[kCellLanes];

/// For each of `cells` cells: the largest square of its values, and the sum of their squares.
template <class Tag>
void measure_cells(const float* values, std::size_t cells, float* peaks, float* energies) noexcept {
    using S = Widest<float, Tag>;
    for (std::size_t cell = 0; cell < cells; ++cell, values += kCell) {
        typename S::Vector peak{}, energy{};
        for (std::size_t n = 0; n < kCell; n += S::kLanes) {
            const auto power = S::load(values + n) * S::load(values + n);
            peak = S::max(peak, power);
            energy += power;
        }
        peaks[cell] = S::largest(peak);
        energies[cell] = S::sum(energy);
    }
}

/// out = max(0, bias + W in), for a multiple of 8 `units`. Each unit's row holds its `inputs`
/// weights, and then its bias.
template <class Tag>
void rectified_layer(const float* rows, std::size_t units, const CellRow* in, std::size_t inputs,
                     CellRow* out) noexcept {
    constexpr std::size_t width = kWidth<float, Tag> < kCellLanes ? kWidth<float, Tag> : kCellLanes;
    constexpr std::size_t together = 8;  // enough sums to hide the latency of each
    using S = Simd<float, width, Tag>;
    for (std::size_t unit = 0; unit < units; unit += together, rows += together * (inputs + 1)) {
        for (std::size_t lane = 0; lane < kCellLanes; lane += width) {
            typename S::Vector sums[together] = {};
            for (std::size_t i = 0; i < inputs; ++i) {
                for (std::size_t j = 0; j < together; ++j)
                    sums[j] += rows[j * (inputs + 1) + i] * S::load(in[i] + lane);
            }
            for (std::size_t j = 0; j < together; ++j)
                S::store(out[unit + j] + lane,
                         S::max(sums[j] + rows[j * (inputs + 1) + inputs], typename S::Vector{}));
        }
    }
}

}  // namespace unmod::detail
