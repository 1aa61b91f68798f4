// The C interface to the one-path stream.
#include <new>

#include "c_common.hpp"
#include "unmod/one_path_stream.hpp"
#include "vector_tables.hpp"

struct unmod_one_path_f32 : unmod::OnePathStream<float> {
    using OnePathStream::OnePathStream;
};

static_assert(sizeof(unmod_one_path_f32) + alignof(unmod_one_path_f32) <= UNMOD_ONE_PATH_BYTES);
static_assert(UNMOD_ONE_PATH_LATENCY == unmod_one_path_f32::kLatency);
static_assert(UNMOD_ONE_PATH_SLACK == unmod_one_path_f32::kBlock - 1);

using unmod::detail::any_null;

unmod_status unmod_one_path_init_f32(unmod_one_path_f32** stream,
                                     const unmod_one_path_settings* settings, void* memory,
                                     size_t bytes) {
    if (any_null(stream, settings, memory)) return UNMOD_NULL_POINTER;
    *stream = nullptr;
    unmod::Workspace room{memory, bytes};
    void* const place = unmod::detail::reserve<unmod_one_path_f32>(room);
    if (place == nullptr) return UNMOD_WORKSPACE_TOO_SMALL;
    auto* const made = new (place) unmod_one_path_f32(unmod::detail::best_basic_kernels<float>());
    const unmod::Status status = made->init({settings->threshold, settings->oversampling,
                                             settings->noise, settings->peak, settings->order});
    if (status == unmod::Status::ok) *stream = made;
    return unmod::detail::to_c(status);
}

unmod_status unmod_one_path_process_f32(unmod_one_path_f32* stream, const float* folded,
                                        size_t length, int32_t* folds, uint8_t* trusted,
                                        size_t* written) {
    if (any_null(stream, folds, trusted, written) || (length > 0 && folded == nullptr))
        return UNMOD_NULL_POINTER;
    *written = stream->process(folded, length, folds, trusted);
    return UNMOD_OK;
}

unmod_status unmod_one_path_flush_f32(unmod_one_path_f32* stream, int32_t* folds, uint8_t* trusted,
                                      size_t* written) {
    if (any_null(stream, folds, trusted, written)) return UNMOD_NULL_POINTER;
    *written = stream->flush(folds, trusted);
    return UNMOD_OK;
}
