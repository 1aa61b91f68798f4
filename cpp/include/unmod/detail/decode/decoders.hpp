// The decoders and their memory, which acquisition and tracking take turns with.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/context.hpp"
#include "unmod/detail/decode/bank_screen.hpp"
#include "unmod/detail/decode/block_parallel.hpp"
#include "unmod/detail/decode/look_ahead.hpp"
#include "unmod/detail/decode/m_algorithm.hpp"
#include "unmod/detail/lattice/closest_point.hpp"

namespace unmod::detail {

template <class T>
struct Decoders {
    /// The lattice solver and the M-algorithm never work at once, and share their memory. So a
    /// narrow search also has a small solver.
    static constexpr std::size_t dimensions(std::size_t paths) noexcept {
        return paths < 32 ? kTaps : (paths < 64 ? kLongTaps : LatticeSolver::kMostDimensions);
    }
    static constexpr std::size_t shared_bytes(std::size_t paths) noexcept {
        return std::max(MAlgorithm<T>::bytes(paths), LatticeSolver::bytes(dimensions(paths)));
    }
    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return shared_bytes(paths) + BankScreen::bytes();
    }

    Decoders(std::size_t paths, Arena& arena, const Kernels<T>& table, Interrupt stop,
             BankTaps::Shared bank) noexcept
        : lanes(table),
          kernels(table),
          screen(arena, bank),
          beam(paths, arena, table),
          lattice(dimensions(paths), arena, table.doubles),
          feedback(table),
          interrupt(stop) {
        arena.take<unsigned char>(shared_bytes(paths));
    }

    BlockParallelFeedback<T> lanes;
    const Kernels<T>& kernels;
    BankScreen screen;
    MAlgorithm<T> beam;
    LatticeSolver lattice;
    LookAheadFeedback<T> feedback;
    Decoding<T> best;  ///< of several tries by `beam`
    Interrupt interrupt;
};

}  // namespace unmod::detail
