// The record that B2R2 works on. Past this point every value is in steps of 2 lambda.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/b2r2_settings.hpp"
#include "unmod/context.hpp"

namespace unmod::detail {

template <class T>
struct Problem {
    const T* folded;
    std::int32_t* folds;
    std::size_t length;
    T scale;      ///< one over the step
    double edge;  ///< where H begins, as a fraction of the Nyquist frequency
    const Kernels<T>& kernels;
    Interrupt interrupt;
};

}  // namespace unmod::detail
