// Decision feedback under every model of the bank at once, to find the few that suit a burst.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/bank.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

class BankScreen {
  public:
    /// A burst is short, so it is broad in frequency, and few taps follow it.
    static constexpr std::size_t kOrder = 16;
    static constexpr std::size_t kLongest = 128;

    static constexpr std::size_t bytes() noexcept { return bytes_for<Group>(kGroups); }

    explicit BankScreen(Arena& arena) noexcept : groups_(arena.take<Group>(kGroups)) {}

    /// Decodes [start, stop) after the decoded samples [known, start). Writes the indices of the
    /// `count` models that erred least, best first.
    template <class T>
    void rank(const Track<T>& track, Index known, Index start, Index stop, std::size_t* best,
              std::size_t count) noexcept {
        if (!designed_) design();
        float past[kOrder], jumps[kLongest], energies[kGroups * kLanes];
        for (std::size_t j = 0; j < kOrder; ++j) {
            const Index n = start - to_index(kOrder - j);
            past[j] = n > known ? static_cast<float>(track.difference(n)) : 0;
        }
        std::size_t length = 0;
        for (Index n = start; n < stop && length < kLongest && track.present(n); ++n) {
            const T before = n == start ? track.value(n - 1) : track.sample(n - 1);
            jumps[length++] = static_cast<float>(wrap((track.sample(n) - before) * track.scale));
        }
        for (std::size_t group = 0; group < kGroups; ++group)
            decode(groups_[group], past, jumps, length, energies + group * kLanes);
        for (std::size_t i = 0; i < count; ++i) {
            best[i] = to_size(std::min_element(energies, energies + Bank::kSize) - energies);
            energies[best[i]] = kLongest;
        }
    }

  private:
    static constexpr std::size_t kLanes = 16, kGroups = (Bank::kSize + kLanes - 1) / kLanes;

    using Group = float[kOrder][kLanes];

    void design() noexcept {
        for (std::size_t i = 0; i < kGroups * kLanes; ++i) {
            const Model model = Bank::predictor(Bank::prior(i % Bank::kSize), kOrder);
            float taps[kOrder];
            model.write_taps(model.order, taps, kOrder);
            for (std::size_t j = 0; j < kOrder; ++j) groups_[i / kLanes][j][i % kLanes] = taps[j];
        }
        designed_ = true;
    }

    static void decode(const Group& taps, const float* past, const float* jumps, std::size_t length,
                       float* energies) noexcept {
        float values[kOrder + kLongest][kLanes], energy[kLanes] = {};
        for (std::size_t j = 0; j < kOrder; ++j) std::fill_n(values[j], kLanes, past[j]);
        for (std::size_t n = 0; n < length; ++n) {
            for (std::size_t lane = 0; lane < kLanes; ++lane) {
                float predicted = 0;
                for (std::size_t j = kOrder; j-- > 0;)
                    predicted += taps[j][lane] * values[kOrder + n - 1 - j][lane];
                const float error = wrap(jumps[n] - predicted);
                values[kOrder + n][lane] = predicted + error;
                energy[lane] += square(error);
            }
        }
        // A path that has run away has no bits left for its errors.
        for (std::size_t lane = 0; lane < kLanes; ++lane)
            energies[lane] =
                std::abs(values[kOrder + length - 1][lane]) < 1e4F ? energy[lane] : kLongest;
    }

    Group* groups_;
    bool designed_ = false;
};

}  // namespace unmod::detail
