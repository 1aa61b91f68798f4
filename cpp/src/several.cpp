// Related channels and several converters, compiled once for each type.
#include "unmod/fuse.hpp"
#include "unmod/joint.hpp"

namespace unmod {

template Status fuse(const FuseSettings&, const float*, std::size_t, float*, std::int32_t*,
                     std::uint8_t*, FuseReport&, Workspace, const Kernels<float>&,
                     Interrupt) noexcept;
template Status fuse(const FuseSettings&, const double*, std::size_t, double*, std::int32_t*,
                     std::uint8_t*, FuseReport&, Workspace, const Kernels<double>&,
                     Interrupt) noexcept;

namespace detail {

template Status run_jointly(const UnfoldSettings&, const Channels<float>&, UnfoldReport*, Workspace,
                            const Kernels<float>&, Executor<float>, Passes) noexcept;
template Status run_jointly(const UnfoldSettings&, const Channels<double>&, UnfoldReport*,
                            Workspace, const Kernels<double>&, Executor<double>, Passes) noexcept;

}  // namespace detail
}  // namespace unmod
