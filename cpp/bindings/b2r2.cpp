// B2R2 on the rows of an array.
#include "unmod/b2r2.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "parallel.hpp"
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
    Array<T> signal({rows, length});
    Array<std::int32_t> folds({rows, length});
    Array<bool> trusted({rows, length});
    std::vector<B2r2Report> reports(rows);

    const T* const in = folded.data();
    T* const out = signal.mutable_data();
    std::int32_t* const counts = folds.mutable_data();
    auto* const flags = reinterpret_cast<std::uint8_t*>(trusted.mutable_data());
    const Kernels<T>& kernels = active_kernels<T>();
    parallel_for(
        rows, workers, [&] { return Memory(b2r2_workspace_bytes<T>(settings, length)); },
        [&](std::size_t row, const Memory& memory, Interrupt interrupt) {
            const std::size_t at = row * length;
            const Status status = b2r2(settings, in + at, length, counts + at, flags + at,
                                       reports[row], memory.workspace(), kernels, interrupt);
            if (status == Status::support_too_large) {
                throw std::invalid_argument(
                    "support has " + std::to_string(reports[row].support.size()) +
                    " samples, and the pgd solver takes at most " +
                    std::to_string(settings.pgd.max_support) + "; use the direct solver");
            }
            check(status);
            if (status == Status::ok) restore(in + at, counts + at, length, static_cast<T>(threshold), out + at);
        });

    py::list summaries;
    for (const B2r2Report& report : reports) {
        summaries.append(py::make_tuple(static_cast<int>(report.outcome), report.anchored,
                                        report.support.start, report.support.stop, report.noise,
                                        report.margin, report.iterations, report.stages_at_limit));
    }
    return py::make_tuple(signal, folds, trusted, summaries);
}

template <class T>
void define(py::module_& module) {
    module.def("b2r2", &recover<T>, py::arg("folded").noconvert(), py::arg("threshold"),
               py::arg("oversampling"), py::arg("noise"), py::arg("support"), py::arg("pgd"),
               py::arg("workers"));
}

}  // namespace

void bind_b2r2(py::module_& module) {
    define<double>(module);
    define<float>(module);
    const PgdSettings pgd;
    module.attr("PGD_DEFAULTS") = Pgd{pgd.accelerated, pgd.max_steps, pgd.tolerance, pgd.max_support};
}

}  // namespace unmod::python
