// The C interface to the adaptive stream.
#include <new>

#include "c_common.hpp"
#include "unmod/stream.hpp"

struct unmod_stream_f32 : unmod::Stream<float> {};
struct unmod_stream_f64 : unmod::Stream<double> {};

namespace unmod::detail {
namespace {

template <class T>
constexpr bool stream_macros_suffice() noexcept {
    UnfoldSettings settings;
    bool enough =
        UNMOD_STREAM_LATENCY == Stream<T>::kLatency && UNMOD_STREAM_SLACK == Stream<T>::kHop - 1;
    for (settings.paths = 1; settings.paths <= UnfoldSettings::kMostPaths;
         settings.paths += 1 + settings.paths / 32) {
        const std::size_t needed =
            sizeof(Stream<T>) + alignof(Stream<T>) + Stream<T>::workspace_bytes(settings);
        enough = enough && needed <= UNMOD_STREAM_BYTES(T, settings.paths);
    }
    return enough;
}
static_assert(stream_macros_suffice<float>() && stream_macros_suffice<double>());

template <class T, class Handle>
unmod_status init(Handle** stream, const unmod_stream_settings* settings,
                  Workspace memory) noexcept {
    if (any_null(stream, settings, memory.data)) return UNMOD_NULL_POINTER;
    *stream = nullptr;
    void* const place = reserve<Handle>(memory);
    if (place == nullptr) return UNMOD_WORKSPACE_TOO_SMALL;
    auto* const made = new (place) Handle();
    const Status status = made->init(from_c(*settings), memory, best_kernels<T>());
    if (status == Status::ok) *stream = made;
    return to_c(status);
}

template <class T>
unmod_status process(Stream<T>* stream, const T* folded, const unmod_marks* marks,
                     std::size_t length, T* signal, std::int32_t* folds, std::uint8_t* trusted,
                     unmod_stream_report* report) noexcept {
    if (any_null(stream, signal, folds, trusted, report) || (length > 0 && folded == nullptr))
        return UNMOD_NULL_POINTER;
    const std::size_t written = stream->output_length(length);
    *report = to_c(
        stream->process_with_marks(folded, from_c(marks), length, signal, folds, trusted), written);
    return UNMOD_OK;
}

template <class T>
unmod_status flush(Stream<T>* stream, T* signal, std::int32_t* folds, std::uint8_t* trusted,
                   unmod_stream_report* report) noexcept {
    if (any_null(stream, signal, folds, trusted, report)) return UNMOD_NULL_POINTER;
    const std::size_t written = stream->held();
    *report = to_c(stream->flush(signal, folds, trusted), written);
    return UNMOD_OK;
}

}  // namespace
}  // namespace unmod::detail

unmod_stream_settings unmod_stream_defaults(double threshold) {
    const unmod::UnfoldSettings settings;
    return {threshold, settings.oversampling, settings.noise, settings.paths, 0, UNMOD_ANCHOR_AUTO};
}

unmod_status unmod_stream_init_f32(unmod_stream_f32** stream, const unmod_stream_settings* settings,
                                   void* memory, size_t bytes) {
    return unmod::detail::init<float>(stream, settings, {memory, bytes});
}

unmod_status unmod_stream_process_f32(unmod_stream_f32* stream, const float* folded, size_t length,
                                      float* signal, int32_t* folds, uint8_t* trusted,
                                      unmod_stream_report* report) {
    return unmod::detail::process<float>(stream, folded, nullptr, length, signal, folds, trusted,
                                         report);
}

unmod_status unmod_stream_flush_f32(unmod_stream_f32* stream, float* signal, int32_t* folds,
                                    uint8_t* trusted, unmod_stream_report* report) {
    return unmod::detail::flush<float>(stream, signal, folds, trusted, report);
}

unmod_status unmod_stream_init_f64(unmod_stream_f64** stream, const unmod_stream_settings* settings,
                                   void* memory, size_t bytes) {
    return unmod::detail::init<double>(stream, settings, {memory, bytes});
}

unmod_status unmod_stream_process_f64(unmod_stream_f64* stream, const double* folded, size_t length,
                                      double* signal, int32_t* folds, uint8_t* trusted,
                                      unmod_stream_report* report) {
    return unmod::detail::process<double>(stream, folded, nullptr, length, signal, folds, trusted,
                                          report);
}

unmod_status unmod_stream_flush_f64(unmod_stream_f64* stream, double* signal, int32_t* folds,
                                    uint8_t* trusted, unmod_stream_report* report) {
    return unmod::detail::flush<double>(stream, signal, folds, trusted, report);
}

unmod_status unmod_stream_process_with_marks_f32(unmod_stream_f32* stream, const float* folded,
                                                 const unmod_marks* marks, size_t length,
                                                 float* signal, int32_t* folds, uint8_t* trusted,
                                                 unmod_stream_report* report) {
    return unmod::detail::process<float>(stream, folded, marks, length, signal, folds, trusted,
                                         report);
}

unmod_status unmod_stream_process_with_marks_f64(unmod_stream_f64* stream, const double* folded,
                                                 const unmod_marks* marks, size_t length,
                                                 double* signal, int32_t* folds, uint8_t* trusted,
                                                 unmod_stream_report* report) {
    return unmod::detail::process<double>(stream, folded, marks, length, signal, folds, trusted,
                                          report);
}
