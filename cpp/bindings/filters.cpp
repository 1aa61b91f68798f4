// Folding, the lowpass and the predictor; and the FFT and highpass, for tests and benchmarks.
#include <algorithm>
#include <complex>
#include <vector>

#include "parallel.hpp"
#include "unmod/detail/predictor.hpp"
#include "unmod/fold.hpp"
#include "unmod/lowpass.hpp"

namespace unmod::python {
namespace {

constexpr std::size_t kBetweenPolls = std::size_t{1} << 18;

template <class T>
Array<T> fold_samples(const Array<T>& signal, double threshold) {
    check(detail::check_signal<T>(threshold, 0, 0));
    const std::size_t length = extent(signal, 0);
    Array<T> folded(signal.shape(0));
    const T* const in = signal.data();
    T* const out = folded.mutable_data();
    parallel_for((length + kBetweenPolls - 1) / kBetweenPolls, 1, no_state,
                 [&](std::size_t block, int /*state*/, Interrupt /*interrupt*/) {
                     const std::size_t stop = std::min(length, (block + 1) * kBetweenPolls);
                     for (std::size_t n = block * kBetweenPolls; n < stop; ++n) {
                         out[n] = fold(in[n], static_cast<T>(threshold));
                     }
                 });
    return folded;
}

Array<double> lowpass_rows(const Array<double>& signal, double oversampling) {
    const std::size_t rows = extent(signal, 0), length = extent(signal, 1);
    Array<double> filtered({rows, length});
    const double* const in = signal.data();
    double* const out = filtered.mutable_data();
    parallel_for(
        rows, 1, [&] { return Memory(lowpass_workspace_bytes<double>(length)); },
        [&](std::size_t row, const Memory& memory, Interrupt interrupt) {
            check(lowpass(oversampling, in + row * length, length, out + row * length,
                          memory.workspace(), active_kernels<double>(), interrupt));
        });
    return filtered;
}

/// The counts that `taps` predicts, taking the first len(taps) samples as unfolded.
template <class T>
Array<std::int32_t> predict_folds(const Array<T>& folded, double threshold,
                                  const Array<double>& taps) {
    const std::size_t length = extent(folded, 0), order = extent(taps, 0);
    detail::Predictor<T> predictor;
    if (order > predictor.kMaxOrder) check(Status::bad_setting);
    predictor.order = order;
    std::transform(taps.data(), taps.data() + order, predictor.taps,
                   [](double tap) { return static_cast<T>(tap); });
    Array<std::int32_t> folds(folded.shape(0));
    const T* const in = folded.data();
    std::int32_t* const counts = folds.mutable_data();
    std::fill_n(counts, std::min(order, length), 0);
    const std::size_t rest = length - std::min(order, length);
    parallel_for((rest + kBetweenPolls - 1) / kBetweenPolls, 1, no_state,
                 [&](std::size_t block, int /*state*/, Interrupt /*interrupt*/) {
                     const std::size_t at = order + block * kBetweenPolls;
                     predictor.walk(in + at, counts + at, 1, std::min(kBetweenPolls, length - at),
                                    static_cast<T>(0.5 / threshold), active_kernels<T>());
                 });
    return folds;
}

template <class T>
Array<T> highpass(const Array<T>& signal, double edge) {
    const std::size_t length = extent(signal, 0);
    const Memory memory(detail::kAlignment + detail::Highpass<T>::bytes(length));
    detail::Arena arena(memory.workspace());
    detail::Highpass<T> filter(edge, length, arena, active_kernels<T>());
    return Array<T>(signal.shape(0), filter.apply(signal.data(), length));
}

template <class T>
class Fft {
  public:
    explicit Fft(std::size_t size) : memory_(bytes(size)) {
        detail::Arena arena(memory_.workspace());
        plan_ =
            detail::RealFft<T>(size, arena.take<T>(plan_.table_length(size)), active_kernels<T>());
        work_ = arena.take<T>(plan_.work_length(size));
    }

    Array<std::complex<T>> forward(const Array<T>& signal) {
        require(extent(signal, 0) == plan_.size());
        Array<std::complex<T>> spectrum(signal.shape(0) / 2 + 1);
        plan_.forward(signal.data(), reinterpret_cast<T*>(spectrum.mutable_data()), work_);
        return spectrum;
    }

    Array<T> inverse(const Array<std::complex<T>>& spectrum) {
        require(extent(spectrum, 0) == plan_.size() / 2 + 1);
        Array<T> signal(static_cast<py::ssize_t>(plan_.size()));
        plan_.inverse(reinterpret_cast<const T*>(spectrum.data()), signal.mutable_data(), work_);
        return signal;
    }

  private:
    static void require(bool holds) {
        if (!holds) throw std::invalid_argument("the length must be the plan's power of two");
    }
    static std::size_t bytes(std::size_t size) {
        require(size >= 2 && size <= (std::size_t{1} << 28) && (size & (size - 1)) == 0);
        return detail::kAlignment + detail::RealFft<T>::bytes(size) +
               detail::bytes_for<T>(detail::RealFft<T>::work_length(size));
    }

    Memory memory_;
    detail::RealFft<T> plan_;
    T* work_;
};

template <class T>
void define_filters(py::module_& module, const char* fft_name) {
    module.def("fold", &fold_samples<T>, py::arg("signal").noconvert(), py::arg("threshold"));
    module.def("predict_folds", &predict_folds<T>, py::arg("folded").noconvert(),
               py::arg("threshold"), py::arg("taps"));
    module.def("highpass", &highpass<T>, py::arg("signal").noconvert(), py::arg("edge"));
    py::class_<Fft<T>>(module, fft_name)
        .def(py::init<std::size_t>())
        .def("forward", &Fft<T>::forward, py::arg("signal").noconvert())
        .def("inverse", &Fft<T>::inverse, py::arg("spectrum").noconvert());
}

}  // namespace

void bind_filters(py::module_& module) {
    define_filters<double>(module, "Fft64");
    define_filters<float>(module, "Fft32");
    module.def("lowpass", &lowpass_rows, py::arg("signal").noconvert(), py::arg("oversampling"));
}

}  // namespace unmod::python
