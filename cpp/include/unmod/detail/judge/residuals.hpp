// How well a decoded window is predicted by a model of its own, which owes nothing to the decoder.
//
// With a the error filter of Burg's model, and d the differences,
//     forward[n] = sum of a[j] d[n - j],      backward[n] = sum of a[j] d[n + j],
//     two_sided[n] = sum of a[j] forward[n + j], over the sum of a[j]^2.
// The last is the least-squares estimate of how far d[n] alone is off, so a lone slip gives 1.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

struct Residuals {
    static constexpr std::size_t kLength = 256;

    /// The differences, in steps, with 0 where there is none.
    float slopes[kLength];
    /// Their first and second differences.
    float changes[kLength], bends[kLength];
    float forward[kLength], backward[kLength], two_sided[kLength];
    std::uint8_t absent[kLength] = {};  ///< 1 where there is none
    float gain;                         ///< the sum of a[j]^2

    /// Of `kLength` positions from `first` on, which may reach past the track's ends. A `thorough`
    /// look takes the longer model, which shows a smaller jump.
    template <class T>
    Residuals(const Track<T>& track, Index first, bool thorough) noexcept {
        double padded[kLength + 2 * kPad];
        const bool whole = read(track, first - to_index(kPad), padded);
        const double* const d = padded + kPad;
        const Segments data = learnable(track, first, d, whole);
        Model model = fit(data, thorough, *track.kernels);
        if (model.error_variance() < square(tuning::kDither)) {
            for (std::size_t n = 0; n < kLength + 2 * kPad; ++n) padded[n] += kDither.changes[n];
            model = fit(data, thorough, *track.kernels);
        }
        filter(d, model, track.kernels->doubles);
        for (std::size_t n = 0; n < kLength; ++n) {
            const double *const at = d + n, change = at[0] - at[-1];
            slopes[n] = static_cast<float>(at[0]);
            changes[n] = static_cast<float>(change);
            bends[n] = static_cast<float>(at[1] - at[0] - change);
        }

        if (!whole) bridge_gaps();
    }

  private:
    /// Otherwise the longer model is fitted only where the shorter errs by over
    /// `tuning::kRefitError`.
    static constexpr std::size_t kShortOrder = 16, kPad = 40;

    /// The differences of a faint, fixed noise. A model fitted to a signal with none at all is so
    /// sharp that the judge, which was shown few such, would not know it.
    struct Dither {
        double changes[kLength + 2 * kPad];
    };
    static constexpr Dither kDither = [] {
        Dither dither{};
        std::uint32_t state = 1;
        double before = 0;
        for (double& change : dither.changes) {
            state = state * 1664525 + 1013904223;
            const double value = tuning::kDither * (state * 0x1p-31 - 1);
            change = value - before;
            before = value;
        }
        return dither;
    }();

    /// NaN stands where there is no difference. Returns whether there is none such.
    template <class T>
    static bool read(const Track<T>& track, Index first, double* out) noexcept {
        constexpr Index size = to_index(kLength + 2 * kPad);
        constexpr double absent = std::numeric_limits<double>::quiet_NaN();
        const Index from = std::max(first, track.begin() + 1),
                    to = std::min(first + size, track.end());
        const bool inside = to - from == size;
        if (!inside) std::fill_n(out, size, absent);
        track.read_differences(from, to - from, out + (from - first));
        if (inside && track.is_whole(from - 1, to)) return true;
        for (Index n = from; n < to; ++n) {
            if (!track.has_value(n) || !track.has_value(n - 1)) out[n - first] = absent;
        }
        return false;
    }

    template <class T>
    static Model fit(const Segments& data, bool thorough, const Kernels<T>& kernels) noexcept {
        if (data.total == 0) return {};
        if (thorough) return learn(data, kPad, kernels);
        const Model model = learn(data, kShortOrder, kernels);
        const bool sharp = model.error_variance() < square(tuning::kRefitError);
        return sharp ? model : learn(data, kPad, kernels);
    }

    /// The differences to learn from. A splice would blunt the model, and make all around it look
    /// rough. So ambiguous ones are left out, unless little would be left.
    template <class T>
    static Segments learnable(const Track<T>& track, Index first, const double* d,
                              bool whole) noexcept {
        if (whole && (track.any_flags(first, first + to_index(kLength)) & flag::kAmbiguous) == 0)
            return {d, kLength};
        const auto absent_at = [d](std::size_t n) { return std::isnan(d[n]); };
        const auto unsure_at = [&](std::size_t n) {
            return absent_at(n) || (track.flags_at(first + to_index(n)) & flag::kAmbiguous) != 0;
        };
        Segments segments = between(d, unsure_at, 2 * kShortOrder);
        if (segments.total < kLength / 3) segments = {};
        // Short segments would limit the order, so those under half the longest are left out.
        for (std::size_t least = kLength / 2; least > 0 && segments.count == 0; least /= 2)
            segments = between(d, absent_at, least);
        return segments;
    }

    /// Those of `least` values or more, between the places to `skip`.
    template <class Skip>
    static Segments between(const double* d, Skip skip, std::size_t least) noexcept {
        Segments segments;
        for (std::size_t n = 0, first = 0; n <= kLength && segments.count < Segments::kMost; ++n) {
            if (n < kLength && !skip(n)) continue;
            if (n >= first + least) segments.add(d + first, n - first);
            first = n + 1;
        }
        return segments;
    }

    void filter(const double* d, const Model& model, const DoubleKernels& kernels) noexcept {
        const std::size_t order = model.order;
        double taps[kPad + 1] = {-1}, mirrored[kPad + 1], errors[kLength + kPad], out[kLength];
        model.write_taps(order, taps + 1, order);
        std::reverse_copy(taps, taps + order + 1, mirrored);
        const double energy = kernels.dot(taps, taps, order + 1);
        gain = static_cast<float>(energy);
        const auto keep = [](const double* from, double scale, float* to) {
            for (std::size_t n = 0; n < kLength; ++n) to[n] = static_cast<float>(from[n] * scale);
        };
        kernels.correlate(mirrored, order + 1, d - order, kLength + order, errors);
        keep(errors, 1, forward);
        kernels.correlate(taps, order + 1, d, kLength, out);
        keep(out, 1, backward);
        kernels.correlate(taps, order + 1, errors, kLength, out);
        keep(out, 1 / energy, two_sided);
    }

    /// Beside a gap or an end, the error from the side that has samples stands for the others.
    void bridge_gaps() noexcept {
        const auto either = [](float first, float second) {
            return std::isnan(first) ? second : first;
        };
        for (std::size_t n = 0; n < kLength; ++n) {
            absent[n] = std::isnan(slopes[n]) ? 1 : 0;
            slopes[n] = either(slopes[n], 0);
            forward[n] = either(forward[n], either(backward[n], either(changes[n], slopes[n])));
            backward[n] = either(backward[n], forward[n]);
            two_sided[n] = either(two_sided[n], forward[n] / std::sqrt(gain));
            changes[n] = either(changes[n], 0);
            bends[n] = either(bends[n], 0);
        }
    }
};

}  // namespace unmod::detail
