// Decodes a group of neighbouring channels together, one instant after another, with what each
// found alone as advice. It needs no channel to succeed alone, and no oversampling.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/array/array_beam.hpp"
#include "unmod/detail/array/channels.hpp"
#include "unmod/detail/lattice/relations.hpp"

namespace unmod::detail {

template <class T>
class GroupSweep {
  public:
    /// Instants that a cold start reduces on, and what that asks of the solver.
    static constexpr std::size_t kColdInstants = 48, kDimensions = kColdInstants + kLargestGroup;

    /// All tracks cover the same samples, forwards.
    GroupSweep(const Track<T>* tracks, std::size_t count, LatticeSolver& solver) noexcept
        : model_(count, tracks->kernels->doubles),
          count_(count),
          solver_(solver),
          beam_(model_, solver) {
        std::copy_n(tracks, count, tracks_);
        for (std::size_t c = 0; c < count; ++c) {
            const Track<T>& track = tracks[c];
            const auto is_open = [](std::uint8_t bits) { return (bits & flag::kOpen) != 0; };
            if (track.any_flags(track.first, track.last) == 0) calm_ |= only(c);
            if (2 * std::count_if(track.flags, track.flags + (track.last - track.first), is_open) >
                track.last - track.first)
                patterned_ |= only(c);
        }
    }

    /// Writes its counts and its evidence into the tracks. Returns the channels that it wrote to.
    ChannelSet run(Interrupt interrupt) noexcept {
        const Range all{tracks_->first, tracks_->last};
        const Index unfollowed = pass(all, all.first, interrupt);
        if (unfollowed == all.first) return written_;
        for (std::size_t c = 0; c < count_; ++c) tracks_[c].reversed = true;
        pass({-std::min(all.last, unfollowed + Channels<T>::kContext), -all.first}, -unfollowed,
             interrupt);
        return written_;
    }

  private:
    /// Above this share of ambiguous instants, a channel is not being followed.
    static constexpr float kLostShare = 0.5F;
    static constexpr int kRecent = 16;  ///< instants

    static bool is_close(float lead) noexcept {
        return lead < static_cast<float>(tuning::kWideLead);
    }

    /// Sweeps the `span`, and writes from `first` on. Returns the end of the last trouble that it
    /// could not follow.
    Index pass(Range span, Index first, Interrupt interrupt) noexcept {
        model_.reset();
        restart(span.first + 1);
        Index unfollowed = span.first, next_start = span.first;
        for (Index read = span.first + 1, n = read; n < span.last && !interrupt.pending(); ++n) {
            if (n >= next_start && needs_a_start(n)) {
                next_start = n + tuning::kBetweenColdStarts;
                if (start_cold(n)) restart(read = n);
            }
            for (; read < span.last && beam_.pending() < ArrayBeam::kDelay; ++read)
                beam_.step(read_instant(read));
            const ArrayBeam::Settled settled = beam_.settle();
            if (n % kRecent == 0) note_related();
            bool troubled = false;
            const bool shaky = is_shaky();
            for (std::size_t c = 0; c < count_; ++c) {
                const bool ambiguous = is_close(settled.leads[c]);
                ambiguity_[c] += ((ambiguous ? 1.0F : 0.0F) - ambiguity_[c]) / kRecent;
                if (!trained() || mostly_lost()) troubled = troubled || is_troubled(tracks_[c], n);
                if (n >= first) write(c, n, settled, shaky);
            }
            if (troubled) unfollowed = n + 1;
        }
        return unfollowed;
    }

    void restart(Index at) noexcept {
        beam_.restart();
        std::fill_n(ambiguity_, count_, 0.0F);
        writing_ = 0;
        note_related();
        for (std::size_t c = 0; c < count_; ++c)
            read_anchors_[c] = written_anchors_[c] = tracks_[c].value(at - 1);
    }

    [[nodiscard]] bool trained() const noexcept {
        return model_.past().age >= static_cast<float>(tuning::kArrayTraining);
    }

    /// The channels that were ambiguous in over this share of the recent instants.
    [[nodiscard]] std::size_t count_ambiguous(float share) const noexcept {
        return to_size(std::count_if(ambiguity_, ambiguity_ + count_,
                                     [share](float own) { return own > share; }));
    }

    [[nodiscard]] bool mostly_lost() const noexcept {
        return 2 * count_ambiguous(kLostShare) > count_;
    }

    /// Whether over a sixth of the channels are often ambiguous. The rest are predicted from them,
    /// so they can be sure of a wrong count.
    [[nodiscard]] bool is_shaky() const noexcept {
        return 6 * count_ambiguous(kLostShare / 2) > count_;
    }

    [[nodiscard]] bool needs_a_start(Index n) const noexcept {
        const auto lost = [n](const Track<T>& track) { return grade(track, n) == Grade::lost; };
        return (!trained() || mostly_lost()) &&
               2 * to_size(std::count_if(tracks_, tracks_ + count_, lost)) > count_;
    }

    /// Teaches the model afresh from the instants ahead, if integer relations unfold them.
    bool start_cold(Index at) noexcept {
        const Index length =
            std::min<Index>(2 * tuning::kArrayTraining, tracks_->end() - tracks_->begin() - 1);
        if (length < to_index(kColdInstants)) return false;
        const Index first = std::min(at, tracks_->end() - length);
        const auto read = [&](std::size_t k, double* values) {
            ChannelSet absent = 0;
            for (std::size_t c = 0; c < count_; ++c) {
                const Index n = first + to_index(k);
                const T jump = (tracks_[c].sample(n) - tracks_[c].sample(n - 1)) * tracks_[c].scale;
                values[c] = usable(jump) ? static_cast<double>(wrap(jump)) : 0;
                absent |= usable(jump) ? 0 : only(c);
            }
            return absent;
        };
        beam_.lose_solver();
        const IntegerRelations relations(count_, to_size(length), kColdInstants, read, solver_);
        if (relations.settled() == 0) return false;
        model_.reset();
        for (std::size_t k = 0; k < to_size(length); ++k) {
            EachChannel<double> values, counts;
            EachChannel<float> changes = {};
            const ChannelSet absent = read(k, values);
            if (!relations.count(values, counts)) continue;
            for (std::size_t c = 0; c < count_; ++c)
                changes[c] = static_cast<float>(values[c] + counts[c]);
            model_.learn(changes, absent);
        }
        model_.forget_values();
        return true;
    }

    [[nodiscard]] Instant read_instant(Index n) noexcept {
        Instant instant{};
        for (std::size_t c = 0; c < count_; ++c) {
            const Track<T>& track = tracks_[c];
            const T jump = (track.sample(n) - read_anchors_[c]) * track.scale;
            if (track.present(n)) read_anchors_[c] = track.sample(n);
            if (!track.present(n) || !usable(jump)) {
                instant.absent |= only(c);
                continue;
            }
            instant.jumps[c] = static_cast<float>(jump);
            instant.advice[c] = track.increment(n);
            instant.prices[c] = price_of_departing(c, n);
        }
        instant.fixed = calm_;
        return instant;
    }

    /// Even a plain answer keeps a channel that the model cannot follow from running away.
    [[nodiscard]] float price_of_departing(std::size_t c, Index n) const noexcept {
        using namespace tuning;
        const Track<T>& track = tracks_[c];
        if (((track.flags_at(n - 1) | track.flags_at(n)) & flag::kFilled) != 0) return 0;
        // An earlier pass has not been judged yet.
        if ((evidence_at(track, n) & flag::kDisputed) == flag::kVouched)
            return kTrustedAdvice * kWeakModelAdvice;
        const Grade grade = link_grade(track, n);
        const float price = grade == Grade::trusted ? kTrustedAdvice : kDoubtedAdvice;
        if (!trained() || !has(related_, c)) return price * kWeakModelAdvice;
        if (grade == Grade::lost) return 0;
        return price * (ambiguity_[c] > kLostShare ? kWeakModelAdvice : 1);
    }

    /// Flags go with the later sample of an increment, as time runs.
    static std::uint8_t& evidence_at(const Track<T>& track, Index n) noexcept {
        return track.flags_at(track.reversed ? n - 1 : n);
    }

    /// Of a channel that the others tell little of, this knows less than the receiver that saw it
    /// alone. With W whitening one instant's errors, column c of W gives the precision of channel c
    /// given the others, and row c of its inverse the variance without them.
    void note_related() noexcept {
        constexpr std::size_t reach = ArrayModel::kPresent;
        const float* const variances = model_.past().variances;
        EachChannel<float> alone = {};
        for (std::size_t source = 0; source < count_; ++source) {
            EachChannel<float> response = {};
            for (std::size_t c = source; c < count_; ++c) {
                response[c] = c == source ? 1 : model_.from_present(c, response);
                alone[c] += square(response[c]) * variances[source];
            }
        }
        related_ = 0;
        float entropy = 0;
        for (std::size_t c = 0; c < count_; ++c) {
            float precision = 1 / variances[c];
            for (std::size_t later = c + 1; later < std::min(count_, c + reach + 1); ++later)
                precision +=
                    square(model_.present_taps(later)[reach - (later - c)]) / variances[later];
            if (!(precision * std::min(alone[c] / tuning::kRelatedGain,
                                       square(tuning::kLargestRelatedError)) >
                  1))
                continue;
            related_ |= only(c);
            entropy += std::log(kGaussianArea * variances[c]) / 2 + tuning::kLeastGain;
        }
        // A model that does no better than uniform noise has lost the signal.
        if (entropy > 0) related_ = 0;
    }

    /// What surprises over a third of the channels may hide a whole step in the rest.
    [[nodiscard]] bool is_shared_leap(const Decision& decision) const noexcept {
        if (decision.surprised == 0 || !trained()) return false;
        int surprised = 0, related = 0;
        for (std::size_t c = 0; c < count_; ++c) {
            surprised += has(decision.surprised & related_, c) ? 1 : 0;
            related += has(related_, c) ? 1 : 0;
        }
        return surprised > 1 && 3 * surprised > related;
    }

    void write(std::size_t c, Index n, const ArrayBeam::Settled& settled, bool shaky) noexcept {
        const Track<T>& track = tracks_[c];
        const Decision& decision = settled.decision;
        if (track.present(n)) written_anchors_[c] = track.sample(n);
        // The increments on either side of a filled sample go together.
        if (!has(filled_, c)) {
            const bool follows =
                trained() && has(related_ & ~calm_, c) && ambiguity_[c] < kLostShare;
            writing_ = follows ? writing_ | only(c) : writing_ & ~only(c);
        }
        const bool skipped = has(decision.skipped, c),
                   had_fill = (track.flags_at(n) & flag::kFilled) != 0;
        filled_ = (had_fill || skipped) ? filled_ | only(c) : filled_ & ~only(c);
        const bool shared = has(related_, c) && is_shared_leap(decision);
        if (shared || has(writing_, c)) written_ |= only(c);
        if (!has(writing_, c)) {
            if (shared) evidence_at(track, n) |= flag::kDisputed;
            return;
        }
        track.set_increment(n, decision.increments[c]);
        constexpr std::uint8_t fill = flag::kFilled | flag::kMissing;
        if (track.present(n)) track.clear_flags(n, n + 1, fill);
        if (skipped && track.has_value(n)) {
            const float residue = decision.residues[c];
            track.fills[track.slot(n)] =
                written_anchors_[c] + static_cast<T>(residue) / track.scale;
            track.flags_at(n) |= std::abs(residue) < static_cast<float>(tuning::kTolerableError)
                                     ? flag::kFilled
                                     : fill;
        }
        std::uint8_t& flags = evidence_at(track, n);
        std::uint8_t evidence =
            shared || shaky || is_close(settled.leads[c]) ? flag::kDisputed : flag::kVouched;
        if (has(decision.surprised, c)) evidence |= flag::kLargeError | (flags & flag::kAmbiguous);
        // A periodic pattern that the receiver could not rule out is no clearer to the array.
        if (has(patterned_, c)) evidence = flag::kOpen;
        flags = (flags & (fill | flag::kDoubt)) | evidence;
    }

    ArrayModel model_;
    std::size_t count_;
    LatticeSolver& solver_;
    Track<T> tracks_[kLargestGroup];
    ArrayBeam beam_;
    EachChannel<T> read_anchors_, written_anchors_;  ///< the latest samples that were there
    EachChannel<float> ambiguity_;                   ///< the recent share of instants
    ChannelSet calm_ = 0;       ///< its own decoder never met trouble, so it has not slipped
    ChannelSet patterned_ = 0;  ///< most of it may hold a false lock
    ChannelSet related_ = 0, writing_ = 0, written_ = 0, filled_ = 0;
};

}  // namespace unmod::detail
