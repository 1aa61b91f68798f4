// Decision feedback after decoded samples, mostly without the feedback. It guesses that the slope
// holds and checks the guess by the model's errors, both of which run in vectors. Small errors
// prove that feedback would have decided the same. From a wrong guess on, it takes the slow way.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/decode/decision_feedback.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

template <class T>
class LookAheadFeedback {
  public:
    static constexpr Index kBlock = 256;

    explicit LookAheadFeedback(const Kernels<T>& kernels) noexcept : kernels_(kernels) {}

    /// Starts at `at`, after the decoded samples [known, at). An error past `guard` ends the path.
    void start(const Track<T>& track, Index known, Index at, const Model& model,
               double guard) noexcept {
        const std::size_t order =
            std::min({model.order, kTaps, to_size(std::max<Index>(at - known - 1, 0))});
        guard_ = static_cast<T>(guard);
        filter_.use(model, order);
        values_[kTaps - 1] = 0;
        track.read_differences(at - to_index(order), to_index(order), values_ + kTaps - order);
        decoded_ = 0;
    }

    /// Decodes the next samples, [at, at + count) with `0 < count <= kBlock`. Returns how many came
    /// before the first large error; if that is not all of them, the path must be started again.
    std::size_t advance(const Track<T>& track, Index at, Index count) noexcept {
        track.read_jumps(at, count, jumps_);
        if (decoded_ == 0) jumps_[0] = (track.sample(at) - track.value(at - 1)) * track.scale;
        if (decoded_ > 0) std::copy_n(values_ + decoded_, kTaps, values_);
        decoded_ = to_size(count);
        T* const values = values_ + kTaps;
        kernels_.hold_slope(jumps_, decoded_, values);
        filter_.apply(values, decoded_, errors_, kernels_);
        std::size_t good = before_large_error(0, decoded_);
        if (good == decoded_ || std::abs(errors_[good]) < T(0.5)) return good;
        // A short way at a time, since all that follows a large error is wasted.
        for (std::size_t stop = good; good == stop && stop < decoded_;) {
            stop = std::min(good + kShortWay, decoded_);
            kernels_.follow(filter_.taps(), filter_.order(), jumps_ + good, stop - good,
                            values + good, errors_ + good);
            good = before_large_error(good, stop);
        }
        return good;
    }

    /// Of the last `advance`.

    [[nodiscard]] const T* errors() const noexcept { return errors_; }
    [[nodiscard]] double energy(std::size_t count) const noexcept {
        return static_cast<double>(kernels_.dot(errors_, errors_, count));
    }

    /// Writes its first `count` decisions into the track, from `at` on.
    void commit(const Track<T>& track, Index at, std::size_t count) const noexcept {
        std::int32_t increments[kBlock];
        kernels_.count_steps(values_ + kTaps, jumps_, count, increments);
        track.write_increments(at, increments, to_index(count));
        track.set_flags(at, at + to_index(count), 0);
    }

  private:
    static constexpr std::size_t kShortWay = 64;

    [[nodiscard]] std::size_t before_large_error(std::size_t from, std::size_t to) const noexcept {
        constexpr T largest = DecisionFeedback<T>::kLargest;
        return from + kernels_.count_within(errors_ + from, guard_, values_ + kTaps + from,
                                            jumps_ + from, largest, to - from);
    }

    const Kernels<T>& kernels_;
    std::size_t decoded_ = 0;
    T guard_ = 0;
    ErrorFilter<T> filter_;
    T jumps_[kBlock] = {}, values_[kTaps + kBlock] = {}, errors_[kBlock] = {};
};

}  // namespace unmod::detail
