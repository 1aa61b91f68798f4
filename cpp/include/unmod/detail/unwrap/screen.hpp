// Says cheaply whether anything could better numpy.unwrap's answer on a segment.
//
// A filter with whole taps gives the same output, modulo a turn, however the phase is unwrapped. So
// its output shows structure with no decoding: it is small if the filter suits the signal, and
// uniform if not. Energies here are in units of a uniform phase's, 1/12.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <limits>

#include "unmod/detail/unwrap/phases.hpp"
#include "unmod/detail/unwrap/segment.hpp"

namespace unmod::detail {

class Screen {
  public:
    /// Of the changes of slope in the `plain` answer. One over half a turn is a crossing: there the
    /// slope may have gone on past half a turn a sample.
    struct Kinks {
        bool any, crossings;
    };

    template <class T>
    Kinks read(const Phases<T>& row, const T* plain, const Segment& segment) noexcept {
        kernels_ = &row.kernels->phases;
        size_ = segment.size();
        padded_ = segment.padded();
        const T* const x = plain + segment.seen.first;
        const T scale = row.scale;
        float* const kinks = levels_[1].data();
        for (std::size_t n = 1; n + 1 < size_; ++n)
            kinks[n] =
                std::abs(static_cast<float>(((x[n + 1] - x[n]) - (x[n] - x[n - 1])) * scale));
        int sharp = 0, crossings = 0;
        for (std::size_t n = 1; n + 1 < size_; ++n) {
            sharp += kinks[n] > 2 * static_cast<float>(tuning::kSmallChange) ? 1 : 0;
            crossings += kinks[n] > 0.5F ? 1 : 0;
        }
        if (sharp == 0) return {false, false};
        row.read(segment.seen, levels_[0].data());
        levels_[0].surround(size_, kAbsent);
        mask_crossings(kinks);
        return {true, crossings > 0};
    }

    /// After `read` has found kinks, these are the wrapped phases.
    [[nodiscard]] const float* phases() noexcept { return levels_[0].data(); }

    /// Whether the phase may be a smooth one in white noise. Its second differences are then no
    /// larger over four samples than over one. A random walk's have four times the energy.
    [[nodiscard]] bool may_be_a_carrier() noexcept {
        float* const everywhere = levels_[2].data();
        std::fill_n(everywhere, padded_, 1.0F);
        const auto energy = [&](std::size_t lag) {
            return Energies(kernels_->filter(phases(), padded_, {1, -2, 1, lag}, everywhere,
                                             everywhere, levels_[1].data()))
                .around;
        };
        const float close = energy(1);
        return close < tuning::kNoisiestCarrier && energy(4) < tuning::kWhiteGrowth * close;
    }

    /// Whether the signal goes through its crossings as predictably as it goes around them. A jump,
    /// a corner or a null in the amplitude does not. Crossings lie at a steep slope, unless the
    /// user's range puts them at `any_slope`.
    [[nodiscard]] bool is_too_fast(bool any_slope) noexcept {
        using namespace tuning;
        float slope = 1, lowest = 1;
        for (std::size_t i = 0; i < std::size(kFilters); ++i) {
            Series& out = levels_[kFilters[i].depth];
            const Energies own(kernels_->filter(levels_[kFilters[i].depth - 1].data(), padded_,
                                                kFilters[i].taps, at_.data(), around_.data(),
                                                out.data()));
            out.surround(size_, kAbsent);
            if (i == kSlope && !any_slope) slope = own.around;
            if (i == kSlope || i == kBend) lowest = std::min(lowest, own.around);
            if (i == kSlope || !(own.at < 2 * own.around + 1e-3F)) continue;
            // Either this filter predicts well enough by itself, or it clearly gains on the first
            // two, so that a fitted predictor may.
            if (own.at < kPredictableEnergy && own.around < slope / 4) return true;
            if (i > kBend && (lowest - own.around) * own.around_root > kScreenDeviations * lowest &&
                (1 - own.at) * own.at_root > kScreenDeviations)
                return true;
        }
        return false;
    }

  private:
    static constexpr float kAbsent = std::numeric_limits<float>::quiet_NaN();

    /// Each takes the output of the last that has one less `depth`.
    struct Filter {
        std::size_t depth;
        ThreeTaps taps;
    };
    static constexpr ThreeTaps kDifference{-1, 1, 0}, kSecondDifference{1, -2, 1};
    /// These have a zero at a sixth and at a quarter of the sample rate.
    static constexpr ThreeTaps kSixth{1, -1, 1}, kQuarter{1, 0, 1};
    static constexpr std::size_t kSlope = 0, kBend = 1;
    static constexpr Filter kFilters[] = {
        {1, kDifference},
        {2, {0, -1, 1}},         // second differences
        {3, kSecondDifference},  // fourth
        {3, kSixth},
        {4, kSixth},
        {2, kSecondDifference},  // third
        {3, kSecondDifference},  // fifth
        {3, kSixth},
        {2, kSixth},
        {3, kSixth},
        {3, kQuarter},
        {2, kQuarter},
        {3, kQuarter},
    };

    /// Mean squares at the crossings and around them, and the roots of their counts.
    struct Energies {
        float at, around, at_root, around_root;

        explicit Energies(const MaskedEnergy& sums) noexcept
            : at(12 * sums.energy[0] / sums.count[0]),
              around(12 * sums.energy[1] / sums.count[1]),
              at_root(std::sqrt(sums.count[0])),
              around_root(std::sqrt(sums.count[1])) {}
    };

    /// Within 1 sample of one, and within 8.
    void mask_crossings(const float* kinks) noexcept {
        float* const spare = levels_[2].data();
        const auto widen = [this](const float* from, std::size_t reach, Series& to) {
            float* const out = to.data();
            for (std::size_t n = 0; n < size_; ++n)
                out[n] = std::max({*(from + n - reach), from[n], from[n + reach]});
            to.surround(size_, 0);
        };
        for (std::size_t n = 1; n + 1 < size_; ++n) spare[n] = kinks[n] > 0.5F ? 1.0F : 0.0F;
        spare[0] = 0;
        levels_[2].surround(size_ - 1, 0);
        widen(spare, 1, at_);
        widen(at_.data(), 3, levels_[2]);
        widen(spare, 4, around_);
    }

    const PhaseTable* kernels_;
    std::size_t size_, padded_;
    Series levels_[5], at_, around_;
};

}  // namespace unmod::detail
