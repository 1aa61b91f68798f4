// Estimating the threshold from one row of an array, and checking a given one.
#include "unmod/threshold.hpp"

#include <memory>

#include "parallel.hpp"
#include "source.hpp"

namespace unmod::python {
namespace {

/// Returns `work(estimator)`, for one that reads the row a block at a time.
template <class T, class Work>
auto with_estimator(const py::array& folded, std::size_t row, double oversampling, Work work) {
    using Estimator = detail::StepEstimator<T>;
    const detail::Index length = folded.shape(1);
    struct Reader {
        Source<T> source;
        std::size_t row;
        std::unique_ptr<T[]> buffer;
    } reader{
        Source<T>(folded), row,
        std::unique_ptr<T[]>(new T[detail::to_size(std::min(length, Estimator::kLongestRead))])};
    const auto fetch = [](void* user, detail::Range range) {
        const Reader& own = *static_cast<Reader*>(user);
        return own.source.read(own.row, range.first, range.last, own.buffer.get());
    };
    const Memory memory(Estimator::bytes());
    const Kernels<T>& kernels = active_kernels<T>();
    std::invoke_result_t<Work, Estimator> result;
    run_team(1, [&](Interrupt interrupt) {
        const detail::Worker<T> worker{memory.workspace(), interrupt, fetch, &reader};
        result = work(Estimator(worker, length, oversampling, kernels));
    });
    return result;
}

ThresholdEstimate estimate_row(const py::array& folded, std::size_t row, double oversampling) {
    const auto work = [](const auto& estimator) { return estimator.estimate(); };
    return is_single(folded) ? with_estimator<float>(folded, row, oversampling, work)
                             : with_estimator<double>(folded, row, oversampling, work);
}

template <class T>
ThresholdCheck check_rows(const py::array& folded, const Array<T>& signal,
                          const Array<bool>& trusted, double threshold, double oversampling) {
    if (signal.size() != folded.size() || trusted.size() != folded.size())
        throw py::value_error("the arrays differ in size");
    const std::size_t length = extent(folded, 1);
    const auto* const flags = reinterpret_cast<const std::uint8_t*>(trusted.data());
    return detail::ask_channels(
        extent(folded, 0), [&, values = signal.data()](std::size_t row, bool thorough) {
            return with_estimator<T>(folded, row, oversampling, [&](const auto& estimator) {
                return estimator.check(threshold, values + row * length, flags + row * length,
                                       thorough);
            });
        });
}

}  // namespace

void bind_threshold(py::module_& module) {
    py::class_<ThresholdEstimate>(module, "ThresholdEstimate")
        .def_readonly("found", &ThresholdEstimate::found)
        .def_readonly("threshold", &ThresholdEstimate::threshold)
        .def_readonly("error", &ThresholdEstimate::error)
        .def("contradicts", &ThresholdEstimate::contradicts);
    py::class_<ThresholdCheck>(module, "ThresholdCheck")
        .def_readonly("tested", &ThresholdCheck::tested)
        .def_readonly("suggested", &ThresholdCheck::suggested)
        .def_readonly("voids_counts", &ThresholdCheck::voids_counts)
        .def_readonly("channel", &ThresholdCheck::channel);
    module.attr("THRESHOLD_EXCERPT") = detail::StepEstimator<float>::kExcerpt;
    module.def("estimate_threshold", &estimate_row);
    module.def(
        "check_threshold", [](const py::array& folded, const py::array& signal,
                              const Array<bool>& trusted, double threshold, double oversampling) {
            return is_single(folded)
                       ? check_rows<float>(folded, signal, trusted, threshold, oversampling)
                       : check_rows<double>(folded, signal, trusted, threshold, oversampling);
        });
}

}  // namespace unmod::python
