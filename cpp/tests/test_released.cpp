// The released C++ and C signatures, and the order of their fields. It is enough that this
// compiles.
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "unmod/unmod.h"
#include "unmod/unmod.hpp"

namespace {

using namespace unmod;
using std::size_t;
using Counts = std::int32_t*;
using Flags = std::uint8_t*;

template <class Result, class... Arguments>
struct Signature {
    /// Parameters with defaults may be added, so it is the call that must stay valid.
    template <class Call>
    static constexpr bool fits(Call /*call*/) {
        return std::is_invocable_r_v<Result, Call, Arguments...>;
    }
};

#define CALL(name) [](auto&&... all) -> decltype(name(all...)) { return name(all...); }

template <class T>
constexpr bool released() {
    using In = const T*;
    using Table = const Kernels<T>&;
    using Adaptive = Stream<T>;
    using Fixed = OnePathStream<T>;
    return Signature<Status, UnfoldSettings, In, size_t, T*, Counts, Flags, UnfoldReport&,
                     Workspace, Table, Interrupt>::fits(CALL(unfold)) &&
           Signature<Status, B2r2Settings, In, size_t, Counts, Flags, B2r2Report&, Workspace, Table,
                     Interrupt>::fits(CALL(b2r2)) &&
           Signature<Status, In, size_t, double, ThresholdEstimate&, Workspace, Table,
                     Interrupt>::fits(CALL(estimate_threshold)) &&
           Signature<Status, double, In, size_t, T*, Workspace, Table, Interrupt>::fits(
               CALL(lowpass)) &&
           Signature<Status, UnfoldSettings, In, Marks, size_t, T*, Counts, Flags, UnfoldReport&,
                     Workspace, Table, Interrupt>::fits(CALL(unfold_with_marks)) &&
           Signature<Status, UnfoldSettings, In, size_t, size_t, T*, Counts, Flags, UnfoldReport*,
                     Workspace, Table, Interrupt>::fits(CALL(unfold_jointly)) &&
           Signature<Status, FuseSettings, In, size_t, T*, Counts, Flags, FuseReport&, Workspace,
                     Table, Interrupt>::fits(CALL(fuse)) &&
           Signature<UnfoldReport, Adaptive&, In, Marks, size_t, T*, Counts, Flags>::fits(
               &Adaptive::process_with_marks) &&
           Signature<T, T, T>::fits(CALL(fold)) &&
           Signature<void, In, Counts, size_t, T, T*>::fits(CALL(restore)) &&
           Signature<UnfoldReport, Adaptive&, In, size_t, T*, Counts, Flags>::fits(
               &Adaptive::process) &&
           Signature<UnfoldReport, Adaptive&, T*, Counts, Flags>::fits(&Adaptive::flush) &&
           Signature<size_t, Fixed&, In, size_t, Counts, Flags>::fits(&Fixed::process) &&
           Signature<size_t, Fixed&, Counts, Flags>::fits(&Fixed::flush) &&
           unfold_workspace_bytes<T>({}, 1) > 0 && Adaptive::workspace_bytes({}) > 0 &&
           b2r2_workspace_bytes<T>({}, 1) > 0 && threshold_workspace_bytes<T>() > 0 &&
           lowpass_workspace_bytes<T>(1) > 0;
}
static_assert(released<float>() && released<double>());

constexpr UnfoldSettings kUnfold{1, 2, 3, 4, true};
static_assert(kUnfold.threshold == 1 && kUnfold.oversampling == 2 && kUnfold.noise == 3 &&
              kUnfold.paths == 4 && kUnfold.fill);
constexpr UnfoldReport kReport{Outcome::doubtful, true, 1, 2, 3, 4};
static_assert(kReport.anchored && kReport.margin == 1 && kReport.oversampling == 3 &&
              kReport.missing == 4);
constexpr OnePathSettings kOnePath{1, 2, 3, 4, 5};
static_assert(kOnePath.threshold == 1 && kOnePath.oversampling == 2 && kOnePath.noise == 3 &&
              kOnePath.peak == 4 && kOnePath.order == 5);
constexpr B2r2Settings kB2r2{1, 2, 3, true, {4, 5}, Solver::pgd, {}};
static_assert(kB2r2.threshold == 1 && kB2r2.oversampling == 2 && kB2r2.noise == 3 &&
              kB2r2.has_support && kB2r2.support.stop == 5 && kB2r2.solver == Solver::pgd);

static_assert(Signature<unmod_status, const unmod_b2r2_settings*, const float*, size_t, Counts,
                        Flags, unmod_b2r2_report*, void*, size_t>::fits(unmod_b2r2_f32));
static_assert(Signature<unmod_status, unmod_stream_f64*, const double*, size_t, double*, Counts,
                        Flags, unmod_stream_report*>::fits(unmod_stream_process_f64));
static_assert(Signature<unmod_status, unmod_one_path_f32*, const float*, size_t, Counts, Flags,
                        size_t*>::fits(unmod_one_path_process_f32));

static_assert(
    Signature<unmod_status, const unmod_stream_settings*, const float*, const unmod_marks*, size_t,
              float*, Counts, Flags, unmod_stream_report*, void*, size_t>::fits(unmod_unfold_f32));
static_assert(Signature<unmod_status, const unmod_fuse_settings*, const double*, size_t, double*,
                        Counts, Flags, unmod_fuse_report*, void*, size_t>::fits(unmod_fuse_f64));

}  // namespace
