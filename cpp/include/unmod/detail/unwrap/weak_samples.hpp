// A sample that says far less than its neighbours would mislead the predictors. So the search sees
// their weighted mean in its place, or a gap where they have none. The sample then takes the count
// that brings it nearest to what was decoded.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>

#include "unmod/detail/assemble/output.hpp"
#include "unmod/detail/judge/veto.hpp"
#include "unmod/detail/unwrap/carrier.hpp"

namespace unmod::detail {

template <class T>
class WeakSamples {
  public:
    static constexpr std::size_t bytes() noexcept { return bytes_for<Scratch>(1); }

    /// Writes what the search is to see of a `row` with weights. It must fill its gaps.
    static void replace(const Phases<T>& row, Arena arena, T* shown) noexcept {
        auto* const scratch = new (arena.take<Scratch>(1)) Scratch;
        for (Index i = 0; row.length > 0 && i < Segment::count_in(row.length); ++i)
            replace(row, Segment::of(row.length, i), *scratch, shown);
    }

    /// Puts them back in the `output`. `fill` is the user's setting. One that lies far from what
    /// was decoded is as good as spoiled.
    static void restore(const Phases<T>& row, const T* shown, bool fill, Output<T> output,
                        UnfoldReport& report) noexcept {
        for (Index n = 0; n < row.length; ++n) {
            const T sample = row.values[n], decoded = output.signal[n];
            if (shown[n] == sample || !readable(sample * row.scale)) {
                if (!fill || std::isnan(decoded))
                    output.signal[n] = sample + row.period * static_cast<T>(output.folds[n]);
                continue;
            }
            const T turns = (decoded - sample) * row.scale;
            if (!std::isnan(decoded)) output.folds[n] = nearest_count(turns);
            if (!fill || !std::isnan(shown[n]) || std::isnan(decoded))
                output.signal[n] = sample + row.period * static_cast<T>(output.folds[n]);
            if (!(std::abs(wrap(turns)) < T(0.25)))
                veto(output.trusted + n, 1, Outcome::missing_samples, report);
        }
    }

  private:
    struct Scratch {
        Carrier carrier;
        float phases[Segment::kLongest];
    };

    static void replace(const Phases<T>& row, const Segment& segment, Scratch& scratch,
                        T* shown) noexcept {
        std::copy_n(row.values + segment.own.first, segment.own.size(), shown + segment.own.first);
        row.each_weak(segment.own,
                      [&](Index n) { shown[n] = std::numeric_limits<T>::quiet_NaN(); });
        row.read(segment.seen, scratch.phases);
        Carrier& carrier = scratch.carrier;
        if (!carrier.fit(row, segment, scratch.phases)) return;
        for (Index n = segment.own.first; n < segment.own.last; ++n) {
            const std::size_t i = to_size(n - segment.seen.first);
            if (row.present(n) && carrier.weight(i) < tuning::kFadedShare && carrier.coherent(i))
                shown[n] = row.values[n] - row.period * static_cast<T>(carrier.residual(i));
        }
    }
};

}  // namespace unmod::detail
