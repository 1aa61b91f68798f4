// The search, compiled once for each type. With UNMOD_COMPILED, the headers refer to these copies.
#include "unmod/assess.hpp"
#include "unmod/stream.hpp"
#include "unmod/threshold.hpp"
#include "unmod/unfold.hpp"

namespace unmod {

template class Stream<float>;
template class Stream<double>;

namespace detail {

template class StepEstimator<float>;
template class StepEstimator<double>;
template class Assessment<float>;
template class Assessment<double>;

template Status run_unfold(const UnfoldSettings&, std::size_t, Output<float>, UnfoldReport&,
                           Workspace, const Kernels<float>&, Executor<float>,
                           const JobOptions<float>&) noexcept;
template Status run_unfold(const UnfoldSettings&, std::size_t, Output<double>, UnfoldReport&,
                           Workspace, const Kernels<double>&, Executor<double>,
                           const JobOptions<double>&) noexcept;

}  // namespace detail
}  // namespace unmod
