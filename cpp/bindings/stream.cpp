// One core stream for each channel. The Python class holds the lock that keeps calls apart.
#include "unmod/stream.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "parallel.hpp"
#include "results.hpp"

namespace unmod::python {
namespace {

template <class T>
class StreamBank {
  public:
    StreamBank(const UnfoldSettings& settings, std::size_t channels) : streams_(channels) {
        check(validate<T>(settings));
        memory_.reserve(channels);
        for (Stream<T>& stream : streams_) {
            memory_.emplace_back(Stream<T>::workspace_bytes(settings));
            check(stream.init(settings, memory_.back().workspace(), active_kernels<T>()));
        }
    }

    py::tuple process(const Array<T>& chunk, std::size_t workers) {
        if (extent(chunk, 0) != streams_.size())
            throw std::invalid_argument("the number of channels changed");
        const std::size_t length = extent(chunk, 1);
        Results<T, UnfoldReport> results(streams_.size(),
                                         streams_.empty() ? 0 : streams_[0].output_length(length));
        const T* const in = chunk.data();
        parallel_for(streams_.size(), workers, no_state,
                     [&](std::size_t row, int /*state*/, Interrupt interrupt) {
                         process_row(row, in + row * length, length, results, interrupt);
                     });
        return results.pack();
    }

    py::tuple flush(std::size_t workers) {
        Results<T, UnfoldReport> results(streams_.size(),
                                         streams_.empty() ? 0 : streams_[0].held());
        parallel_for(streams_.size(), workers, no_state,
                     [&](std::size_t row, int /*state*/, Interrupt /*interrupt*/) {
                         results.report(row) = streams_[row].flush(
                             results.signal(row), results.folds(row), results.trusted(row));
                     });
        return results.pack();
    }

  private:
    /// A slice at a time, so that Ctrl-C is answered. The report covers them all.
    void process_row(std::size_t row, const T* in, std::size_t length,
                     Results<T, UnfoldReport>& results, Interrupt interrupt) {
        constexpr std::size_t between_polls = 1 << 11;
        UnfoldReport& report = results.report(row);
        std::size_t done = 0, written = 0;
        bool on_level = false, off_level = false;
        do {
            const std::size_t count = std::min(between_polls, length - done);
            const std::size_t due = streams_[row].output_length(count);
            const UnfoldReport before = report;
            std::uint8_t* const trusted = results.trusted(row) + written;
            report = streams_[row].process(in + done, count, results.signal(row) + written,
                                           results.folds(row) + written, trusted);
            report.outcome = std::max(report.outcome, before.outcome);
            report.missing += before.missing;
            report.risk += before.risk * (1 - report.risk);
            on_level = on_level || report.anchored;
            off_level = off_level ||
                        (!report.anchored && std::find(trusted, trusted + due, 1) != trusted + due);
            done += count;
            written += due;
        } while (done < length && !interrupt.pending());
        report.anchored = on_level && !off_level;
    }

    std::vector<Stream<T>> streams_;
    std::vector<Memory> memory_;
};

template <class T>
void define_stream(py::module_& module, const char* name) {
    py::class_<StreamBank<T>>(module, name)
        .def(py::init<const UnfoldSettings&, std::size_t>())
        .def("process", &StreamBank<T>::process, py::arg("chunk").noconvert(), py::arg("workers"))
        .def("flush", &StreamBank<T>::flush, py::arg("workers"));
}

}  // namespace

void bind_stream(py::module_& module) {
    define_stream<double>(module, "Streams64");
    define_stream<float>(module, "Streams32");
    module.attr("STREAM_LATENCY") = Stream<float>::kLatency;
}

}  // namespace unmod::python
