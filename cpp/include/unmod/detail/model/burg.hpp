// Learns a predictor from decoded samples, by Burg's method.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/model/levinson.hpp"

namespace unmod::detail {

/// The search predicts differences between samples, so no model depends on the signal's level.
using Model = LinearPredictor<kLongTaps>;

/// A predictor of this many differences spans `kTaps` samples, or `kLongTaps`.
inline constexpr std::size_t kSearchOrder = kTaps - 1, kLongOrder = kLongTaps - 1;

/// No model claims an error variance below this, in steps squared.
inline constexpr double kLeastVariance = 1e-7;

/// Stretches of one series that are each unbroken. No prediction reaches from one into another.
struct Segments {
    static constexpr std::size_t kMost = 24;

    struct Segment {
        const double* first;
        std::size_t length;
    };

    Segment parts[kMost] = {};
    std::size_t count = 0, total = 0, shortest = 0;

    Segments() = default;
    Segments(const double* first, std::size_t length) noexcept { add(first, length); }

    void add(const double* first, std::size_t length) noexcept {
        shortest = count == 0 ? length : std::min(shortest, length);
        parts[count++] = {first, length};
        total += length;
    }
    [[nodiscard]] const Segment* begin() const noexcept { return parts; }
    [[nodiscard]] const Segment* end() const noexcept { return parts + count; }
};

/// Burg's method minimises forward plus backward error, so the model is stable and serves both
/// directions. Working from the autocorrelation, and correcting it for the segments' ends, makes
/// each order cost O(order) instead of O(length).
///
/// With F the sum of the outer products of all forward and backward windows, `response_` is F times
/// the error filter, and the next reflection coefficient is a ratio of two of its dot products.
template <class T>
class Burg {
  public:
    static Model fit(const Segments& data, std::size_t wanted, const Kernels<T>& kernels) noexcept {
        Burg burg(data, wanted + 1, kernels.doubles);
        const auto total = static_cast<double>(data.total);
        const double energy = burg.autocorrelation_[0] * (1 + 1e-12) + kLeastVariance * total;
        Model model;
        model.variance[0] = energy / total;
        burg.response_[0] = 2 * energy;
        for (std::size_t size = 1; size <= wanted; ++size) {
            burg.widen(size);
            if (!burg.reflect(size, model)) break;
        }
        return model;
    }

  private:
    /// Each segment is filtered by itself. Its last samples need zeros after them.
    Burg(const Segments& data, std::size_t lags, const DoubleKernels& kernels) noexcept
        : data_(data) {
        for (const auto& [x, length] : data) {
            const std::size_t last = std::min(lags, length);
            double tail[2 * kLongTaps], early[kLongTaps], late[kLongTaps];
            std::fill_n(std::copy_n(x + length - last, last, tail), lags, 0.0);
            kernels.correlate(x, length - last, x, last, early);
            kernels.correlate(tail, last, tail, last, late);
            for (std::size_t lag = 0; lag < last; ++lag)
                autocorrelation_[lag] += early[lag] + late[lag];
        }
    }

    /// The windows grow by one sample, and each direction loses the one that no longer fits.
    void widen(std::size_t size) noexcept {
        for (const auto& [x, length] : data_) {
            const double* const late = x + length - size;
            double head = 0, tail = 0;
            for (std::size_t j = 0; j < size; ++j) {
                head += filter_[j] * x[size - 1 - j];
                tail += filter_[j] * late[j];
            }
            for (std::size_t j = 0; j < size; ++j) {
                response_[j] -= head * x[size - 1 - j] + tail * late[j];
                lags_[j] -= x[size - 1] * x[size - 1 - j] + late[0] * late[j];
            }
        }
        lags_[size] = 2 * autocorrelation_[size];
    }

    bool reflect(std::size_t size, Model& model) noexcept {
        double newest = lags_[size], cross = 0, power = response_[0];
        for (std::size_t j = 1; j < size; ++j) {
            newest += filter_[j] * lags_[size - j];
            cross += filter_[j] * response_[size - j];
            power += filter_[j] * response_[j];
        }
        cross += response_[size] = newest;
        if (!(power > 0) || !model.append(cross / power)) return false;
        const double reflection = cross / power;
        const auto windows = static_cast<double>(2 * (data_.total - size * data_.count));
        model.variance[size] = std::max(kLeastVariance, power * (1 - square(reflection)) / windows);
        step_up(filter_, size + 1, reflection);
        step_up(response_, size + 1, reflection);
        filter_[size + 1] = 0;
        return true;
    }

    const Segments& data_;
    double autocorrelation_[kLongTaps] = {};
    double filter_[kLongTaps + 2] = {1}, response_[kLongTaps + 2] = {}, lags_[kLongTaps + 2] = {};
};

/// Burg's model, cut to the order with the least error on new data (Akaike's final prediction
/// error). Its variances are corrected in the same way.
template <class T>
Model learn(const Segments& data, std::size_t largest_order, const Kernels<T>& kernels) noexcept {
    Model model =
        Burg<T>::fit(data, std::min({largest_order, data.total / 4, data.shortest / 2}), kernels);
    for (std::size_t m = 0; m <= model.order; ++m) {
        model.variance[m] *=
            static_cast<double>(data.total + m) / static_cast<double>(data.total - m);
    }
    model.order = static_cast<std::size_t>(
        std::min_element(model.variance, model.variance + model.order + 1) - model.variance);
    return model;
}

/// A model as a filter. Working out taps takes the square of the order, so they are kept for as
/// long as the model is the same.
template <class T>
class ErrorFilter {
  public:
    /// Of `model`, cut to `order`.
    ErrorFilter& use(const Model& model, std::size_t order) noexcept {
        if (order == order_ && std::equal(reflection_, reflection_ + order, model.reflection))
            return *this;
        std::copy_n(model.reflection, order_ = order, reflection_);
        model.write_taps(order, taps_, std::max(order, kTaps) + kFollowBlock);
        for (std::size_t j = 0; j < order; ++j) filter_[j] = -taps_[order - 1 - j];
        filter_[order] = 1;
        return *this;
    }

    [[nodiscard]] std::size_t order() const noexcept { return order_; }
    /// Of the predictor, the nearest first. Zeros follow, to `kFollowBlock` past `kTaps` at least.
    [[nodiscard]] const T* taps() const noexcept { return taps_; }

    /// The errors at the `count` samples from `x` on, which have `order()` more before them.
    void apply(const T* x, std::size_t count, T* errors, const Kernels<T>& kernels) const noexcept {
        kernels.correlate(filter_, order_ + 1, x - order_, count, errors);
    }

  private:
    std::size_t order_ = 0;
    double reflection_[kLongTaps] = {};
    T taps_[kLongTaps + kFollowBlock] = {}, filter_[kLongTaps + 1] = {1};
};

}  // namespace unmod::detail
