// Gathers one instruction set's kernels behind function pointers.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/detail/kernels/counts.hpp"
#include "unmod/detail/kernels/fft.hpp"
#include "unmod/detail/kernels/filter.hpp"
#include "unmod/detail/kernels/follow.hpp"
#include "unmod/detail/kernels/follow_lanes.hpp"

namespace unmod::detail {

template <class T>
struct KernelTable {
    std::size_t width;
    decltype(&real_fft<T, Portable, true>) fft_forward;
    decltype(&real_fft<T, Portable, false>) fft_inverse;
    decltype(&detail::dot<T, Portable>) dot;
    decltype(&detail::dot<double, Portable>) dot_double;
    decltype(&detail::blend<T, Portable>) blend;
    decltype(&detail::weigh<T, Portable>) weigh;
    decltype(&detail::correlate<T, Portable>) correlate;
    decltype(&detail::predict<T, Portable>) predict;
    decltype(&FollowKernel<T, Portable>::run) follow;
    decltype(&FollowLanesKernel<T, Portable>::run) follow_lanes;
    decltype(&detail::summarise<Portable>) summarise;
    decltype(&Accumulator<T, 1, Portable>::run) accumulate;
};

template <class T, class Tag>
constexpr KernelTable<T> make_table() noexcept {
    return {kWidth<T, Tag>,
            &real_fft<T, Tag, true>,
            &real_fft<T, Tag, false>,
            &dot<T, Tag>,
            &dot<double, Tag>,
            &blend<T, Tag>,
            &weigh<T, Tag>,
            &correlate<T, Tag>,
            &predict<T, Tag>,
            &FollowKernel<T, Tag>::run,
            &FollowLanesKernel<T, Tag>::run,
            &summarise<Tag>,
            &Accumulator<T, kWidth<float, Tag>, Tag>::run};
}

}  // namespace unmod::detail
