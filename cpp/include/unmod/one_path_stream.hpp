// A stream for small processors: one path under one fixed model, with no workspace and no double
// arithmetic after `init`. It needs a margin of about 6, and to be told what the signal is like.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>

#include "unmod/detail/decode/decision_feedback.hpp"
#include "unmod/detail/model/band_model.hpp"
#include "unmod/detail/model/cycle_test.hpp"
#include "unmod/detail/model/line_test.hpp"
#include "unmod/status.hpp"

namespace unmod {

struct OnePathSettings {
    double threshold = 0;     ///< lambda
    double oversampling = 0;  ///< the sample rate over twice the bandwidth
    double noise = 0;         ///< standard deviation
    double peak = 0;          ///< the largest amplitude to be expected
    std::size_t order = 32;   ///< of the predictor, from 1 to 32
};

/// One channel. A large prediction error ends a run, and it starts again from cold at once. A new
/// run is untrusted until it has lasted long enough to rule out the patterns that predict as well
/// as the truth. Counts are right up to one constant for each trusted run.
template <class T>
class OnePathStream {
  public:
    static constexpr std::size_t kBlock = 48;
    /// The most samples that are ever held back. A block is trusted only if the next holds too.
    static constexpr std::size_t kLatency = 2 * kBlock - 1;

    explicit OnePathStream(const Kernels<T>& kernels = detail::kBasicKernels<T>) noexcept
        : path_(kernels) {}

    Status init(const OnePathSettings& settings) noexcept {
        const Status status =
            detail::check_signal<T>(settings.threshold, settings.oversampling, settings.noise);
        if (status != Status::ok) return status;
        if (settings.oversampling == 0) return Status::bad_oversampling;
        if (settings.noise < 0) return Status::bad_noise;
        if (!(settings.peak > 0 && std::isfinite(settings.peak)) || settings.order < 1 ||
            settings.order > detail::kTaps) {
            return Status::bad_setting;
        }
        constexpr double crest = 3.5, widest_ratio = 1e9;
        const double step = 2 * settings.threshold,
                     power = detail::square(settings.peak / crest / step);
        const double noise = std::max(detail::square(settings.noise / step), power / widest_ratio);
        const auto model =
            detail::BandModel{detail::guarded_edge(settings.oversampling), power, noise}
                .template predictor<detail::kTaps>(settings.order, true);
        const double deviation = std::sqrt(model.error_variance());
        path_.use(model, std::clamp(6 * deviation, 0.25, 0.42));
        margin_ = static_cast<T>(0.5 / deviation);
        scale_ = static_cast<T>(1 / step);
        swing_ = static_cast<T>(std::min(2 * settings.peak / step, detail::kLargestPhase));
        reset();
        return Status::ok;
    }

    /// The threshold over the prediction error that the settings imply.
    [[nodiscard]] T margin() const noexcept { return margin_; }

    /// Forgets everything, held samples included. This and all below need a successful `init`.
    void reset() noexcept {
        filled_ = 0;
        has_held_ = false;
        count_ = 0;
        previous_ = 0;
        begin_run();
    }

    /// How many samples `process` will write for `length` more. At most length + kBlock - 1.
    [[nodiscard]] std::size_t output_length(std::size_t length) const noexcept {
        const std::size_t blocks = (filled_ + length) / kBlock;
        return (blocks - (blocks > 0 && !has_held_ ? 1 : 0)) * kBlock;
    }
    /// How many samples `flush` will write.
    [[nodiscard]] std::size_t held() const noexcept { return filled_ + (has_held_ ? kBlock : 0); }

    /// Takes `length` samples. Writes the counts of `output_length(length)` earlier ones, with 1 or
    /// 0 for trust, and returns that number.
    std::size_t process(const T* folded, std::size_t length, std::int32_t* folds,
                        std::uint8_t* trusted) noexcept {
        std::size_t written = 0;
        for (std::size_t n = 0; n < length; ++n) {
            jumps_[filled_++] = (folded[n] - previous_) * scale_;
            previous_ = folded[n];
            if (filled_ == kBlock) written += turn_block(folds + written, trusted + written);
        }
        return written;
    }

    /// Writes the `held()` samples, returns that number, and starts afresh.
    std::size_t flush(std::int32_t* folds, std::uint8_t* trusted) noexcept {
        const std::size_t last = filled_, written = turn_block(folds, trusted);
        std::copy_n(counts_, last, folds + written);
        std::fill_n(trusted + written, last, static_cast<std::uint8_t>(held_is_sound_));
        reset();
        return written + last;
    }

  private:
    /// A run is weighed for invisible patterns each time it has gone on for this many samples.
    static constexpr std::size_t kProbation = 8 * kBlock;

    /// A tone at 1/6, 1/4 or 1/3 of the sample rate has no one amplitude. As 2 cos(2 pi f).
    static constexpr T kAmbiguousTones[] = {1, 0, -1};
    /// A tall pattern of period 12, 10, 8 or 5 passes for a tone, but for a faint second line, at
    /// 5/12, 3/10, 3/8 or 2/5. That stands out in the prediction errors.
    static constexpr T kSecondLines[] = {T(-1.7320508), T(-0.6180340), T(-1.4142136),
                                         T(-1.6180340)};

    void begin_run() noexcept {
        path_.start_cold();
        confirmed_ = warm_ = false;
        tones_ = {};
        second_lines_ = {};
        cycles_ = {};
    }

    /// Decodes the block that has come in, and gives out the one before it.
    std::size_t turn_block(std::int32_t* folds, std::uint8_t* trusted) noexcept {
        const std::size_t written = has_held_ ? kBlock : 0;
        std::copy_n(counts_, written, folds);
        const bool sound = decode_block();
        std::fill_n(trusted, written, static_cast<std::uint8_t>(held_is_sound_ && sound));
        held_is_sound_ = sound;
        has_held_ = true;
        filled_ = 0;
        return written;
    }

    bool decode_block() noexcept {
        bool unbroken = true;
        for (std::size_t done = 0; done < filled_;) {
            // While a run is young, short steps keep a failed start cheap.
            constexpr std::size_t cautious = 8;
            const std::size_t count =
                unbroken && warm_ ? filled_ - done : std::min(cautious, filled_ - done);
            const std::size_t good = path_.advance(jumps_ + done, count);
            const T* const differences = path_.differences();
            for (std::size_t n = 0; n < good; ++n) {
                count_ += static_cast<std::int32_t>(
                    detail::Simd<T, 1, detail::Portable>::round(differences[n] - jumps_[done + n]));
                counts_[done + n] = count_;
            }
            if (good == kBlock) watch_block();
            done += good;
            if (good == count && std::abs(count_) < detail::kLargestCount) continue;
            if (good < count) counts_[done++] = 0;
            count_ = 0;
            unbroken = false;
            begin_run();
        }
        warm_ = unbroken;
        return unbroken && weigh_patterns();
    }

    void watch_block() noexcept {
        cycles_.add(path_.differences(), kBlock);
        if (confirmed_) return;
        tones_.add(path_.differences(), kBlock, kAmbiguousTones);
        second_lines_.add(path_.errors(), kBlock, kSecondLines);
    }

    [[nodiscard]] bool has_lines() const noexcept {
        constexpr T least = T(1e-4);  // a mean square, below which a line is taken for a spur
        return !confirmed_ && (tones_.finds(kAmbiguousTones, cycles_.size(), least) ||
                               second_lines_.finds(kSecondLines, cycles_.size(), least));
    }

    /// Returns whether the run is confirmed. One that holds a pattern is given up.
    bool weigh_patterns() noexcept {
        constexpr T largest_share = T(0.4);
        const bool due = cycles_.size() >= T{kProbation};
        // A ramp, the commonest false start, shows as soon as it outgrows the signal's own swing.
        const bool clean =
            std::abs(cycles_.rise()) < largest_share * cycles_.size() + (due ? 0 : swing_) &&
            (!due || (cycles_.pattern_share() < largest_share && !has_lines()));
        if (!clean) {
            count_ = 0;
            begin_run();
            return false;
        }
        if (due) cycles_ = {};
        return confirmed_ = confirmed_ || due;
    }

    detail::DecisionFeedback<T> path_;
    T jumps_[kBlock] = {};
    detail::CycleTest<T> cycles_;
    detail::LineTest<T, std::size(kAmbiguousTones)> tones_;
    detail::LineTest<T, std::size(kSecondLines)> second_lines_;
    std::int32_t counts_[kBlock] = {};
    T scale_ = 0, previous_ = 0, margin_ = 0, swing_ = 0;
    std::int32_t count_ = 0;
    std::size_t filled_ = 0;
    bool has_held_ = false, held_is_sound_ = false, warm_ = false, confirmed_ = false;
};

}  // namespace unmod
