// Decodes a group of neighbouring channels together, one instant after another. It needs no
// channel to succeed alone, and no oversampling.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/array/instant_decoder.hpp"
#include "unmod/detail/array/relations.hpp"
#include "unmod/detail/judge/doubt.hpp"

namespace unmod::detail {

template <class T>
class GroupSweep {
  public:
    /// `offered` begins as a copy of `held`, and gets new decisions wherever that is not trusted.
    /// All tracks cover the same samples in the same direction.
    GroupSweep(const Track<T>* held, const Track<T>* offered, std::size_t count, bool memory,
               VectorModel& model, LatticeSolver& solver) noexcept
        : held_(held),
          offered_(offered),
          count_(count),
          memory_(memory),
          model_(model),
          solver_(solver),
          decoder_(count, solver) {}

    void run() noexcept {
        constexpr Index between_starts = 512;  // a cold start costs as much as so many instants
        constexpr double outlier = 6;          // in variances; no instant teaches more than that
        model_.reset(count_, memory_);
        Index next_start = held_->begin();
        for (Index n = held_->begin() + 1; n < held_->end(); ++n) {
            if (!memory_ && n >= next_start && mostly_lost()) {
                start_cold(n);
                next_start = n + between_starts;
            }
            Instant instant = read(n);
            const auto given =
                std::count(instant.states, instant.states + count_, Instant::State::given);
            double surprise = 1;
            if (to_size(given) < count_) {
                surprise = decoder_.decode(model_, instant);
            } else {
                decoder_.invalidate();
            }
            for (std::size_t i = 0; i < count_; ++i) write(i, n, instant);
            model_.learn(instant.values, std::min(1.0, outlier / surprise));
        }
        for (std::size_t i = 0; i < count_; ++i) finish(i);
    }

  private:
    /// Above this share of contested instants, a channel is not being followed.
    static constexpr double kLostShare = 0.5;

    [[nodiscard]] bool mostly_lost() const noexcept {
        const auto lost = [](double share) { return share > kLostShare; };
        return 2 * to_size(std::count_if(contested_, contested_ + count_, lost)) > count_;
    }

    void start_cold(Index at) noexcept {
        IntegerRelations::Instants values;
        const Index first = std::min(at, held_->end() - to_index(IntegerRelations::kInstants));
        if (first <= held_->begin()) return;
        for (std::size_t k = 0; k < IntegerRelations::kInstants; ++k) {
            for (std::size_t i = 0; i < count_; ++i) {
                const T jump = held_[i].jump(first + to_index(k));
                values[k][i] = usable(jump) ? static_cast<double>(wrap(jump)) : 0;
            }
        }
        decoder_.invalidate();
        if (!IntegerRelations::unfold(values, count_, solver_)) return;
        model_.reset(count_, false);
        for (const double* const instant : values) model_.learn(instant, 1);
        std::fill_n(contested_, count_, 0.0);
    }

    /// A doubted sample that was taken as spoiled gets a second hearing.
    [[nodiscard]] Instant read(Index n) const noexcept {
        Instant instant{};
        for (std::size_t i = 0; i < count_; ++i) {
            const Track<T>& track = offered_[i];
            if (is_troubled(held_[i], n))
                track.clear_flags(n, n + 1, flag::kFilled | flag::kMissing);
            if (witness_grade(held_[i], n) == Grade::trusted) {
                instant.values[i] = static_cast<double>(track.difference(n));
            } else if (link_grade(held_[i], n) != Grade::trusted && track.present(n) &&
                       usable(track.jump(n))) {
                instant.states[i] = Instant::State::folded;
                instant.values[i] = static_cast<double>(track.jump(n));
            } else {
                instant.states[i] = Instant::State::missing;
            }
        }
        return instant;
    }

    /// A model with memory can keep to a wrong count with no further sign. So there a doubt lasts
    /// until the channel is given again, and in time becomes a loss.
    void write(std::size_t i, Index n, const Instant& instant) noexcept {
        constexpr double pace = 1.0 / 16;
        constexpr Index longest_doubt = 128;
        const bool folded = instant.states[i] == Instant::State::folded;
        const bool contested = folded && (instant.contested[i] || !model_.trained());
        contested_[i] += pace * ((contested ? 1 : 0) - contested_[i]);
        if (instant.states[i] == Instant::State::given) {
            doubted_for_[i] = 0;
        } else if (memory_ && (doubted_for_[i] > 0 || contested || !folded)) {
            ++doubted_for_[i];
        }
        if (!folded) return;
        const Track<T>& track = offered_[i];
        track.set_increment(n,
                            nearest_count(instant.values[i] - static_cast<double>(track.jump(n))));
        track.flags_at(track.reversed ? n - 1 : n) &= static_cast<std::uint8_t>(~flag::kBreak);
        track.flags_at(n) &= flag::kBreak | flag::kFilled | flag::kMissing;
        if (contested) track.flags_at(n) |= flag::kContested;
        if (doubted_for_[i] > 0) track.flags_at(n) |= flag::kDoubt;
        if (contested_[i] > kLostShare || doubted_for_[i] > longest_doubt)
            track.flags_at(n) |= flag::kLost;
        // The first sample has no decision of its own, and is as good as its link.
        if (n == track.begin() + 1 && is_troubled(held_[i], n - 1) &&
            (track.flags_at(n - 1) & flag::kFilled) == 0)
            track.flags_at(n - 1) =
                (track.flags_at(n - 1) & flag::kBreak) |
                (track.flags_at(n) & ~(flag::kBreak | flag::kFilled | flag::kMissing));
    }

    /// A periodic pattern that the receiver could not rule out is no clearer to the array.
    void finish(std::size_t i) const noexcept {
        const Track<T>& track = offered_[i];
        Index open = 0;
        for (Index n = track.begin(); n < track.end(); ++n)
            open += (held_[i].flags_at(n) & flag::kOpen) != 0 ? 1 : 0;
        if (2 * open > track.end() - track.begin())
            track.add_flags(track.begin(), track.end(), flag::kDoubt);
        spread_doubt(track, track.begin(), track.end(), track.end());
    }

    const Track<T>* held_;
    const Track<T>* offered_;
    std::size_t count_;
    bool memory_;
    VectorModel& model_;
    LatticeSolver& solver_;
    InstantDecoder decoder_;
    double contested_[kLargestGroup] = {};  ///< the recent share of instants
    Index doubted_for_[kLargestGroup] = {};
};

}  // namespace unmod::detail
