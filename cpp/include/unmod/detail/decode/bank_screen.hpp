// Decision feedback under every model of the bank at once, to find the few that suit a burst.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/model/bank.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// The taps of every model in the bank, in lanes. They depend on nothing.
struct BankTaps {
    static constexpr std::size_t kLanes = ModelLanes::kCount,
                                 kGroups = (Bank::kSize + kLanes - 1) / kLanes;

    /// Gives some that are already designed, and outlive the caller.
    using Shared = const BankTaps& (*)() noexcept;

    ModelLanes groups[kGroups];

    BankTaps() noexcept {
        for (std::size_t i = 0; i < kGroups * kLanes; ++i) {
            const Model model = Bank::predictor(Bank::prior(i % Bank::kSize), ModelLanes::kOrder);
            float taps[ModelLanes::kOrder];
            model.write_taps(model.order, taps, ModelLanes::kOrder);
            for (std::size_t j = 0; j < ModelLanes::kOrder; ++j)
                groups[i / kLanes].taps[j][i % kLanes] = taps[j];
        }
    }
};

class BankScreen {
  public:
    static constexpr std::size_t kOrder = ModelLanes::kOrder, kLongest = ModelLanes::kLongest;

    static constexpr std::size_t bytes() noexcept { return bytes_for<BankTaps>(1); }

    /// Unless the taps are `shared`, it designs its own when they are first needed.
    BankScreen(Arena& arena, BankTaps::Shared shared) noexcept
        : room_(arena.take<BankTaps>(1)), shared_(shared) {}

    /// Decodes [start, stop) after the decoded samples [known, start). Writes the indices of the
    /// `count` models that erred least, best first.
    template <class T>
    void rank(const Track<T>& track, Index known, Index start, Index stop, std::size_t* best,
              std::size_t count, const Kernels<T>& kernels) noexcept {
        constexpr std::size_t lanes = BankTaps::kLanes, groups = BankTaps::kGroups;
        if (taps_ == nullptr) taps_ = shared_ != nullptr ? &shared_() : new (room_) BankTaps;
        float past[kOrder], jumps[kLongest], energies[groups * lanes];
        for (std::size_t j = 0; j < kOrder; ++j) {
            const Index n = start - to_index(kOrder - j);
            past[j] = n > known ? static_cast<float>(track.difference(n)) : 0;
        }
        std::size_t length = 0;
        for (Index n = start; n < stop && length < kLongest && track.present(n); ++n) {
            const T before = n == start ? track.value(n - 1) : track.sample(n - 1);
            jumps[length++] = static_cast<float>(wrap((track.sample(n) - before) * track.scale));
        }
        for (std::size_t group = 0; group < groups; ++group)
            kernels.follow_models(taps_->groups[group], past, jumps, length,
                                  energies + group * lanes);
        for (std::size_t i = 0; i < count; ++i) {
            best[i] = to_size(std::min_element(energies, energies + Bank::kSize) - energies);
            energies[best[i]] = kLongest;
        }
    }

  private:
    void* room_;
    BankTaps::Shared shared_;
    const BankTaps* taps_ = nullptr;
};

}  // namespace unmod::detail
