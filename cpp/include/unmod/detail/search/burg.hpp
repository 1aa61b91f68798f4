// Learns a predictor from decoded samples, by Burg's method.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/lattice.hpp"

namespace unmod::detail {

/// The search predicts differences between samples, so no model depends on the signal's level.
using Model = Lattice<kTaps>;

/// A predictor of this many differences spans `kTaps` samples.
inline constexpr std::size_t kSearchOrder = kTaps - 1;

/// No model claims an error variance below this, in steps squared.
inline constexpr double kLeastVariance = 1e-7;

/// Burg's method minimises forward plus backward error, so the model is stable and serves both
/// directions. Working from the autocorrelation, and correcting it for the window's ends, makes
/// each order cost O(order) instead of O(length).
///
/// With F the sum of the outer products of all forward and backward windows, and `filter` the error
/// filter, `response` is F times the filter, and the next coefficient is a ratio of two of its dots.
template <class Dot>
Model burg(const double* x, std::size_t length, std::size_t wanted, Dot dot) noexcept {
    double filter[kTaps + 2] = {1}, response[kTaps + 2], lags[kTaps + 2];
    const double* const back = x + length - 1;
    const double energy = dot(x, x, length) * (1 + 1e-12) + kLeastVariance * static_cast<double>(length);
    Model model;
    model.variance[0] = energy / static_cast<double>(length);
    response[0] = 2 * energy;
    for (std::size_t size = 1; size <= wanted; ++size) {
        // The windows grow by one sample, and each direction loses the one that no longer fits.
        double head = 0, tail = 0;
        for (std::size_t j = 0; j < size; ++j) {
            head += filter[j] * x[size - 1 - j];
            tail += filter[j] * *(back - (size - 1 - j));
        }
        for (std::size_t j = 0; j < size; ++j) {
            const double early = x[size - 1 - j], late = *(back - (size - 1 - j));
            response[j] -= head * early + tail * late;
            if (j > 0) lags[j] -= x[size - 1] * early + *(back - (size - 1)) * late;
        }
        lags[size] = 2 * dot(x, x + size, length - size);
        response[size] = 0;
        for (std::size_t j = 0; j < size; ++j) response[size] += filter[j] * lags[size - j];

        double cross = 0, power = 0;
        for (std::size_t j = 0; j < size; ++j) {
            cross += filter[j] * response[size - j];
            power += filter[j] * response[j];
        }
        const double reflection = cross / power;
        if (!(power > 0) || !model.append(reflection)) break;
        model.variance[size] = std::max(
            kLeastVariance, power * (1 - square(reflection)) / (2 * static_cast<double>(length - size)));
        step_up(filter, size + 1, reflection);
        step_up(response, size + 1, reflection);
        filter[size + 1] = 0;
    }
    return model;
}

/// Burg's model, cut to the order with the least error on new data (Akaike's final prediction
/// error). Its variances are corrected in the same way.
template <class T>
Model learn(const double* differences, std::size_t length, std::size_t largest_order,
            const Kernels<T>& kernels) noexcept {
    Model model = burg(differences, length, std::min(largest_order, length / 4), kernels.dot_double);
    for (std::size_t m = 0; m <= model.order; ++m) {
        model.variance[m] *= static_cast<double>(length + m) / static_cast<double>(length - m);
    }
    model.order = static_cast<std::size_t>(
        std::min_element(model.variance, model.variance + model.order + 1) - model.variance);
    return model;
}

/// The errors of `model` at x[order], x[order + 1], ..., x[length - 1].
template <class T>
void prediction_errors(const Model& model, const T* x, std::size_t length, T* errors,
                       const Kernels<T>& kernels) noexcept {
    T filter[kTaps + 1];
    model.write_taps(model.order, filter, model.order);
    std::reverse(filter, filter + model.order);
    filter[model.order] = -1;
    kernels.correlate(filter, model.order + 1, x, length - model.order, errors);
}

}  // namespace unmod::detail
