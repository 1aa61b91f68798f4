// Declares the tables that vector_kernels.cpp defines, once for each instruction set.
#pragma once

#include "unmod/kernels.hpp"

namespace unmod::detail {

template <class T, Isa Set>
const KernelTable<T>* vector_table() noexcept;

}  // namespace unmod::detail
