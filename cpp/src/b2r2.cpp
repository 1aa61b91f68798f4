// B2R2, compiled once for each type. With UNMOD_COMPILED, the header refers to these copies.
#include "unmod/b2r2.hpp"

namespace unmod {

template Status b2r2(const B2r2Settings&, const float*, std::size_t, std::int32_t*, std::uint8_t*,
                     B2r2Report&, Workspace, const Kernels<float>&, Interrupt) noexcept;
template Status b2r2(const B2r2Settings&, const double*, std::size_t, std::int32_t*, std::uint8_t*,
                     B2r2Report&, Workspace, const Kernels<double>&, Interrupt) noexcept;

}  // namespace unmod
