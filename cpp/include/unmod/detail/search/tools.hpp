// What the trackers and the cold start take turns with, and what they report.
#pragma once

#include <cstddef>

#include "unmod/context.hpp"
#include "unmod/detail/search/beam.hpp"
#include "unmod/detail/search/one_path.hpp"
#include "unmod/detail/search/sprinter.hpp"

namespace unmod::detail {

/// How well the decoded samples were predicted.
struct Fit {
    double energy = 0;
    double count = 0;

    Fit& operator+=(const Fit& other) noexcept {
        energy += other.energy;
        count += other.count;
        return *this;
    }
};

template <class T>
struct Tools {
    static constexpr std::size_t bytes(std::size_t paths) noexcept { return Beam<T>::bytes(paths); }

    Tools(std::size_t paths, Arena& arena, const Kernels<T>& table) noexcept
        : sprinter(table), kernels(table), beam(paths, arena, table), path(table) {}

    Sprinter<T> sprinter;
    const Kernels<T>& kernels;
    Beam<T> beam;
    OnePath<T> path;
    Decoding<T> best;
    Interrupt interrupt;
};

}  // namespace unmod::detail
