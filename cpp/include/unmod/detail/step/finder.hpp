// Finds the fold step in one window: guess, decode with the guess, and fit.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/step/fit.hpp"
#include "unmod/detail/step/scan.hpp"
#include "unmod/unfold.hpp"

namespace unmod::detail {

template <class T>
class StepFinder {
  public:
    static constexpr std::size_t kWindow = StepFitter<T>::kLongest;

    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(kWindow) + bytes_for<T>(kWindow) + bytes_for<std::int32_t>(kWindow) +
               bytes_for<std::uint8_t>(kWindow) + bytes_for<unsigned char>(search_bytes()) + StepFitter<T>::bytes();
    }

    StepFinder(double oversampling, Arena arena, const Kernels<T>& kernels, Interrupt interrupt) noexcept
        : oversampling_(oversampling), kernels_(kernels), interrupt_(interrupt),
          scratch_(arena.take<double>(kWindow)),
          output_{arena.take<T>(kWindow), arena.take<std::int32_t>(kWindow), arena.take<std::uint8_t>(kWindow)},
          search_{arena.take<unsigned char>(search_bytes()), search_bytes()},
          rest_(arena) {}

    /// A step of 0 if `length <= kWindow` samples show no folds.
    StepFit find(const T* samples, std::size_t length) noexcept {
        samples_ = samples;
        length_ = length;
        if (!measure_span()) return {};
        // Hysteresis and noise widen the span past the step, and chance narrows it.
        const double low = std::max(0.65 * usual_span_, span_ / 256), high = std::min(1.3 * span_, 256 * low);
        StepFit fit = confirm(StepScan<T>(samples, length, scratch_).best_step(low, high));
        if (fit.step == 0) fit = confirm(span_ * (1 + 2 / static_cast<double>(length)));
        return snapped(fit);
    }

  private:
    static constexpr UnfoldSettings kSearch = {0, 0, -1, 64, false};
    static constexpr std::size_t search_bytes() noexcept { return unfold_workspace_bytes<T>(kSearch, kWindow); }

    /// Returns false for data that cannot have been folded.
    bool measure_span() noexcept {
        constexpr std::size_t fewest = 32;
        std::size_t count = 0;
        for (std::size_t n = 0; n < length_; ++n) {
            if (std::isfinite(samples_[n])) scratch_[count++] = static_cast<double>(samples_[n]);
        }
        if (count < fewest) return false;
        std::sort(scratch_, scratch_ + count);
        const double low = scratch_[count / 50], high = scratch_[count - 1 - count / 50];
        span_ = scratch_[count - 1] - scratch_[0];
        usual_span_ = high - low;
        // A two-level signal jumps from end to end as a folded one does, but has no middle.
        const auto in_middle = [&](double value) { return std::abs(2 * value - low - high) <= 0.6 * usual_span_; };
        const auto middle = static_cast<std::size_t>(std::count_if(scratch_, scratch_ + count, in_middle));
        return span_ > 0 && std::isfinite(span_) && middle > count / 50;
    }

    /// A guess stands if the data decode with it, fold, and lead back to it.
    StepFit confirm(double guess) noexcept {
        constexpr int rounds = 4;
        constexpr double largest_error = 0.06, largest_change = 0.25;
        double step = guess;
        for (int round = 0; round < rounds; ++round) {
            UnfoldSettings settings = kSearch;
            settings.threshold = step / 2;
            settings.oversampling = oversampling_;
            UnfoldReport report;
            if (unfold(settings, samples_, length_, output_.signal, output_.folds, output_.trusted, report, search_, kernels_, interrupt_) != Status::ok) {
                break;
            }
            const StepFit fit = StepFitter<T>::fit(samples_, output_.folds, output_.trusted, length_, step, rest_, kernels_);
            if (!(fit.error < largest_error * step) || std::abs(fit.step / guess - 1) > largest_change) break;
            if (std::abs(fit.step - step) < std::max(3 * fit.error, 1e-3 * step)) return explains_jumps(fit.step) ? fit : StepFit{};
            step = fit.step;
        }
        return {};
    }

    /// Whether folds account for a fair share of the large jumps.
    [[nodiscard]] bool explains_jumps(double step) const noexcept {
        std::size_t jumps = 0, folds = 0;
        for (std::size_t n = 1; n < length_; ++n) {
            if (!(std::abs(static_cast<double>(samples_[n] - samples_[n - 1])) > step / 2)) continue;
            ++jumps;
            if (output_.trusted[n] != 0 && output_.trusted[n - 1] != 0 && output_.folds[n] != output_.folds[n - 1]) ++folds;
        }
        return folds > 0 && 4 * folds >= jumps && step > 0.65 * usual_span_;
    }

    /// Integers wrap at a power of two exactly, so take one that the data allow. Failing that, a
    /// span that agrees with the fit is sharper than it.
    [[nodiscard]] StepFit snapped(StepFit fit) const noexcept {
        if (fit.step == 0) return fit;
        const double power = std::exp2(std::round(std::log2(fit.step)));
        const bool allowed = span_ < power && span_ > 0.9 * power && std::abs(fit.step - power) < std::clamp(6 * fit.error, 2e-3 * power, std::max(power - span_, 0.02 * power));
        if (allowed) return {power, fit.error};
        return std::abs(span_ - fit.step) < 2 * fit.error ? StepFit{span_, fit.error} : fit;
    }

    double oversampling_;
    const Kernels<T>& kernels_;
    Interrupt interrupt_;
    double* scratch_;
    Output<T> output_;
    Workspace search_;
    Arena rest_;
    const T* samples_ = nullptr;
    std::size_t length_ = 0;
    double span_ = 0, usual_span_ = 0;  ///< of all samples, and of all but the outer 4%
};

}  // namespace unmod::detail
