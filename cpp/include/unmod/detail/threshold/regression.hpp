// The fold step of one decoded block.
//
// With A the error filter of the signal's differences, the errors are
//     A(diff folded) + step * A(diff counts),
// which is linear in the step. A is learned from the result, so the two are refined in turn.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/burg.hpp"

namespace unmod::detail {

/// Samples do not decode with a step that is further than this share from their own.
inline constexpr double kLargestStepChange = 0.25;

struct StepFit {
    double step = 0;
    double error = std::numeric_limits<double>::infinity();  ///< standard error, and bias
    double bias = 0;     ///< the part of the error that averaging does not shrink
    bool exact = false;  ///< it is the samples' span or a power of two, and the fit only agrees
};

template <class T>
struct Decoded {
    const T* folded;
    const std::int32_t* folds;
    const std::uint8_t* trusted;
    std::size_t length;

    /// The last sample before a fold, or one of the first `tail` after it.
    [[nodiscard]] bool is_by_fold(std::size_t n, std::size_t tail) const noexcept {
        const std::int32_t *first = folds + (n - std::min(n, tail)),
                           *last = folds + std::min(n + 2, length);
        return std::adjacent_find(first, last, std::not_equal_to<>()) != last;
    }

    /// Trusted, or one of a few between trusted samples.
    [[nodiscard]] bool is_bridged(std::size_t n) const noexcept {
        constexpr std::size_t reach = 4;
        std::size_t before = n, after = n;
        while (before > 0 && n - before < reach && trusted[before] == 0) --before;
        while (after + 1 < length && after - before <= reach && trusted[after] == 0) ++after;
        return trusted[before] != 0 && trusted[after] != 0;
    }
};

template <class T>
class StepRegression {
  public:
    static constexpr std::size_t kLongest = 1024;

    static constexpr std::size_t bytes() noexcept {
        return bytes_for<double>(kLongest) + kSeries * bytes_for<T>(kPadded) +
               bytes_for<std::uint8_t>(kLongest);
    }

    StepRegression(Decoded<T> block, double step, double centre, Arena arena,
                   const Kernels<T>& kernels) noexcept
        : block_(block),
          scale_(1 / step),
          centre_(centre),
          kernels_(kernels),
          usable_(arena.take<std::uint8_t>(kLongest)),
          differences_(arena.take<double>(kLongest)) {
        for (T** each : {&signal_, &increments_, &errors_, &slopes_, &instrument_, &mask_, &free_,
                         &work_, &gradient_, &direction_})
            *each = padded(arena);
    }

    /// The best step over the one that decoded the block. Slow folds spoil the samples beside them.
    /// If there are signs of that, those samples are also tried as missing ones.
    /// An error under `enough` needs no more work.
    StepFit ratio(double enough) noexcept {
        enough_ = enough;
        if (block_.length <= kOrder) return {};
        count_ = block_.length - 1;
        StepFit best = iterate({});
        if (best.error < enough || !folds_look_slow()) return best;
        // Where nearly every sample folds, only those that the search passed over can be spared.
        if (const StepFit own = iterate({true, 0}); own.error < best.error) best = own;
        for (std::size_t tail = 1; tail <= kLongestTail; ++tail) {
            const StepFit own = iterate({true, tail});
            if (!(own.error < best.error)) break;
            best = own;
        }
        return best;
    }

  private:
    static constexpr std::size_t kLongestTail = 3, kSeries = 10;
    /// The longest filter whose taps for samples fit the margin. At 24 the step is 7% less precise.
    static constexpr std::size_t kMargin = 32, kOrder = kMargin - 2;
    static constexpr std::size_t kPadded = kLongest + 2 * kMargin;

    /// Which samples are estimated from their neighbours: if `any`, those that the search passed
    /// over; and unless `tail` is 0, that many from each fold on, and the one before.
    struct Blanking {
        bool any = false;
        std::size_t tail = 0;
    };

    StepFit iterate(Blanking blank) noexcept {
        // Blanked samples and the filter settle more slowly than the step does.
        const int rounds = blank.any ? 6 : 3;
        take_differences(blank);
        const Segments runs = usable_runs();
        if (runs.count == 0) return {};
        StepFit ratio{1, 0};
        for (int round = 0; round < rounds; ++round) {
            std::copy_n(signal_, count_, differences_);
            use(learn(runs, kOrder, kernels_));
            const std::size_t used = mask_rows();
            whiten(signal_, errors_);
            whiten(increments_, slopes_);
            if (blank.any) {
                interpolate(errors_, signal_);
                interpolate(slopes_, increments_);
            }
            StepFit change = blank.any || enough_ > 0 ? regress(used, false) : StepFit{};
            if (!blank.any && !(change.error < enough_)) {
                make_instrument();
                change = regress(used, true);
            }
            if (!std::isfinite(change.error)) return {};
            kernels_.blend(1, signal_, static_cast<T>(change.step), increments_, count_, signal_);
            ratio = {ratio.step + change.step, change.error, change.bias};
            if (!blank.any && std::abs(change.step) < 2 * change.error) break;
        }
        // With few samples left to hold it, a step near 0 leaves the smoothest signal of all.
        return blank.any && std::abs(ratio.step - 1) > kLargestStepChange ? StepFit{} : ratio;
    }

    /// With zeros on both sides.
    static T* padded(Arena& arena) noexcept {
        T* const values = arena.take<T>(kPadded);
        std::fill_n(values, kPadded, T(0));
        return values + kMargin;
    }

    [[nodiscard]] double dot(const T* a, const T* b) const noexcept {
        return static_cast<double>(kernels_.dot(a, b, count_));
    }

    /// The search passed over many of the samples by folds, or their errors stand out. Noise that
    /// comes before the fold only doubles those in power.
    [[nodiscard]] bool folds_look_slow() const noexcept {
        double samples[2] = {}, energy[2] = {}, passed_over = 0;
        for (std::size_t n = 0; n <= count_; ++n) {
            const std::size_t side = block_.is_by_fold(n, 1) ? 1 : 0;
            samples[side] += 1;
            energy[side] += square(static_cast<double>(gradient_[n]));
            if (side == 1 && block_.trusted[n] == 0 && block_.is_bridged(n)) passed_over += 1;
        }
        return 20 * passed_over > samples[1] || energy[1] * samples[0] > 3 * energy[0] * samples[1];
    }

    void take_differences(Blanking blank) noexcept {
        for (std::size_t n = 0; n <= count_; ++n) {
            const bool trusted = block_.trusted[n] != 0;
            const bool in_range =
                std::abs(static_cast<double>(block_.folded[n]) - centre_) * scale_ < 1;
            const bool by_fold = blank.tail > 0 && block_.is_by_fold(n, blank.tail);
            usable_[n] = trusted || (blank.any && in_range && block_.is_bridged(n)) ? 1 : 0;
            free_[n] = blank.any && (!trusted || by_fold) ? T(1) : T(0);
        }
        for (std::size_t n = 0; n < count_; ++n) {
            signal_[n] = increments_[n] = 0;
            if (usable_[n] == 0 || usable_[n + 1] == 0) continue;
            increments_[n] = static_cast<T>(std::int64_t{block_.folds[n + 1]} - block_.folds[n]);
            signal_[n] =
                increments_[n] + (block_.folded[n + 1] - block_.folded[n]) * static_cast<T>(scale_);
        }
    }

    /// Short runs would limit the order, so they are taken only if there are no others.
    [[nodiscard]] Segments usable_runs() const noexcept {
        Segments runs;
        for (std::size_t least = 2 * kOrder; runs.count == 0 && least >= kOrder; least /= 2) {
            for (std::size_t n = 0, first = 0; n <= block_.length && runs.count < Segments::kMost;
                 ++n) {
                if (n < block_.length && usable_[n] != 0) continue;
                if (n > first + least) runs.add(differences_ + first, n - first - 1);
                first = n + 1;
            }
        }
        return runs;
    }

    /// Marks the errors whose windows hold only usable samples, and counts them.
    std::size_t mask_rows() noexcept {
        std::size_t clean = usable_[0], used = 0;
        for (std::size_t n = 0; n < count_; ++n) {
            clean = usable_[n + 1] != 0 ? clean + 1 : 0;
            const bool whole = clean > filter_.order() + 1;
            mask_[n] = whole ? T(1) : T(0);
            used += whole ? 1U : 0U;
        }
        return used;
    }

    void whiten(const T* differences, T* errors) const noexcept {
        filter_.apply(differences, count_, errors, kernels_);
        for (std::size_t n = 0; n < count_; ++n) errors[n] *= mask_[n];
    }

    void use(const Model& model) noexcept {
        filter_.use(model, model.order);
        std::fill(std::begin(taps_), std::end(taps_), T(0));
        taps_[0] = 1, taps_[1] = -1;
        for (std::size_t j = 0; j < model.order; ++j) {
            taps_[j + 1] -= filter_.taps()[j];
            taps_[j + 2] += filter_.taps()[j];
        }
    }

    /// How much each sample weighs in some errors, through `taps`.
    void trace_back(const T* taps, const T* errors, T* samples) const noexcept {
        kernels_.correlate(taps, filter_.order() + 2, errors - 1, block_.length, samples);
    }

    void differentiate(const T* samples, T* differences) const noexcept {
        kernels_.blend(1, samples + 1, -1, samples, count_, differences);
    }

    /// A large error helps to cause a fold, which biases least squares. The instrument is the fold
    /// of each sample as its neighbours on both sides predict it, which its own error cannot touch.
    void make_instrument() noexcept {
        T squares[kOrder + 2];
        std::transform(std::begin(taps_), std::end(taps_), squares, square<T>);
        T* const sawtooth = direction_;
        trace_back(taps_, errors_, gradient_);
        trace_back(squares, mask_, work_);
        for (std::size_t n = 0; n <= count_; ++n) {
            const double own = (static_cast<double>(block_.folded[n]) - centre_) * scale_;
            sawtooth[n] = work_[n] > 0 ? wrap(static_cast<T>(own) - gradient_[n] / work_[n]) : 0;
        }
        differentiate(sawtooth, work_);
        whiten(work_, instrument_);
    }

    /// Moves the free samples of a series to where its `errors` are least, by conjugate gradients.
    void interpolate(T* errors, T* differences) noexcept {
        constexpr int most_steps = 24;
        T* const change = instrument_;
        double last = std::numeric_limits<double>::infinity();
        for (int step = 0; step < most_steps; ++step) {
            trace_back(taps_, errors, gradient_);
            for (std::size_t n = 0; n <= count_; ++n) gradient_[n] *= free_[n];
            const auto energy =
                static_cast<double>(kernels_.dot(gradient_, gradient_, block_.length));
            kernels_.blend(-1, gradient_, static_cast<T>(energy / last), direction_, block_.length,
                           direction_);
            differentiate(direction_, work_);
            whiten(work_, change);
            const double curvature = dot(change, change);
            if (!(energy > 1e-24 && curvature > 0)) break;
            const auto stride = static_cast<T>(energy / curvature);
            kernels_.blend(1, errors, stride, change, count_, errors);
            kernels_.blend(1, differences, stride, work_, count_, differences);
            last = energy;
        }
    }

    /// The density of the samples at the threshold, over that of an even spread, and at least 1.
    /// By Stein's lemma, the bias of least squares is in proportion.
    [[nodiscard]] double crowding() const noexcept {
        constexpr double width = 0.1;
        const auto is_close = [this](T sample) {
            return std::abs(static_cast<double>(sample) - centre_) * scale_ > 0.5 - width / 2;
        };
        const auto close = std::count_if(block_.folded, block_.folded + count_, is_close);
        return std::max(static_cast<double>(close) / (width * static_cast<double>(count_)), 1.0);
    }

    /// The change of step that best cancels the errors. With hysteresis the instrument may miss the
    /// folds, and then least squares is the better, bias and all.
    [[nodiscard]] StepFit regress(std::size_t used, bool instrumented) const noexcept {
        const double leverage = dot(slopes_, slopes_);
        if (!(leverage > 0)) return {};
        const double plain = -dot(errors_, slopes_) / leverage;
        const double left = std::max(dot(errors_, errors_) - square(plain) * leverage, 0.0);
        // Errors are largest where the folds are, so each is weighed where it falls.
        double slope_noise = 0, instrument_noise = 0;
        for (std::size_t n = 0; n < count_; ++n) {
            const double error =
                static_cast<double>(errors_[n]) + plain * static_cast<double>(slopes_[n]);
            const double variance = std::max(square(error), left / static_cast<double>(used));
            slope_noise += variance * square(static_cast<double>(slopes_[n]));
            instrument_noise += variance * square(static_cast<double>(instrument_[n]));
        }
        const double density = crowding(), bias = left * density / leverage;
        const StepFit least{plain, std::sqrt(slope_noise) / leverage + bias, bias};
        if (!instrumented) return least;
        // A filter of finite order leaves a sample's error a little in its prediction.
        const double strength = dot(instrument_, slopes_);
        const double leak = left * (density - 1) / kOrder / std::abs(strength);
        const double error = std::sqrt(instrument_noise) / std::abs(strength) + leak;
        return error < least.error ? StepFit{-dot(errors_, instrument_) / strength, error, leak}
                                   : least;
    }

    Decoded<T> block_;
    double scale_, centre_, enough_ = 0;
    const Kernels<T>& kernels_;
    ErrorFilter<T> filter_;
    std::size_t count_ = 0;  ///< of differences; the n-th ends at sample n + 1
    std::uint8_t* usable_;
    double* differences_;
    T *signal_ = nullptr, *increments_ = nullptr;  ///< as differences, in steps
    T *errors_ = nullptr, *slopes_ = nullptr;      ///< the same, whitened
    T *instrument_ = nullptr, *mask_ = nullptr, *free_ = nullptr;
    T *work_ = nullptr, *gradient_ = nullptr, *direction_ = nullptr;
    T taps_[kOrder + 2] = {};  ///< the error filter of the samples themselves
};

}  // namespace unmod::detail
