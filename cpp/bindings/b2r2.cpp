// B2R2 on the rows of an array.
#include "unmod/b2r2.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "parallel.hpp"
#include "results.hpp"
#include "unmod/fold.hpp"

namespace unmod::python {
namespace {

using Pgd = std::tuple<bool, std::uint32_t, double, std::size_t>;
using Span = std::pair<std::size_t, std::size_t>;

B2r2Settings make_settings(double threshold, double oversampling, double noise,
                           const std::optional<Span>& support, const std::optional<Pgd>& pgd) {
    B2r2Settings settings;
    settings.threshold = threshold;
    settings.oversampling = oversampling;
    settings.noise = noise;
    if (support) {
        settings.has_support = true;
        settings.support = {support->first, support->second};
    }
    if (pgd) {
        settings.solver = Solver::pgd;
        auto& [accelerated, max_steps, tolerance, max_support] = settings.pgd;
        std::tie(accelerated, max_steps, tolerance, max_support) = *pgd;
    }
    return settings;
}

template <class T>
py::tuple recover(const Array<T>& folded, double threshold, double oversampling, double noise,
                  const std::optional<Span>& support, const std::optional<Pgd>& pgd,
                  std::size_t workers) {
    const B2r2Settings settings = make_settings(threshold, oversampling, noise, support, pgd);
    const std::size_t rows = extent(folded, 0), length = extent(folded, 1);
    check(validate<T>(settings, length));
    Results<T, B2r2Report> results(rows, length);
    const T* const in = folded.data();
    const Kernels<T>& kernels = active_kernels<T>();
    parallel_for(
        rows, workers, [&] { return Memory(b2r2_workspace_bytes<T>(settings, length)); },
        [&](std::size_t row, const Memory& memory, Interrupt interrupt) {
            const T* const samples = in + row * length;
            const Status status =
                b2r2(settings, samples, length, results.folds(row), results.trusted(row),
                     results.report(row), memory.workspace(), kernels, interrupt);
            if (status == Status::support_too_large) {
                throw std::invalid_argument(
                    "support has " + std::to_string(results.report(row).support.size()) +
                    " samples, and the pgd solver takes at most " +
                    std::to_string(settings.pgd.max_support) + "; use the direct solver");
            }
            check(status);
            if (status == Status::ok)
                restore(samples, results.folds(row), length, static_cast<T>(threshold),
                        results.signal(row));
        });
    return results.pack();
}

/// The support that `b2r2` would find, so that a baseline can be given the same help.
template <class T>
Span find_support(const Array<T>& folded, double threshold, double oversampling) {
    const detail::Problem<T> problem{folded.data(),
                                     nullptr,
                                     extent(folded, 0),
                                     static_cast<T>(0.5 / threshold),
                                     detail::guarded_edge(oversampling),
                                     active_kernels<T>(),
                                     {}};
    const py::gil_scoped_release release;
    const Support support = detail::QuietEnds<T>(problem).support(-1);
    return {support.start, support.stop};
}

template <class T>
void define_b2r2(py::module_& module) {
    module.def("find_support", &find_support<T>, py::arg("folded").noconvert(),
               py::arg("threshold"), py::arg("oversampling"));
    module.def("b2r2", &recover<T>, py::arg("folded").noconvert(), py::arg("threshold"),
               py::arg("oversampling"), py::arg("noise"), py::arg("support"), py::arg("pgd"),
               py::arg("workers"));
}

}  // namespace

void bind_b2r2(py::module_& module) {
    define_b2r2<double>(module);
    define_b2r2<float>(module);
    const PgdSettings pgd;
    module.attr("PGD_DEFAULTS") =
        Pgd{pgd.accelerated, pgd.max_steps, pgd.tolerance, pgd.max_support};
}

}  // namespace unmod::python
