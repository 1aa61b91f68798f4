// Finds bursts of prediction error that come out of the blue. The search can often explain one, but
// it may as well be a splice, across which the count means nothing.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/search/verdict.hpp"

namespace unmod::detail {

/// The signal as it was before an episode of search.
struct Usual {
    float error;   ///< variance of the prediction error
    float motion;  ///< mean square of the differences; infinite if no onset is to be expected
    bool folding;  ///< the count has changed lately
    bool steady;   ///< one predictor has held for long, so its errors are the ones to watch
};

template <class T>
class Upsets {
  public:
    Upsets(Decoding<T>& decoding, Usual usual) noexcept : decoding_(decoding), usual_(usual) {}

    /// Doubts each upset. Returns where the first begins, or the length if there is none.
    std::size_t doubt() noexcept {
        constexpr std::size_t before = 3;
        constexpr float pace = 1.0F / 24;
        std::size_t first = decoding_.length;
        float recent = usual_.error;
        for (std::size_t i = 0; i < decoding_.length; ++i) {
            const std::size_t stop = std::min(i + kWindow, decoding_.length);
            if (is_upset(i, stop, std::max(recent, usual_.error)) && !swells(i)) {
                doubt_steps(decoding_, i - std::min(i, before), stop);
                first = std::min(first, i);
            }
            recent += pace * (energy(i) - recent);
        }
        return first;
    }

    /// Whether the errors are back to their usual size at the end.
    [[nodiscard]] bool subside() const noexcept {
        constexpr std::size_t tail = 40;
        constexpr float tolerated = 2.2F, negligible = 0.05F;
        float total = 0;
        for (std::size_t i = decoding_.length - std::min(tail, decoding_.length);
             i < decoding_.length; ++i)
            total += energy(i);
        return total < tail * std::max(tolerated * usual_.error, square(negligible));
    }

  private:
    static constexpr std::size_t kWindow = 12;

    [[nodiscard]] float energy(std::size_t i) const noexcept {
        return usual_.steady ? decoding_.steps[i].upset : square(decoding_.steps[i].error);
    }

    /// A spoiled sample can absorb most of a splice, so less is needed beside one.
    [[nodiscard]] bool is_upset(std::size_t from, std::size_t to, float variance) const noexcept {
        constexpr float steady_limit = 54, beside_outlier = 32,
                        changing_limit = 140;  // in variances
        // A splice that hides a slip leaves errors spread over the step, unless the signal is slow.
        // Small ones are worth a doubt only where nothing else would explain them.
        const float least_energy = usual_.steady && usual_.folding ? 0.01F : 0.12F;
        float total = 0, own = 0;
        bool outlier = false;
        for (std::size_t i = from; i < to; ++i) {
            total += energy(i);
            own += square(decoding_.steps[i].error);
            outlier = outlier || (decoding_.steps[i].missing && decoding_.steps[i].cost > 0);
        }
        const float limit =
            usual_.steady ? (outlier ? beside_outlier : steady_limit) : changing_limit;
        return total > std::max(limit * variance, least_energy) && (outlier || own > least_energy);
    }

    /// An onset brings more motion with it. A splice brings one jump at the most.
    [[nodiscard]] bool swells(std::size_t from) const noexcept {
        constexpr std::size_t span = 32;
        constexpr float louder = 4;
        const std::size_t stop = std::min(from + span, decoding_.length);
        float total = 0, largest = 0;
        for (std::size_t i = from + 1; i < stop; ++i) {
            const float motion = square(
                static_cast<float>(decoding_.steps[i].estimate - decoding_.steps[i - 1].estimate));
            total += motion;
            largest = std::max(largest, motion);
        }
        return total - largest > louder * usual_.motion * span;
    }

    Decoding<T>& decoding_;
    Usual usual_;
};

}  // namespace unmod::detail
