// Declares the kernel tables that only the compiled library has.
#pragma once

#include "unmod/kernels.hpp"

namespace unmod::detail {

/// vector_kernels.cpp defines it once for each instruction set.
template <class T, Isa Set>
const KernelTable<T>* vector_table() noexcept;

/// The best that holds all of `kBasicKernels`, which is just that on a CPU with no vector kernels.
template <class T>
const KernelTable<T>& best_basic_kernels() noexcept;

}  // namespace unmod::detail
