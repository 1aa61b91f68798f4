// Gathers one instruction set's kernels behind function pointers.
#pragma once

#include <cstddef>
#include <cstdint>

#include "unmod/detail/kernels/counts.hpp"
#include "unmod/detail/kernels/fft.hpp"
#include "unmod/detail/kernels/filter.hpp"
#include "unmod/detail/kernels/follow.hpp"
#include "unmod/detail/kernels/follow_lanes.hpp"
#include "unmod/detail/kernels/increments.hpp"
#include "unmod/detail/kernels/rotations.hpp"

namespace unmod::detail {

/// For models and lattices, which are in double whatever the samples are.
struct DoubleKernels {
    decltype(&detail::dot<double, Portable>) dot;
    decltype(&detail::correlate<double, Portable>) correlate;
    decltype(&detail::add_padded<Portable>) add_padded;
    decltype(&detail::demodulate<Portable>) demodulate;
    decltype(&detail::transform_rows<Portable>) transform_rows;
};

template <class T>
struct KernelTable {
    std::size_t width;
    decltype(&real_fft<T, Portable, true>) fft_forward;
    decltype(&real_fft<T, Portable, false>) fft_inverse;
    decltype(&detail::dot<T, Portable>) dot;
    DoubleKernels doubles;
    decltype(&detail::blend<T, Portable>) blend;
    decltype(&detail::weigh<T, Portable>) weigh;
    decltype(&detail::correlate<T, Portable>) correlate;
    decltype(&detail::predict<T, Portable>) predict;
    decltype(&FollowKernel<T, Portable>::run) follow;
    decltype(&FollowLanesKernel<T, Portable>::run) follow_lanes;
    decltype(&detail::summarise<Portable>) summarise;
    decltype(&Accumulator<T, 1, Portable>::run) accumulate;
    decltype(&PlainIncrements<T, 1, Portable>::run) plain_increments;
    decltype(&detail::hold_slope<T, Portable>) hold_slope;
    decltype(&detail::count_within<T, Portable>) count_within;
};

template <class T, class Tag>
constexpr KernelTable<T> make_table() noexcept {
    return {kWidth<T, Tag>,
            &real_fft<T, Tag, true>,
            &real_fft<T, Tag, false>,
            &dot<T, Tag>,
            {&dot<double, Tag>, &correlate<double, Tag>, &add_padded<Tag>, &demodulate<Tag>,
             &transform_rows<Tag>},
            &blend<T, Tag>,
            &weigh<T, Tag>,
            &correlate<T, Tag>,
            &predict<T, Tag>,
            &FollowKernel<T, Tag>::run,
            &FollowLanesKernel<T, Tag>::run,
            &summarise<Tag>,
            &Accumulator<T, kWidth<float, Tag>, Tag>::run,
            &PlainIncrements<T, kWidth<T, Tag>, Tag>::run,
            &hold_slope<T, Tag>,
            &count_within<T, Tag>};
}

}  // namespace unmod::detail
