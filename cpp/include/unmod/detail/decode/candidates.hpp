// The ways in which the M-algorithm's paths could go on, and the choice of the likeliest.
//
// Which of them stay is close to random, and known only after a long chain of arithmetic. So
// nothing here branches on it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "unmod/detail/arena.hpp"
#include "unmod/detail/kernels/paths.hpp"
#include "unmod/detail/tuning.hpp"

namespace unmod::detail {

struct Candidate {
    float shift;  ///< as in `Choice`
    /// Twice the parent's index, and 1 more if the sample is taken as missing.
    std::uint32_t origin;
};

class Candidates {
  public:
    /// Odds under this count as none.
    static constexpr float kLeastOdds = 1e-30F;

    static constexpr std::size_t bytes(std::size_t paths) noexcept {
        return bytes_for<float>(room(paths)) + bytes_for<Candidate>(room(paths));
    }

    Candidates(std::size_t paths, Arena& arena) noexcept
        : odds_(arena.take<float>(room(paths))),
          list_(arena.take<Candidate>(room(paths))),
          room_(room(paths)) {}

    /// Starts a step, in which at most `width` are to stay.
    void open(std::size_t width) noexcept {
        width_ = width;
        size_ = 0;
        best_ = cutoff_ = kLeastOdds;
    }

    /// Of `count` paths from `first` on.
    void offer(const Choice& choice, std::size_t first, std::size_t count, bool missing) noexcept {
        if (choice.best < cutoff_) return;
        if (size_ + count > room_) select();
        best_ = std::max(best_, choice.best);
        const float cutoff = cutoff_ = std::max(cutoff_, best_ * tuning::kPruneOdds);
        const std::size_t origin = 2 * first + (missing ? 1 : 0);
        std::size_t size = size_;
        for (std::size_t lane = 0; lane < count; ++lane) {
            odds_[size] = choice.odds[lane];
            list_[size] = {choice.shift[lane], static_cast<std::uint32_t>(origin + 2 * lane)};
            size += choice.odds[lane] >= cutoff ? 1 : 0;
        }
        size_ = size;
    }

    void select() noexcept {
        float sure = cutoff_;  // between the cutoff and this, they tie for the `spare` places
        std::size_t spare = 0;
        const std::size_t passed = count_from(cutoff_);
        if (passed > width_) spare = narrow(sure);
        if (passed <= width_ && passed == size_) return;
        std::size_t kept = 0;
        const float cutoff = cutoff_;
        for (std::size_t i = 0, size = size_; i < size; ++i) {
            const float odds = odds_[i];
            const std::size_t above = odds >= sure ? 1 : 0, passing = odds >= cutoff ? 1 : 0;
            const std::size_t tied = std::min(passing - above, spare);
            odds_[kept] = odds;
            list_[kept] = list_[i];
            spare -= tied;
            kept += above + tied;
        }
        size_ = kept;
    }

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    [[nodiscard]] const Candidate& operator[](std::size_t i) const noexcept { return list_[i]; }
    [[nodiscard]] float odds(std::size_t i) const noexcept { return odds_[i]; }
    [[nodiscard]] float best() const noexcept { return best_; }

  private:
    static constexpr std::size_t room(std::size_t paths) noexcept { return 4 * paths; }

    template <class To, class From>
    static To bit_cast(From from) noexcept {
        To to;
        std::memcpy(&to, &from, sizeof to);
        return to;
    }

    [[nodiscard]] std::size_t count_from(float least) const noexcept {
        std::uint32_t count = 0;
        for (std::size_t i = 0; i < size_; ++i) count += odds_[i] >= least ? 1U : 0U;
        return count;
    }

    /// Raises the cutoff by bisection on its bits, which are ordered as the odds are. Returns how
    /// many places are left by those that reach `sure`.
    std::size_t narrow(float& sure) noexcept {
        auto low = bit_cast<std::uint32_t>(cutoff_), high = bit_cast<std::uint32_t>(best_) + 1;
        std::size_t above = 0;
        while (high - low > 1 && above < width_) {
            const std::uint32_t middle = low + (high - low) / 2;
            const std::size_t count = count_from(bit_cast<float>(middle));
            low = count > width_ ? middle : low;
            high = count > width_ ? high : middle;
            above = count > width_ ? above : count;
        }

        cutoff_ = bit_cast<float>(low);
        sure = bit_cast<float>(high);
        return width_ - above;
    }

    float* odds_;
    Candidate* list_;
    std::size_t room_, width_ = 0, size_ = 0;
    float best_ = 0, cutoff_ = 0;
};

}  // namespace unmod::detail
