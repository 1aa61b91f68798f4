// Rules out a slope that is wrong by whole steps.
//
// Such a track predicts as well as the true one, but runs away by a step a sample, where the signal
// stays within its peak-to-peak height. So after T samples it has travelled at least T - height.
#pragma once

#include <cstdint>

#include "unmod/detail/integer/tuning.hpp"

namespace unmod::detail::integer {

class Probation {
  public:
    enum class Verdict : std::uint8_t { pending, passed, runaway };

    /// Begins again, on a level that has nothing to do with the last.
    void restart() noexcept { elapsed_ = level_ = low_ = high_ = hop_start_ = last_hop_ = 0; }

    void add(std::int32_t increment) noexcept {
        elapsed_ += kStep;
        level_ += increment;
    }

    /// To be asked once a hop. A trial ends within 2^12 samples, so levels stay under 2^27. A track
    /// that is `trusted` gets room for a signal that grows.
    Verdict judge(bool trusted) noexcept {
        low_ = least(low_, level_);
        high_ = most(high_, level_);
        // A splice can join a slope to its alias with no error at all. That shows within two hops,
        // while its samples are still held, if the signal is not so tall itself.
        const std::int32_t hop = level_ - hop_start_, dash = magnitude(hop + last_hop_);
        hop_start_ = level_, last_hop_ = hop;
        if (trusted && dash > most(height_ + height_ / 2, kDash)) {
            // It may have grown. Allowing for the whole dash would hide the next such splice.
            height_ = least(most(height_, dash / 2), kTallest);
            return Verdict::runaway;
        }
        const std::int32_t travel = magnitude(level_), allowed = height_ + height_ / 2 + kSurge;
        if (travel > elapsed_ / 2 + (trusted ? 2 * allowed : height_) || elapsed_ > kLongest) {
            // A trusted one may have been right, and the signal that tall. The next must allow for
            // it.
            if (trusted) height_ = least(2 * travel, kLongest / 3);
            return Verdict::runaway;
        }
        if (travel > elapsed_ / 2 || travel + allowed > elapsed_) return Verdict::pending;
        height_ = least(most(high_ - low_, measured_ ? height_ - height_ / 256 : 0), kTallest);
        measured_ = true;
        low_ = most(low_ - level_, -kTallest);
        high_ = least(high_ - level_, kTallest);
        elapsed_ = level_ = hop_start_ = 0;
        return Verdict::passed;
    }

    [[nodiscard]] std::int32_t height() const noexcept { return height_; }

  private:
    static constexpr std::int32_t kLongest = steps(4000);

    /// All are Q10. Time is too, as the travel of a step a sample.
    std::int32_t elapsed_ = 0, level_ = 0, low_ = 0, high_ = 0, height_ = kTallest;
    std::int32_t hop_start_ = 0, last_hop_ = 0;
    bool measured_ = false;
};

}  // namespace unmod::detail::integer
