// The sequence search on the rows of an array, with threads across rows or across one row's pieces.
#include <vector>

#include "parallel.hpp"
#include "results.hpp"
#include "source.hpp"
#include "unmod/detail/search/job.hpp"

namespace unmod::python {
namespace {

template <class T>
class Unfolder {
  public:
    Unfolder(const py::array& folded, const UnfoldSettings& settings)
        : settings_(settings),
          source_(folded),
          rows_(extent(folded, 0)),
          length_(extent(folded, 1)),
          results_(rows_, length_),
          kernels_(active_kernels<T>()) {}

    py::tuple run(std::size_t workers) {
        // A whole row for each thread keeps its data in that core's cache, if there are rows
        // enough.
        const bool by_rows =
            Job::count_pieces(length_) <= 1 || rows_ % workers == 0 || rows_ >= 4 * workers;
        const auto make_desk = [this] {
            return Desk{Memory(Job::private_bytes(settings_.paths)), {}};
        };
        if (by_rows) {
            parallel_for(rows_, workers, make_desk,
                         [&](std::size_t row, Desk& desk, Interrupt interrupt) {
                             unfold_row(row, [&](std::size_t count, const auto& task) {
                                 for (std::size_t i = 0; i < count && !interrupt.pending(); ++i)
                                     task(i, desk, interrupt);
                                 return !interrupt.pending();
                             });
                         });
        } else {
            for (std::size_t row = 0; row < rows_; ++row) {
                unfold_row(row, [&](std::size_t count, const auto& task) {
                    parallel_for(count, workers, make_desk, task);
                    return true;
                });
            }
        }
        return results_.pack();
    }

  private:
    using Job = detail::UnfoldJob<T>;

    /// What one thread works with.
    struct Desk {
        Memory memory;
        std::vector<T> buffer;
    };

    /// `for_each(count, task)` returns false, or throws, if it was interrupted.
    template <class ForEach>
    void unfold_row(std::size_t row, ForEach for_each) {
        const Memory shared(Job::shared_bytes(length_));
        Job job(settings_, length_,
                {results_.signal(row), results_.folds(row), results_.trusted(row)},
                shared.workspace(), kernels_);
        const auto read = [&](detail::Range range, Desk& desk) {
            return source_.read(row, range.first, range.last, desk.buffer);
        };
        const auto decode = [&](std::size_t i, Desk& desk, Interrupt interrupt) {
            job.decode(i, read(job.range(i), desk), desk.memory.workspace(), interrupt);
        };
        const auto join = [&](std::size_t i, Desk& desk, Interrupt /*interrupt*/) {
            if (i > 0) job.join(i, read(job.seam(i), desk), desk.memory.workspace());
        };
        const auto survey = [&](std::size_t i, Desk& desk, Interrupt /*interrupt*/) {
            job.survey(i, read(job.range(i), desk));
        };
        const auto write = [&](std::size_t i, Desk& desk, Interrupt /*interrupt*/) {
            job.write(i, read(job.range(i), desk));
        };
        if (!for_each(job.pieces(), decode) || !for_each(job.pieces(), join) ||
            !for_each(job.pieces(), survey))
            return;
        job.choose_levels();
        if (for_each(job.pieces(), write)) check(job.finish(results_.report(row)));
    }

    UnfoldSettings settings_;
    Source<T> source_;
    std::size_t rows_, length_;
    Results<T, UnfoldReport> results_;
    const Kernels<T>& kernels_;
};

template <class T>
py::tuple unfold_as(const py::array& folded, const UnfoldSettings& settings, std::size_t workers) {
    check(validate<T>(settings));
    return Unfolder<T>(folded, settings).run(workers);
}

py::tuple unfold_rows(const py::array& folded, const UnfoldSettings& settings,
                      std::size_t workers) {
    return is_single(folded) ? unfold_as<float>(folded, settings, workers)
                             : unfold_as<double>(folded, settings, workers);
}

}  // namespace

void bind_unfold(py::module_& module) {
    py::class_<UnfoldSettings>(module, "UnfoldSettings")
        .def(py::init([](double threshold, double oversampling, double noise, std::size_t paths,
                         bool fill) {
                 return UnfoldSettings{threshold, oversampling, noise, paths, fill};
             }),
             py::arg("threshold"), py::arg("oversampling"), py::arg("noise"), py::arg("paths"),
             py::arg("fill"));
    module.attr("DEFAULT_PATHS") = UnfoldSettings().paths;
    module.attr("MOST_PATHS") = UnfoldSettings::kMostPaths;
    module.def("unfold", &unfold_rows, py::arg("folded"), py::arg("settings"), py::arg("workers"));
}

}  // namespace unmod::python
