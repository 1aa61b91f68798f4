// `unwrap`, and `unfold` with weights or a slope, compiled once for each type.
#include "unmod/unwrap.hpp"

namespace unmod::detail {

template class Unwrapper<float>;
template class Unwrapper<double>;
template class InformedJob<float>;
template class InformedJob<double>;

}  // namespace unmod::detail
