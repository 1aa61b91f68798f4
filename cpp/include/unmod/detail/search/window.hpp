// A window of samples of which nothing is known, and three ways to decode it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "unmod/detail/search/grid.hpp"
#include "unmod/detail/search/repetition.hpp"
#include "unmod/detail/search/seed.hpp"
#include "unmod/detail/search/tools.hpp"
#include "unmod/detail/search/verdict.hpp"

namespace unmod::detail {

/// Each way leaves its result in `trial()`.
template <class T>
class Window {
  public:
    static constexpr Index kWindow = Seed<T>::kLongest;

    explicit Window(Tools<T>& tools) noexcept : tools_(tools) {}

    /// Returns false if there is too little at `at` to tell any decoding from luck.
    bool open(const Track<T>& track, Index at) noexcept {
        constexpr Index shortest = 12, long_enough = 112;
        track_ = track;
        at_ = at;
        length_ = std::min(kWindow, track.end() - at);
        unbroken_ = 0;
        while (unbroken_ < length_ && track.present(at + unbroken_)) ++unbroken_;
        needed_ = std::min(long_enough, length_ * 3 / 4);
        if (length_ < shortest || unbroken_ == 0) return false;
        track.read_jumps(at + 1, unbroken_ - 1, jumps_);
        return true;
    }

    [[nodiscard]] Index length() const noexcept { return length_; }
    /// Only the beam can pass over a missing sample.
    [[nodiscard]] bool unbroken() const noexcept { return unbroken_ >= needed_; }
    [[nodiscard]] const Seed<T>& trial() const noexcept { return trial_; }
    [[nodiscard]] Repetition repetition() const noexcept {
        return unbroken() ? Repetition(jumps_, to_size(unbroken_ - 1)) : Repetition();
    }

    /// "Never folded", or numpy.unwrap's answer. Returns true if that is smooth and costs less than
    /// `largest_cost`, so that nothing else need be tried.
    bool decode_plainly(bool unwrap, float largest_cost) noexcept {
        constexpr std::size_t lowest_order = 2, high_order = 24;
        constexpr T comfortable_error = T(0.2);
        const std::size_t count = to_size(unbroken_ - 1);
        trial_.begin_plain(at_, at_ + unbroken_);
        for (std::size_t n = 0; n < count; ++n) {
            values_[n] = unwrap ? wrap(jumps_[n]) : jumps_[n];
            trial_.increments[n + 1] = nearest_count(values_[n] - jumps_[n]);
        }
        const Model model = score(count, lowest_order);
        T errors[kWindow];
        prediction_errors(model, values_, count, errors, tools_.kernels);
        const auto calm = [](T error) { return std::abs(error) < comfortable_error; };
        const bool slow =
            model.variance[0] < square(0.1) || (model.order > 0 && model.reflection[0] > 0.6);
        const bool smooth = slow && std::all_of(errors, errors + count - model.order, calm);
        if (smooth && trial_.cost < largest_cost) return true;
        trial_.roughness = roughness(count);
        score(count, high_order);
        return false;
    }

    /// One path succeeds from wherever the signal happens to be calm, so it tries many places. It
    /// can also hold a periodic error that is nearly in band, so the calmer of two successes is
    /// kept. Returns false if none has errors below `largest_variance`.
    bool decode_on_one_path(const Model& model, double largest_variance) noexcept {
        constexpr double guard = 0.3;
        tools_.path.use(model, guard);
        Walk best;
        int successes = 0;
        for (std::size_t first = 0; to_index(first) + needed_ < unbroken_ && successes < 2;
             ++first) {
            const Walk walk = walk_from(first);
            if (to_index(walk.length) < needed_) {
                first += walk.length / 2;
            } else if (++successes == 1 || walk.variance < best.variance / 2) {
                best = walk;
            }
        }
        if (successes == 0 || static_cast<double>(best.variance) > largest_variance) return false;
        static_cast<void>(walk_from(best.first));
        trial_.begin_plain(at_ + to_index(best.first),
                           at_ + to_index(best.first + best.length + 1));
        for (std::size_t n = 0; n < best.length; ++n)
            trial_.increments[n + 1] = nearest_count(values_[n] - jumps_[best.first + n]);
        trial_.settle_polynomial(1);
        trial_.set_model(model);
        trial_.roughness = roughness(best.length);
        score(best.length, kSearchOrder);
        return true;
    }

    /// Returns false unless the beam holds a long enough stretch, at less than `largest_cost`.
    bool decode_with_beam(const Opening& opening, float largest_cost) noexcept {
        const Index extra = to_index(opening.differences) - 1;
        if (extra > 0 && (!unbroken() || unbroken_ < 4 * extra)) return false;
        const Index length = extra > 0 ? unbroken_ : length_;
        for (Index n = 0; n < length; ++n) trial_.samples[n] = track_.sample(at_ + n);
        for (Index pass = 1; pass <= extra; ++pass) {
            for (Index n = length - 1; n >= pass; --n) trial_.samples[n] -= trial_.samples[n - 1];
        }
        trial_.begin_plain(at_, at_ + length);
        const Track<T> local = trial_.track(track_.scale);
        const Index held = search(local, at_ + extra + 1, opening);
        if (held - at_ < needed_ || trial_.cost >= largest_cost) return false;
        trial_.last = held;
        trial_.settle_polynomial(opening.differences);
        trial_.set_model(extra > 0 ? opening.band.lattice<kTaps>(kSearchOrder, 1) : opening.model);
        for (Index n = 1; n < trial_.size(); ++n) {
            const T jump = (track_.sample(at_ + n) - track_.sample(at_ + n - 1)) * track_.scale;
            values_[n - 1] = usable(jump) ? jump + static_cast<T>(trial_.increments[n]) : T(0);
        }
        trial_.roughness = roughness(to_size(trial_.size() - 1));
        return true;
    }

  private:
    static double cost_of(double variance) noexcept {
        constexpr double gaussian_entropy = 1.419;  // log(2 pi e) / 2
        return gaussian_entropy + std::log(variance) / 2;
    }

    [[nodiscard]] Model model_of(std::size_t count, std::size_t order) const noexcept {
        double differences[kWindow];
        std::copy_n(values_, count, differences);
        return learn({differences, count}, order, tools_.kernels);
    }

    [[nodiscard]] double roughness(std::size_t count) const noexcept {
        constexpr std::size_t low_order = 3;
        return model_of(count, low_order).error_variance();
    }

    /// Fits a model to `values_`, and costs the trial by its description length.
    Model score(std::size_t count, std::size_t order) noexcept {
        const Model model = model_of(count, order);
        const double each = cost_of(model.error_variance());
        trial_.cost = static_cast<float>(each * static_cast<double>(count - model.order) +
                                         static_cast<double>(model.order));
        return model;
    }

    struct Walk {
        std::size_t first = 0, length = 0;
        T variance = 0;  ///< of the errors in its last whole block
    };

    /// Leaves the differences in `values_`.
    Walk walk_from(std::size_t first) noexcept {
        constexpr std::size_t block = 32;
        OnePath<T>& path = tools_.path;
        path.start_cold();
        Walk walk{first, 0, 0};
        const std::size_t room = to_size(unbroken_ - 1) - first;
        while (walk.length < room) {
            const std::size_t count = std::min(block, room - walk.length);
            const std::size_t good = path.advance(jumps_ + first + walk.length, count);
            std::copy_n(path.differences(), good, values_ + walk.length);
            walk.length += good;
            if (good == block)
                walk.variance = tools_.kernels.dot(path.errors(), path.errors(), block) / block;
            if (good == count) continue;
            // What comes just before a large error is not to be relied on.
            walk.length -= std::min(walk.length, block / 2);
            break;
        }
        return walk;
    }

    /// Returns the end of the stretch that the beam held, and leaves its cost in the trial.
    Index search(const Track<T>& local, Index from, const Opening& opening) noexcept {
        // A search is given up once its cost has climbed this far, or long failed to fall.
        constexpr std::size_t patience = 48, settling = 16;
        constexpr float hopeless_climb = 10;
        Beam<T>& beam = tools_.beam;
        Experts<T> experts;
        experts.set_shares(Experts<T>::kLikely, Experts<T>::kLikely / 10);
        beam.start_cold(local, from, experts);
        experts.outlier_rate = opening.differences > 1 ? 0 : 4 * Experts<T>::kRareOutliers;
        float lowest = 0, opening_cost = 0;
        std::size_t held = 0;
        while (from + to_index(beam.steps()) < local.end() &&
               beam.steps() < std::max(held, settling) + patience) {
            if (beam.steps() <= opening.model.order) experts.set_all(opening.model, beam.steps());
            beam.step(experts);
            // The first samples cost more the louder the signal is, which is no fault of a model.
            if (beam.steps() <= settling / 2) opening_cost = beam.cost();
            const float height =
                beam.cost() - opening_cost + kToll * static_cast<float>(beam.steps());
            if (beam.steps() == settling || height < lowest) {
                lowest = height;
                held = beam.steps();
                trial_.cost = beam.cost() - opening_cost;
            }
            if (beam.steps() > settling && height > lowest + hopeless_climb) break;
        }
        if (from + to_index(held) - at_ >= needed_) beam.decide().commit(local, held);
        return from + to_index(held);
    }

    Tools<T>& tools_;
    Track<T> track_;
    Index at_ = 0, length_ = 0, unbroken_ = 0, needed_ = 0;
    T jumps_[kWindow], values_[kWindow];
    Seed<T> trial_;
};

}  // namespace unmod::detail
