// The arrays and reports that every recovery hands back to Python.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

#include "outputs.hpp"
#include "unmod/b2r2_settings.hpp"
#include "unmod/unfold_settings.hpp"

namespace unmod::python {

/// Python's named tuples, which the module keeps alive.
struct NamedTuples {
    py::handle result, summary, b2r2_result, b2r2_summary;
};
inline NamedTuples named_tuples;

inline void bind_results(py::module_& module) {
    const auto define = [&](const char* name, const char* fields) -> py::handle {
        module.attr(name) =
            py::module_::import("collections")
                .attr("namedtuple")(name, fields, py::arg("module") = "unmod._core");
        return module.attr(name);
    };
    named_tuples = {define("Result", "signal folds trusted summaries"),
                    define("Summary", "outcome anchored margin noise oversampling missing risk"),
                    define("B2r2Result", "signal folds trusted summaries"),
                    define("B2r2Summary",
                           "outcome anchored start stop noise margin iterations stages_at_limit")};
}

inline py::tuple summarise(const B2r2Report& report) {
    return named_tuples.b2r2_summary(static_cast<int>(report.outcome), report.anchored,
                                     report.support.start, report.support.stop, report.noise,
                                     report.margin, report.iterations, report.stages_at_limit);
}

inline py::tuple summarise(const UnfoldReport& report) {
    return named_tuples.summary(static_cast<int>(report.outcome), report.anchored, report.margin,
                                report.noise, report.oversampling, report.missing, report.risk);
}

/// Make it and pack it with the GIL held. Its rows may be written without.
template <class T, class Report>
class Results {
  public:
    /// The counts have a row for each of a row's `converters`.
    Results(std::size_t rows, std::size_t length, std::size_t converters = 1)
        : signal_array_(mapped(make_output<T>(rows, length))),
          folds_array_(make_output<std::int32_t>(rows * converters, length)),
          trusted_array_(mapped(make_output<bool>(rows, length))),
          signal_(signal_array_.mutable_data()),
          folds_(folds_array_.mutable_data()),
          trusted_(reinterpret_cast<std::uint8_t*>(trusted_array_.mutable_data())),
          length_(length),
          reports_(rows) {}

    [[nodiscard]] T* signal(std::size_t row) const { return signal_ + row * length_; }
    [[nodiscard]] std::int32_t* folds(std::size_t row) const { return folds_ + row * length_; }
    [[nodiscard]] std::uint8_t* trusted(std::size_t row) const { return trusted_ + row * length_; }
    [[nodiscard]] Report& report(std::size_t row) { return reports_[row]; }

    [[nodiscard]] py::tuple pack() const {
        py::list summaries;
        for (const Report& report : reports_) summaries.append(summarise(report));
        const py::handle type =
            std::is_same_v<Report, B2r2Report> ? named_tuples.b2r2_result : named_tuples.result;
        return type(signal_array_, folds_array_, trusted_array_, summaries);
    }

  private:
    Array<T> signal_array_;
    Array<std::int32_t> folds_array_;
    Array<bool> trusted_array_;
    T* signal_;
    std::int32_t* folds_;
    std::uint8_t* trusted_;
    std::size_t length_;
    std::vector<Report> reports_;
};

}  // namespace unmod::python
