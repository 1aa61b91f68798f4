// A short decoded stretch from which tracking can begin.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/search/burg.hpp"
#include "unmod/detail/search/track.hpp"
#include "unmod/detail/search/trellis.hpp"

namespace unmod::detail {

template <class T>
struct Seed {
    static constexpr Index kLongest = to_index(kLongestSearch);

    Index first = 0, last = 0;
    float cost = 0;        ///< minus the log odds against uniform noise
    double roughness = 0;  ///< the error variance of a low-order predictor
    bool ambiguous = false;
    bool has_model = false;
    Model model;  ///< the one that decoded it
    T samples[kLongest] = {};
    T fills[kLongest] = {};
    std::int32_t increments[kLongest] = {};
    std::uint8_t flags[kLongest] = {};

    [[nodiscard]] Index size() const noexcept { return last - first; }
    [[nodiscard]] const Model* opening() const noexcept { return has_model ? &model : nullptr; }

    /// Whether it folds as often as a signal would that repeats within a predictor's reach.
    [[nodiscard]] bool folds_often() const noexcept {
        const auto moves = [](std::int32_t increment) { return increment != 0; };
        return std::count_if(increments + 1, increments + size(), moves) * 24 > size();
    }
    [[nodiscard]] float cost_each() const noexcept {
        return cost / static_cast<float>(std::max<Index>(size(), 1));
    }

    void clear() noexcept { begin_plain(0, 0); }

    void begin_plain(Index from, Index to) noexcept {
        first = from;
        last = to;
        cost = 0;
        has_model = ambiguous = false;
        std::fill_n(increments, size(), 0);
        std::fill_n(flags, size(), std::uint8_t{0});
    }

    void set_model(const Model& used) noexcept {
        model = used;
        has_model = true;
    }

    Track<T> track(T scale) noexcept {
        return {samples, increments, flags, fills, first, last, scale, false};
    }

    void write(const Track<T>& target) const noexcept {
        for (Index n = 0; n < size(); ++n) {
            target.set_increment(first + n, increments[n]);
            target.flags_at(first + n) = flags[n];
            if ((flags[n] & flag::kFilled) != 0) target.fills[target.slot(first + n)] = fills[n];
        }
    }

    /// `increments[level...]` holds that difference of the counts. Sums it back to the first,
    /// choosing each constant to zero a tapered mean, as befits a bounded signal. A short stretch
    /// cannot show a cubic, so lower levels are first raised to the third.
    void settle_polynomial(std::size_t level) noexcept {
        const std::size_t length = to_size(size());
        double values[kLongest];
        std::copy_n(increments, length, values);
        for (; level < 3; ++level) {
            for (std::size_t n = length - 1; n > level; --n) values[n] -= values[n - 1];
        }
        for (;; --level) {
            double sum = 0, weights = 0;
            for (std::size_t n = level; n < length; ++n) {
                const auto weight = static_cast<double>((n + 1 - level) * (length - n));
                sum += weight * values[n];
                weights += weight;
            }
            const double excess = std::nearbyint(sum / weights);
            for (std::size_t n = level; n < length; ++n) values[n] -= excess;
            if (level == 1) break;
            values[level - 1] = 0;
            for (std::size_t n = level; n < length; ++n) values[n] += values[n - 1];
        }
        for (std::size_t n = 1; n < length; ++n) increments[n] = nearest_count(values[n]);
    }
};

}  // namespace unmod::detail
