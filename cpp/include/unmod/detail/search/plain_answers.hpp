// The last word goes to two plain answers, numpy.unwrap's and "never folded", in the few cases
// where prediction alone prefers another answer and the record as a whole speaks against it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "unmod/detail/search/track.hpp"

namespace unmod::detail {

template <class T>
class PlainAnswers {
  public:
    static void review(const Track<T>& track) noexcept {
        if (track.end() - track.begin() < 2) return;
        const PlainAnswers answers(track);
        if (answers.is_square_wave()) {
            answers.adopt([](Index /*n*/) { return 0; });
        } else if (answers.unwrap_is_better()) {
            answers.adopt([&](Index n) { return answers.unwrap_increment(n); });
        }
    }

  private:
    /// Places where the decoding is not unwrap's.
    struct Departures {
        Index count = 0, net = 0, first = 0, last = 0;
        bool strained = true;  ///< each comes with a large prediction error
    };

    static constexpr Index kBlock = 256;
    static constexpr Index kFew = 32;

    explicit PlainAnswers(const Track<T>& track) noexcept
        : track_(track), first_(track.begin() + 1), last_(track.end()) {}

    [[nodiscard]] T jump(Index n) const noexcept {
        return (track_.sample(n) - track_.sample(n - 1)) * track_.scale;
    }
    [[nodiscard]] std::int32_t unwrap_increment(Index n) const noexcept {
        return usable(jump(n)) ? nearest_count(wrap(jump(n)) - jump(n)) : track_.increment(n);
    }

    template <class Increment>
    void adopt(Increment increment) const noexcept {
        std::int32_t last_change = 0;
        for (Index n = first_; n < last_; ++n) {
            const std::int32_t change = increment(n) - track_.increment(n);
            track_.set_increment(n, increment(n));
            track_.flags_at(n) &= static_cast<std::uint8_t>(~(flag::kMaySlip | flag::kBreak));
            if (change != last_change) track_.flags_at(n) |= flag::kDoubt;
            last_change = change;
        }
    }

    /// A large square wave looks like a small one that sits on the fold. Nothing can tell them
    /// apart, but only the second needs every fold to fall exactly on a jump.
    [[nodiscard]] bool is_square_wave() const noexcept {
        constexpr double least_jump = 0.01, deviations = 6;
        Index count = 0, low = 0, high = 0, folds = 0;
        double smallest = 1, motion = 0;
        T plateau = track_.sample(first_ - 1);
        for (Index n = first_; n < last_; ++n) {
            const double difference =
                std::abs(static_cast<double>(jump(n) + static_cast<T>(track_.increment(n))));
            if (track_.increment(n) == 0) {
                motion += square(difference);
                if (!(std::abs(track_.sample(n) - plateau) * track_.scale < T(0.15))) return false;
                continue;
            }
            count += track_.increment(n);
            low = std::min(low, count);
            high = std::max(high, count);
            smallest = std::min(smallest, difference);
            plateau = track_.sample(n);
            ++folds;
            if (high - low > 1 || !(smallest > least_jump)) return false;
        }
        return folds > 1 &&
               square(smallest) * static_cast<double>(last_ - first_) > square(deviations) * motion;
    }

    [[nodiscard]] bool unwrap_is_better() const noexcept {
        const Departures few = departures(kFew);
        if (few.count > 0 && few.count <= kFew && steadier_level(few)) return true;
        return few.count > 0 && follows_alias();
    }

    /// Stops once it has found more than `limit`.
    [[nodiscard]] Departures departures(Index limit) const noexcept {
        constexpr Index near = 4;
        Departures found;
        for (Index at = first_; at < last_ && found.count <= limit; at += kBlock) {
            T differences[kBlock];
            const Index size = std::min(kBlock, last_ - at);
            track_.read_differences(at, size, differences);
            T beyond = 0;
            for (Index i = 0; i < size; ++i)
                beyond = std::abs(differences[i]) > T(0.5) ? T(1) : beyond;
            for (Index n = at; beyond != 0 && n < at + size; ++n) {
                if (!(std::abs(differences[n - at]) > T(0.5))) continue;
                found.first = found.count++ == 0 ? n : found.first;
                found.last = n;
                found.net += track_.increment(n) - unwrap_increment(n);
                const std::uint8_t around =
                    track_.any_flags(std::max(n - near, first_), std::min(n + near, last_));
                found.strained =
                    found.strained && (around & (flag::kStrained | flag::kUntrusted)) != 0;
            }
        }
        return found;
    }

    /// A sharp corner can be rounded off the wrong way, which shifts the level for good.
    [[nodiscard]] bool steadier_level(const Departures& few) const noexcept {
        constexpr double clearly = 0.7;
        if (!few.strained || few.net == 0 || few.first - first_ < kBlock ||
            last_ - few.last < kBlock)
            return false;
        const auto variance = [&](auto increment) {
            double count = 0, sum = 0, energy = 0;
            for (Index n = first_; n < last_; ++n) {
                count += increment(n);
                sum += count;
                energy += square(count);
            }
            return energy - square(sum) / static_cast<double>(last_ - first_);
        };
        return variance([&](Index n) { return unwrap_increment(n); }) <
               clearly * variance([&](Index n) { return track_.increment(n); });
    }

    /// Past a sharp corner a predictor can also carry on along an alias of the new slope, and run
    /// away. The jumps then keep clear of half a step, which a slope that crossed it would not.
    [[nodiscard]] bool follows_alias() const noexcept {
        constexpr T clear = T(0.4975);
        T reach = 0;
        for (Index n = first_; n < last_; ++n) {
            reach = std::max(reach, std::abs(wrap(jump(n))));
            if (!(reach < clear) || !usable(jump(n))) return false;
        }
        const Departures all = departures(last_ - first_);
        const Index rise = track_.rise(first_, last_);
        const auto emptiness = static_cast<double>(1 - 2 * reach) * static_cast<double>(all.count);
        const bool one_sided = 10 * std::abs(all.net) >= 9 * all.count;
        return emptiness > 0.5 && all.count >= 8 && one_sided &&
               std::abs(rise) > std::abs(rise - all.net);
    }

    const Track<T>& track_;
    Index first_, last_;
};

}  // namespace unmod::detail
