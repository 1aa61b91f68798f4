// The C interface to the threshold's estimate and check, and to the judge by itself.
#include "c_common.hpp"
#include "unmod/assess.hpp"
#include "unmod/threshold.hpp"

namespace unmod::detail {
namespace {

template <class T>
constexpr bool threshold_macros_suffice() noexcept {
    return threshold_workspace_bytes<T>() <= UNMOD_THRESHOLD_BYTES(T) &&
           assess_workspace_bytes<T>(1) <= UNMOD_ASSESS_BYTES(T, 1);
}
static_assert(threshold_macros_suffice<float>() && threshold_macros_suffice<double>());

template <class T>
unmod_status estimate_from(const T* folded, std::size_t length, double oversampling,
                           unmod_threshold_estimate* estimate, Workspace memory) noexcept {
    if (estimate == nullptr) return UNMOD_NULL_POINTER;
    ThresholdEstimate own;
    const Status status =
        estimate_threshold(folded, length, oversampling, own, memory, best_kernels<T>());
    *estimate = {own.found ? 1 : 0, own.threshold, own.error};
    return to_c(status);
}

template <class T>
unmod_status check_against(const unmod_stream_settings* settings, const T* folded, const T* signal,
                           const std::uint8_t* trusted, std::size_t length,
                           unmod_threshold_check* check, Workspace memory) noexcept {
    if (any_null(settings, check)) return UNMOD_NULL_POINTER;
    ThresholdCheck own;
    const Status status = check_threshold(from_c(*settings), folded, signal, trusted, length, own,
                                          memory, best_kernels<T>());
    *check = {own.tested ? 1 : 0, own.suggested, own.voids_counts ? 1 : 0};
    return to_c(status);
}

template <class T>
unmod_status assess_answer(double threshold, const T* signal, std::size_t length,
                           std::int32_t* folds, std::uint8_t* trusted, unmod_stream_report* report,
                           Workspace memory) noexcept {
    if (report == nullptr) return UNMOD_NULL_POINTER;
    UnfoldReport own;
    const Status status =
        assess(threshold, signal, length, folds, trusted, own, memory, best_kernels<T>());
    if (status == Status::ok) *report = to_c(own, length);
    return to_c(status);
}

}  // namespace
}  // namespace unmod::detail

unmod_status unmod_estimate_threshold_f32(const float* folded, size_t length, double oversampling,
                                          unmod_threshold_estimate* estimate, void* workspace,
                                          size_t workspace_bytes) {
    return unmod::detail::estimate_from(folded, length, oversampling, estimate,
                                        {workspace, workspace_bytes});
}

unmod_status unmod_estimate_threshold_f64(const double* folded, size_t length, double oversampling,
                                          unmod_threshold_estimate* estimate, void* workspace,
                                          size_t workspace_bytes) {
    return unmod::detail::estimate_from(folded, length, oversampling, estimate,
                                        {workspace, workspace_bytes});
}

unmod_status unmod_check_threshold_f32(const unmod_stream_settings* settings, const float* folded,
                                       const float* signal, const uint8_t* trusted, size_t length,
                                       unmod_threshold_check* check, void* workspace,
                                       size_t workspace_bytes) {
    return unmod::detail::check_against(settings, folded, signal, trusted, length, check,
                                        {workspace, workspace_bytes});
}

unmod_status unmod_check_threshold_f64(const unmod_stream_settings* settings, const double* folded,
                                       const double* signal, const uint8_t* trusted, size_t length,
                                       unmod_threshold_check* check, void* workspace,
                                       size_t workspace_bytes) {
    return unmod::detail::check_against(settings, folded, signal, trusted, length, check,
                                        {workspace, workspace_bytes});
}

unmod_status unmod_assess_f32(double threshold, const float* signal, size_t length, int32_t* folds,
                              uint8_t* trusted, unmod_stream_report* report, void* workspace,
                              size_t workspace_bytes) {
    return unmod::detail::assess_answer(threshold, signal, length, folds, trusted, report,
                                        {workspace, workspace_bytes});
}

unmod_status unmod_assess_f64(double threshold, const double* signal, size_t length, int32_t* folds,
                              uint8_t* trusted, unmod_stream_report* report, void* workspace,
                              size_t workspace_bytes) {
    return unmod::detail::assess_answer(threshold, signal, length, folds, trusted, report,
                                        {workspace, workspace_bytes});
}
