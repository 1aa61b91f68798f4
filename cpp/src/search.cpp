// The search, compiled once for each type. With UNMOD_COMPILED, the headers refer to these copies.
#include "unmod/stream.hpp"
#include "unmod/threshold.hpp"
#include "unmod/unfold.hpp"

namespace unmod {

template class Stream<float>;
template class Stream<double>;

template Status estimate_threshold(const float*, std::size_t, double, ThresholdEstimate&, Workspace,
                                   const Kernels<float>&, Interrupt) noexcept;
template Status estimate_threshold(const double*, std::size_t, double, ThresholdEstimate&,
                                   Workspace, const Kernels<double>&, Interrupt) noexcept;

namespace detail {

template Status run_unfold(const UnfoldSettings&, std::size_t, Output<float>, UnfoldReport&,
                           Workspace, const Kernels<float>&, Executor<float>,
                           const JobOptions<float>&) noexcept;
template Status run_unfold(const UnfoldSettings&, std::size_t, Output<double>, UnfoldReport&,
                           Workspace, const Kernels<double>&, Executor<double>,
                           const JobOptions<double>&) noexcept;

}  // namespace detail
}  // namespace unmod
