// Recovers one signal from converters with different thresholds, at the Nyquist rate or above.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>

#include "unmod/context.hpp"
#include "unmod/detail/drivers/job.hpp"
#include "unmod/detail/fusion/reconciler.hpp"
#include "unmod/detail/fusion/vernier.hpp"
#include "unmod/fuse_settings.hpp"

namespace unmod {
namespace detail {

/// There are two ways to decode, and both drive the receiver. The quick one reads the converters as
/// a `Vernier`. The other follows the leader, with the rest as side information.
template <class T>
class Fusion {
  public:
    static constexpr std::size_t own_bytes(std::size_t length) noexcept {
        return kAlignment + bytes_for<Vernier<T>>(1) + bytes_for<T>(length);
    }

    Fusion(const FuseSettings& settings, const Converters<T>& converters, Output<T> output,
           Workspace memory, const Kernels<T>& kernels, Interrupt interrupt) noexcept
        : settings_{0, settings.oversampling, settings.noise, settings.paths, true},
          converters_(converters),
          length_(to_size(converters.length)),
          output_(output),
          arena_(memory),
          readings_(arena_.take<T>(length_)),
          unfolder_{settings_, after(memory, own_bytes(length_)), kernels, interrupt} {}

    Status run(FuseReport& report) noexcept {
        const auto& vernier = *new (arena_.take<Vernier<T>>(1)) Vernier<T>(converters_);
        if (vernier.period() == 0) return search(report);
        for (Index n = 0; n < converters_.length; ++n) readings_[n] = vernier.read(n);
        Status status = read(vernier.period(), report);
        const bool exhausted = vernier.whole() && disputed_ == 0 && report.missing == 0;
        if (status != Status::ok || report.outcome == Outcome::recovered || exhausted)
            return status;
        const std::ptrdiff_t by_vernier = trusted();
        status = search(report);
        return status == Status::ok && trusted() <= by_vernier ? read(vernier.period(), report)
                                                               : status;
    }

  private:
    Status read(Index period, FuseReport& report) noexcept {
        return decode(readings_, period, nullptr, report);
    }
    Status search(FuseReport& report) noexcept {
        return decode(converters_.samples, 1, &converters_.side, report);
    }

    Status decode(const T* samples, Index period, const SideInformation<T>* side,
                  FuseReport& report) noexcept {
        constexpr Index least_reach = 64;  // counts by which a signal's mean may lie off zero
        settings_.threshold = converters_.step * static_cast<double>(period) / 2;
        const Status status =
            unfolder_.run(samples, length_, output_, report, {Passes::both, side});
        if (status != Status::ok) return status;
        disputed_ = Reconciler<T>(converters_, output_, std::max(period, least_reach)).run(report);
        if (settings_.noise >= 0) report.noise = settings_.noise;
        return Status::ok;
    }

    [[nodiscard]] std::ptrdiff_t trusted() const noexcept {
        return std::count(output_.trusted, output_.trusted + length_, 1);
    }

    UnfoldSettings settings_;
    const Converters<T>& converters_;
    std::size_t length_, disputed_ = 0;
    Output<T> output_;
    Arena arena_;
    T* readings_;
    SerialUnfolder<T> unfolder_;
};

}  // namespace detail

template <class T>
constexpr std::size_t fuse_workspace_bytes(const FuseSettings& settings,
                                           std::size_t length) noexcept {
    return detail::Fusion<T>::own_bytes(length) +
           detail::SerialUnfolder<T>::bytes(settings.paths, length);
}

/// `folded` and `folds` have a row of `length` for each converter. `signal`, the mean of the
/// unfolded converters, and `trusted` (1 or 0) have one row. No output may overlap `folded`.
template <class T>
Status fuse(const FuseSettings& settings, const T* folded, std::size_t length, T* signal,
            std::int32_t* folds, std::uint8_t* trusted, FuseReport& report, Workspace workspace,
            const Kernels<T>& kernels = portable_kernels<T>(), Interrupt interrupt = {}) noexcept {
    if (const Status status = validate<T>(settings); status != Status::ok) return status;
    const bool arrays =
        folded != nullptr && signal != nullptr && folds != nullptr && trusted != nullptr;
    if (workspace.data == nullptr || (length > 0 && !arrays)) return Status::null_pointer;
    if (workspace.bytes < fuse_workspace_bytes<T>(settings, length))
        return Status::workspace_too_small;
    const detail::Converters<T> converters(settings, folded, length);
    return detail::Fusion<T>(settings, converters, {signal, folds, trusted}, workspace, kernels,
                             interrupt)
        .run(report);
}

#ifdef UNMOD_COMPILED
extern template Status fuse(const FuseSettings&, const float*, std::size_t, float*, std::int32_t*,
                            std::uint8_t*, FuseReport&, Workspace, const Kernels<float>&,
                            Interrupt) noexcept;
extern template Status fuse(const FuseSettings&, const double*, std::size_t, double*, std::int32_t*,
                            std::uint8_t*, FuseReport&, Workspace, const Kernels<double>&,
                            Interrupt) noexcept;
#endif

}  // namespace unmod
