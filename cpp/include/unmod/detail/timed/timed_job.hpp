// One record with a stamp for each sample, on its way through `unfold` or `unwrap`.
//
// Even stamps take the usual way. Uneven ones go to the timed decoder. If that leaves doubt and the
// stamps are a steady clock's with some lost, the usual search gets them as missing samples, since
// it follows far faster signals.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>

#include "unmod/detail/judge/veto.hpp"
#include "unmod/detail/timed/timed_decoder.hpp"
#include "unmod/detail/unwrap/unwrapper.hpp"

namespace unmod::detail {

template <class T>
class TimedJob {
  public:
    static constexpr std::size_t bytes(std::size_t paths, std::size_t length) noexcept {
        return own_bytes(length) + std::max(kAlignment + bytes_for<TimedDecoder<T>>(1),
                                            InformedJob<T>::bytes(paths, 2 * length));
    }

    /// The row's slope is for each unit of time.
    TimedJob(const Phases<T>& row, const double* times) noexcept
        : row_(row), stamps_(times, to_size(row.length)) {}

    /// Not inline, so that a build with the library need not compile them again.
    Status unfold(const UnfoldSettings& settings, Output<T> output, UnfoldReport& report,
                  Workspace memory, Interrupt interrupt) const noexcept;
    /// The stamps must be uneven. It needs only the memory of an `Unwrapper`.
    void unwrap(T* unwrapped, Workspace memory, Interrupt interrupt) const noexcept;

  private:
    static constexpr T kAbsent = std::numeric_limits<T>::quiet_NaN();

    /// The samples, weights and results of a grid.
    static constexpr std::size_t own_bytes(std::size_t length) noexcept {
        return kAlignment + 3 * bytes_for<T>(2 * length) + bytes_for<std::int32_t>(2 * length) +
               bytes_for<std::uint8_t>(2 * length);
    }

    /// Leaves a track in the `arrays`, of the samples in `shown`, where the weak ones are absent.
    Fit decode(T* shown, Output<T> arrays, Arena arena, Interrupt interrupt) const noexcept {
        std::copy_n(row_.values, row_.length, shown);
        row_.each_weak({0, row_.length}, [&](Index n) { shown[n] = kAbsent; });
        const Track<T> track{shown, {arrays.folds}, arrays.trusted, arrays.signal,
                             0,     row_.length,    row_.kernels,   row_.scale};
        return (new (arena.take<TimedDecoder<T>>(1)) TimedDecoder<T>(track, stamps_, row_.slope))
            ->run(interrupt);
    }

    Status unfold_unevenly(const UnfoldSettings& settings, Output<T> output, UnfoldReport& report,
                           Workspace memory, Interrupt interrupt) const noexcept {
        const std::size_t length = to_size(row_.length);
        const Workspace rest = after(memory, own_bytes(length));
        T* const shown = Arena(memory).take<T>(length);
        const Fit fit = decode(shown, output, Arena(rest), interrupt);
        if (interrupt.pending()) return Status::interrupted;
        report_signal(settings, fit, {}, report);
        UnfoldSettings filling = settings;
        filling.fill = true;
        JobOptions<T> delivery{Passes::delivery};
        delivery.keeps_increments = true;
        const Status status = SerialUnfolder<T>{filling, rest, *row_.kernels, interrupt}.run(
            shown, length, output, report, delivery);
        if (status == Status::ok)
            WeakSamples<T>::restore(row_, shown, settings.fill, output, report);
        return status;
    }

    /// Replaces the `output` if it trusts more samples.
    Status unfold_on(Stamps::Grid grid, const UnfoldSettings& settings, Output<T> output,
                     UnfoldReport& report, Workspace memory, Interrupt interrupt) const noexcept {
        const std::size_t size = to_size(grid.length);
        Arena arena(memory);
        T *const values = arena.take<T>(size), *const weights = arena.take<T>(size);
        const Output<T> own{arena.take<T>(size), arena.take<std::int32_t>(size),
                            arena.take<std::uint8_t>(size)};
        std::fill_n(values, size, kAbsent);
        std::fill_n(weights, size, T{0});
        each_slot(grid, [&](Index n, Index slot) {
            values[slot] = row_.values[n];
            if (row_.weights != nullptr) weights[slot] = row_.weights[n];
        });
        Phases<T> row = row_.sampled_every(grid.tick);
        row.values = values;
        row.weights = row_.weights != nullptr ? weights : nullptr;
        row.length = grid.length;
        UnfoldReport found;
        const Status status =
            InformedJob<T>(settings, row, own)
                .run(nullptr, found, after(memory, own_bytes(to_size(row_.length))), interrupt);
        if (status != Status::ok) return status == Status::interrupted ? status : Status::ok;

        // With the holes gone, only a doubt can part two runs.
        Index gain = 0;
        each_slot(grid, [&](Index n, Index slot) {
            if (stamps_.ticks_into(n, grid) > tuning::kLongestBridge) {
                veto(own.trusted + slot, 1, Outcome::doubtful, found);
                found.anchored = false;
            }
            gain += own.trusted[slot] - output.trusted[n];
        });
        if (gain <= 0) return Status::ok;
        each_slot(grid, [&](Index n, Index slot) {
            output.signal[n] = own.signal[slot];
            output.folds[n] = own.folds[slot];
            output.trusted[n] = own.trusted[slot];
        });
        report = found;
        report.missing -= std::min(report.missing, to_size(grid.length - row_.length));
        if (report.outcome == Outcome::missing_samples && report.missing == 0)
            report.outcome = Outcome::recovered;
        return Status::ok;
    }

    template <class Visit>
    void each_slot(Stamps::Grid grid, Visit visit) const noexcept {
        for (Index n = 0, slot = 0; n < row_.length; ++n)
            visit(n, slot += stamps_.ticks_into(n, grid));
    }

    const Phases<T>& row_;
    Stamps stamps_;
};

template <class T>
Status TimedJob<T>::unfold(const UnfoldSettings& settings, Output<T> output, UnfoldReport& report,
                           Workspace memory, Interrupt interrupt) const noexcept {
    if (const double interval = stamps_.even_interval(); interval > 0) {
        const Phases<T> row = row_.sampled_every(interval);
        return InformedJob<T>(settings, row, output).run(nullptr, report, memory, interrupt);
    }
    const Status status = unfold_unevenly(settings, output, report, memory, interrupt);
    if (status != Status::ok || report.outcome < Outcome::doubtful) return status;
    const Stamps::Grid grid = stamps_.grid();
    return grid.length > 0 ? unfold_on(grid, settings, output, report, memory, interrupt) : status;
}

template <class T>
void TimedJob<T>::unwrap(T* unwrapped, Workspace memory, Interrupt interrupt) const noexcept {
    static_assert(Unwrapper<T>::bytes(0) > 8 * kAlignment + sizeof(TimedDecoder<T>));
    const std::size_t length = to_size(row_.length);
    Arena arena(memory);
    T* const shown = arena.take<T>(length);
    const Output<T> arrays{unwrapped, arena.take<std::int32_t>(length),
                           arena.take<std::uint8_t>(length)};
    decode(shown, arrays, arena, interrupt);
    double count = 0;
    for (Index n = 0; n < row_.length; ++n) {
        count += arrays.folds[n];
        const T turns = (arrays.trusted[n] & flag::kFilled) != 0
                            ? (unwrapped[n] - row_.values[n]) * row_.scale
                            : 0;
        unwrapped[n] =
            row_.values[n] +
            row_.period * static_cast<T>(count + (usable(turns) ? nearest_count(turns) : 0));
    }
}

#ifdef UNMOD_COMPILED
extern template class TimedJob<float>;
extern template class TimedJob<double>;
#endif

/// As `unwrap_rows`, with `times` for each row alike, or null. A `discont` of the user's own needs
/// none.
template <class T, class Memory>
Status unwrap_timed_rows(const Phases<T>& first, const double* times, std::size_t count,
                         double discont, T* unwrapped, Memory memory, Interrupt interrupt) {
    const bool timed = times != nullptr && !(discont > static_cast<double>(first.period) / 2);
    const double interval = timed ? Stamps(times, to_size(first.length)).even_interval() : 1;
    if (interval > 0)
        return unwrap_rows(first.sampled_every(interval), count, discont, unwrapped, memory,
                           interrupt);
    for (std::size_t i = 0; i < count && !interrupt.pending(); ++i, unwrapped += first.length) {
        const Phases<T> row = first.row(i);
        TimedJob<T>(row, times).unwrap(unwrapped, memory(), interrupt);
    }
    return interrupt.pending() ? Status::interrupted : Status::ok;
}

}  // namespace unmod::detail
