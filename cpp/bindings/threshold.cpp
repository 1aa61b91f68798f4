// Estimating the threshold, from folded samples alone or from a decoding of them.
#include "unmod/threshold.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <utility>

#include "parallel.hpp"

namespace unmod::python {
namespace {

/// The threshold and its standard error.
using Estimate = std::optional<std::pair<double, double>>;

template <class T>
Estimate estimate(const Array<T>& folded, double oversampling) {
    ThresholdEstimate result;
    const T* const samples = folded.data();
    const std::size_t length = extent(folded, 0);
    parallel_for(
        1, 1, [] { return Memory(threshold_workspace_bytes<T>()); },
        [&](std::size_t /*index*/, const Memory& memory, Interrupt interrupt) {
            check(estimate_threshold(samples, length, oversampling, result, memory.workspace(),
                                     active_kernels<T>(), interrupt));
        });
    return result.found ? Estimate({result.threshold, result.error}) : std::nullopt;
}

template <class T>
Estimate refit(const Array<T>& folded, const Array<std::int32_t>& folds, const Array<bool>& trusted,
               double threshold) {
    using Fitter = detail::StepFitter<T>;
    const std::size_t length = std::min({extent(folded, 0), extent(folds, 0), extent(trusted, 0)});
    const Memory memory(detail::kAlignment + Fitter::bytes());
    const auto fit = Fitter::fit(
        folded.data(), folds.data(), reinterpret_cast<const std::uint8_t*>(trusted.data()), length,
        2 * threshold, detail::Arena(memory.workspace()), active_kernels<T>());
    return fit.step > 0 ? Estimate({fit.step / 2, fit.error / 2}) : std::nullopt;
}

template <class T>
void define_threshold(py::module_& module) {
    module.def("estimate_threshold", &estimate<T>, py::arg("folded").noconvert(),
               py::arg("oversampling"));
    module.def("refit_threshold", &refit<T>, py::arg("folded").noconvert(), py::arg("folds"),
               py::arg("trusted"), py::arg("threshold"));
}

}  // namespace

void bind_threshold(py::module_& module) {
    define_threshold<double>(module);
    define_threshold<float>(module);
}

}  // namespace unmod::python
