// The leaf loops, as one table for each instruction set.
#pragma once

#include "unmod/detail/kernels/table.hpp"

namespace unmod {

/// An opaque, constant table of leaf loops. Every algorithm takes one.
template <class T>
using Kernels = detail::KernelTable<T>;

enum class Isa { portable, sse2, avx2, avx512, neon };

/// Plain C++ that runs anywhere, and needs only these headers.
template <class T>
const Kernels<T>& portable_kernels() noexcept {
    static constexpr Kernels<T> table = detail::make_table<T, detail::Portable>();
    return table;
}

/// The table for `isa`, or null if this build or this CPU lacks it. Needs the compiled library.
template <class T>
const Kernels<T>* kernels_for(Isa isa) noexcept;

/// The widest table that this CPU runs. Needs the compiled library.
template <class T>
const Kernels<T>& best_kernels() noexcept;

}  // namespace unmod
