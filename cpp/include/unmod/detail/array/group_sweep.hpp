// Decodes a group of neighbouring channels together, one instant after another. It needs no
// channel to succeed alone, and no oversampling.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/array/instant_decoder.hpp"
#include "unmod/detail/array/relations.hpp"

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
        for (std::size_t i = 0; i < count_; ++i) {
            calm_[i] = (held_[i].any_flags(held_->begin(), held_->end()) & ~flag::kOpen) == 0;
            const std::uint8_t* const flags = held_[i].flags;
            const Index size = held_->last - held_->first;
            patterned_[i] =
                2 * std::count_if(flags, flags + size,
                                  [](std::uint8_t bits) { return (bits & flag::kOpen) != 0; }) >
                size;
        }
        model_.reset(count_, memory_);
        Index next_start = held_->begin();
        for (Index n = held_->begin() + 1; n < held_->end(); ++n) {
            if (!memory_ && n >= next_start && mostly_lost()) {
                start_cold(n);
                next_start = n + tuning::kBetweenColdStarts;
            }
            Instant instant = read(n);
            const double surprise = decoder_.decode(model_, instant);
            for (std::size_t i = 0; i < count_; ++i) write(i, n, instant);
            model_.learn(instant.values, std::min(1.0, tuning::kArrayOutlier / surprise));
        }
    }

  private:
    /// Above this share of ambiguous instants, a channel is not being followed.
    static constexpr double kLostShare = 0.5;

    [[nodiscard]] bool mostly_lost() const noexcept {
        const auto lost = [](double share) { return share > kLostShare; };
        return 2 * to_size(std::count_if(ambiguous_, ambiguous_ + count_, lost)) > count_;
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
        std::fill_n(ambiguous_, count_, 0.0);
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
                instant.calm[i] = calm_[i];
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

    /// A model with memory can keep to a wrong count with no further sign. So there an ambiguity
    /// leaves the channel open until it is given again, and in time lost.
    void write(std::size_t i, Index n, const Instant& instant) noexcept {
        const bool folded = instant.states[i] == Instant::State::folded;
        const bool ambiguous = folded && (instant.ambiguous[i] || !model_.trained());
        ambiguous_[i] += tuning::kArrayPace * ((ambiguous ? 1 : 0) - ambiguous_[i]);
        if (instant.states[i] == Instant::State::given) {
            open_for_[i] = 0;
        } else if (memory_ && (open_for_[i] > 0 || ambiguous || !folded)) {
            ++open_for_[i];
        }
        if (!folded || !instant.related[i] || !model_.trained()) return;
        const Track<T>& track = offered_[i];
        track.set_increment(n,
                            nearest_count(instant.values[i] - static_cast<double>(track.jump(n))));
        // Flags go with the later sample of an increment, as time runs.
        const Index later = track.reversed ? n - 1 : n;
        std::uint8_t evidence =
            ambiguous ? flag::kAmbiguous : (open_for_[i] > 0 ? flag::kOpen : flag::kVouched);
        if (ambiguous_[i] > kLostShare || open_for_[i] > tuning::kLongestOpen)
            evidence = flag::kLost;
        if (instant.surprised) evidence |= flag::kLargeError;
        // A periodic pattern that the receiver could not rule out is no clearer to the array.
        if (patterned_[i]) evidence = flag::kOpen;
        track.flags_at(later) =
            (track.flags_at(later) & (flag::kFilled | flag::kMissing)) | evidence;
    }

    const Track<T>* held_;
    const Track<T>* offered_;
    std::size_t count_;
    bool memory_;
    VectorModel& model_;
    LatticeSolver& solver_;
    InstantDecoder decoder_;
    double ambiguous_[kLargestGroup] = {};  ///< the recent share of instants
    bool patterned_[kLargestGroup] = {};    ///< most of the channel may hold a false lock
    bool calm_[kLargestGroup] = {};
    Index open_for_[kLargestGroup] = {};
};

}  // namespace unmod::detail
