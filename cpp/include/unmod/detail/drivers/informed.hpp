// One record on its way through `unfold`, with weights or a range of slopes.
//
// A sample that says far less than its neighbours would mislead the predictors. So the search sees
// their weighted mean in its place, or a gap where they have none. The sample then takes the count
// that brings it nearest to what was decoded.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <new>

#include "unmod/detail/assemble/slope_rule.hpp"
#include "unmod/detail/drivers/job.hpp"
#include "unmod/detail/unwrap/carrier.hpp"

namespace unmod::detail {

/// Leaves a track of `samples` in `arrays`: judged, and then held to any `slope`.
template <class T>
Status search_within(const SerialUnfolder<T>& unfolder, const T* samples, std::size_t length,
                     SlopeRange slope, const SideInformation<T>* side, Output<T> arrays,
                     UnfoldReport& report, Track<T>& track) noexcept {
    track = {samples,
             {arrays.folds},
             arrays.trusted,
             arrays.signal,
             0,
             to_index(length),
             &unfolder.kernels,
             static_cast<T>(0.5 / unfolder.settings.threshold)};
    track.side = side;
    const Status status = unfolder.run(samples, length, arrays, report, {Passes::decoding, side});
    if (status != Status::ok) return status;
    const SlopeRule<T> rule(track, slope);
    if (slope.given()) rule.choose_aliases();
    Index alarm = kNoAlarm;
    Review<T>(track).run(track.first, track.last, alarm);
    if (slope.given()) rule.enforce();
    return status;
}

template <class T>
class InformedJob {
  public:
    static constexpr std::size_t bytes(std::size_t paths, std::size_t length) noexcept {
        return own_bytes(length) + SerialUnfolder<T>::bytes(paths, length);
    }

    InformedJob(const UnfoldSettings& settings, const Phases<T>& row, Output<T> output) noexcept
        : settings_(settings), row_(row), output_(output) {}

    /// Not inline, so that a build with the library need not compile it again.
    Status run(const SideInformation<T>* side, UnfoldReport& report, Workspace memory,
               Interrupt interrupt) const noexcept;

  private:
    struct Scratch {
        Carrier carrier;
        float phases[Segment::kLongest];
    };

    static constexpr std::size_t own_bytes(std::size_t length) noexcept {
        return kAlignment + bytes_for<Scratch>(1) + bytes_for<T>(length);
    }

    void replace_weak(const Segment& segment, Scratch& scratch, T* shown) const noexcept {
        std::copy_n(row_.values + segment.own.first, segment.own.size(), shown + segment.own.first);
        row_.each_weak(segment.own,
                       [&](Index n) { shown[n] = std::numeric_limits<T>::quiet_NaN(); });
        row_.read(segment.seen, scratch.phases);
        Carrier& carrier = scratch.carrier;
        if (!carrier.fit(row_, segment, scratch.phases)) return;
        for (Index n = segment.own.first; n < segment.own.last; ++n) {
            const std::size_t i = to_size(n - segment.seen.first);
            if (row_.present(n) && carrier.weight(i) < tuning::kFadedShare && carrier.coherent(i))
                shown[n] = row_.values[n] - row_.period * static_cast<T>(carrier.residual(i));
        }
    }

    /// One that lies far from what was decoded is as good as spoiled.
    void restore_weak(const T* shown, UnfoldReport& report) const noexcept {
        for (Index n = 0; n < row_.length; ++n) {
            const T sample = row_.values[n], decoded = output_.signal[n];
            if (shown[n] == sample || !usable(sample * row_.scale)) {
                if (!settings_.fill || std::isnan(decoded))
                    output_.signal[n] = sample + row_.period * static_cast<T>(output_.folds[n]);
                continue;
            }
            const T turns = (decoded - sample) * row_.scale;
            if (!std::isnan(decoded)) output_.folds[n] = nearest_count(turns);
            if (!settings_.fill || !std::isnan(shown[n]) || std::isnan(decoded))
                output_.signal[n] = sample + row_.period * static_cast<T>(output_.folds[n]);
            if (output_.trusted[n] == 0 || std::abs(wrap(turns)) < T(0.25)) continue;
            output_.trusted[n] = 0;
            ++report.missing;
            report.outcome = std::max(report.outcome, Outcome::missing_samples);
        }
    }

    const UnfoldSettings& settings_;
    const Phases<T>& row_;
    Output<T> output_;
};

template <class T>
Status InformedJob<T>::run(const SideInformation<T>* side, UnfoldReport& report, Workspace memory,
                           Interrupt interrupt) const noexcept {
    const std::size_t length = to_size(row_.length);
    const bool weighted = row_.weights != nullptr;
    Arena arena(memory);
    auto* const scratch = new (arena.take<Scratch>(1)) Scratch;
    T* const replaced = arena.take<T>(length);
    for (Index i = 0; weighted && length > 0 && i < Segment::count_in(row_.length); ++i)
        replace_weak(Segment::of(row_.length, i), *scratch, replaced);
    const T* const shown = weighted ? replaced : row_.values;

    UnfoldSettings settings = settings_;
    settings.fill = settings.fill || weighted;
    const SerialUnfolder<T> unfolder{settings, after(memory, own_bytes(length)), *row_.kernels,
                                     interrupt};
    Track<T> track;
    Status status =
        search_within(unfolder, shown, length, row_.slope, side, output_, report, track);
    JobOptions<T> delivery{Passes::delivery, side};
    delivery.keeps_increments = row_.slope.given();
    if (status == Status::ok) status = unfolder.run(shown, length, output_, report, delivery);
    if (status == Status::ok && weighted) restore_weak(shown, report);
    return status;
}

#ifdef UNMOD_COMPILED
extern template class InformedJob<float>;
extern template class InformedJob<double>;
#endif

}  // namespace unmod::detail
