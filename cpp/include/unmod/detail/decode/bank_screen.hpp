// Decision feedback under every model of the bank at once, to find the few that suit a burst.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/bank.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

class BankScreen {
  public:
    static constexpr std::size_t kOrder = ModelLanes::kOrder, kLongest = ModelLanes::kLongest;

    static constexpr std::size_t bytes() noexcept { return bytes_for<ModelLanes>(kGroups); }

    explicit BankScreen(Arena& arena) noexcept : groups_(arena.take<ModelLanes>(kGroups)) {}

    /// Decodes [start, stop) after the decoded samples [known, start). Writes the indices of the
    /// `count` models that erred least, best first.
    template <class T>
    void rank(const Track<T>& track, Index known, Index start, Index stop, std::size_t* best,
              std::size_t count, const Kernels<T>& kernels) noexcept {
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
            kernels.follow_models(groups_[group], past, jumps, length, energies + group * kLanes);
        for (std::size_t i = 0; i < count; ++i) {
            best[i] = to_size(std::min_element(energies, energies + Bank::kSize) - energies);
            energies[best[i]] = kLongest;
        }
    }

  private:
    static constexpr std::size_t kLanes = ModelLanes::kCount,
                                 kGroups = (Bank::kSize + kLanes - 1) / kLanes;

    void design() noexcept {
        for (std::size_t i = 0; i < kGroups * kLanes; ++i) {
            const Model model = Bank::predictor(Bank::prior(i % Bank::kSize), kOrder);
            float taps[kOrder];
            model.write_taps(model.order, taps, kOrder);
            for (std::size_t j = 0; j < kOrder; ++j)
                groups_[i / kLanes].taps[j][i % kLanes] = taps[j];
        }
        designed_ = true;
    }

    ModelLanes* groups_;
    bool designed_ = false;
};

}  // namespace unmod::detail
