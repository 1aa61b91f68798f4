// Finds a first decoded stretch in a signal of which nothing is known. The cheapest way goes first.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/search/grid.hpp"
#include "unmod/detail/search/repetition.hpp"
#include "unmod/detail/search/seed.hpp"
#include "unmod/detail/search/tracker.hpp"

namespace unmod::detail {

template <class T>
class ColdStart {
  public:
    static constexpr Index kWindow = Seed<T>::kLongest;
    /// No decoding of fewer samples than this can be told from luck.
    static constexpr Index kShortest = 12;

    ColdStart(Hints hints, std::size_t paths, Tools<T>& tools) noexcept
        : grid_(hints),
          tools_(tools),
          wage_(static_cast<double>(paths + 32) / 12),
          credit_(kSavings * wage_),
          one_path_turns_(grid_, grid_.size()),
          beam_turns_(grid_, kBeamBatch) {}

    /// Tries the window at `at`, and writes what it finds into the track. Null if that is nothing.
    /// `elapsed` samples have gone by since the last try, and `last` is the model then lost.
    const Seed<T>* find(const Track<T>& track, Index at, Index elapsed,
                        const Model* last) noexcept {
        if (elapsed > kFreshStart) {
            one_path_turns_.start_over();
            beam_turns_.start_over();
        }
        credit_ = std::min(credit_ + wage_ * static_cast<double>(elapsed), kSavings * wage_);
        track_ = track;
        at_ = at;
        length_ = std::min(kWindow, track.end() - at);
        unbroken_ = 0;
        while (unbroken_ < length_ && track.present(at + unbroken_)) ++unbroken_;
        needed_ = std::min(kLongEnough, length_ * 3 / 4);
        best_.clear();
        if (length_ < kShortest || unbroken_ == 0) return nullptr;
        if (unbroken_ >= needed_) track.read_jumps(at + 1, unbroken_ - 1, jumps_);
        repetition_ =
            unbroken_ >= needed_ ? Repetition(jumps_, to_size(unbroken_ - 1)) : Repetition();

        const bool easy =
            unbroken_ >= needed_ && (try_plain(false) || try_plain(true) || try_one_path(last));
        if (!easy && !convincing()) try_beam(last);
        if (repetition_ && found() && (!is_pure(best_) || grid_.hinted() > 0)) settle_repetition();
        if (!found()) return nullptr;
        best_.write(track);
        return &best_;
    }

  private:
    static constexpr Index kLongEnough = 112;
    /// After a run this long, the grid is tried from its likeliest models again.
    static constexpr Index kFreshStart = 4 * kWindow;
    /// Log odds against uniform noise, in all and for each sample.
    static constexpr float kLeastEvidence = 12, kLeastGain = 0.2F;
    /// Costs this close, for each sample, do not tell two decodings apart.
    static constexpr float kTie = 0.25F;
    /// Hopeless input must not cost more for each sample as it goes on. So the search earns credit
    /// as samples go by, in path steps, and saves up this many samples' worth.
    static constexpr double kSavings = 100'000;
    static constexpr double kOnePathPrice = 120;
    static constexpr std::size_t kBeamBatch = 27;

    [[nodiscard]] bool found() const noexcept {
        return best_.cost <
               -std::max(kLeastEvidence, kLeastGain * static_cast<float>(best_.size()));
    }

    [[nodiscard]] bool convincing() const noexcept {
        constexpr float comfortable_gain = 0.7F;
        return best_.cost < -comfortable_gain * static_cast<float>(length_);
    }

    [[nodiscard]] bool is_pure(const Seed<T>& seed) const noexcept {
        return repetition_.is_pure(seed.roughness);
    }

    /// Asks the fixed models, which cannot learn a repetition. Their answer stands if it is pure or
    /// in the user's band. Any other that folds is only one of many.
    void settle_repetition() noexcept {
        const Seed<T> learned = best_;
        best_.clear();
        beam_turns_.start_over();
        try_beam(nullptr);
        if (found() && (in_hinted_band_ || is_pure(best_))) return;
        best_ = learned;
        best_.ambiguous = learned.folds_often() && !is_pure(learned);
    }

    static double cost_of(double variance) noexcept {
        constexpr double gaussian_entropy = 1.419;  // log(2 pi e) / 2
        return gaussian_entropy + std::log(variance) / 2;
    }

    /// Tries "never folded", or numpy.unwrap's answer. Returns true if it is comfortably smooth.
    bool try_plain(bool unwrap) noexcept {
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
        if (slow && std::all_of(errors, errors + count - model.order, calm) &&
            trial_.cost < -kLeastEvidence) {
            best_ = trial_;
            return true;
        }
        trial_.roughness = roughness(count);
        score(count, high_order);
        // Any decoding that repeats costs the same, so the earlier and plainer wins a close call.
        if (trial_.cost < best_.cost - (unwrap ? kTie * static_cast<float>(count) : 0))
            best_ = trial_;
        return false;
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

    bool try_one_path(const Model* last) noexcept {
        if (last != nullptr && try_one_path(*last, 4 * last->error_variance())) return true;
        one_path_turns_.open_window();
        while (credit_ > 0) {
            const std::size_t index = one_path_turns_.next(false);
            if (index == Turns::kNone) break;
            const Opening opening = grid_[index];
            if (opening.feasible && opening.differences == 1 && try_one_path(opening.model))
                return true;
        }
        return false;
    }

    /// One path succeeds from wherever the signal happens to be calm, so it tries many places. It
    /// can also hold a periodic error that is nearly in band, so the calmer of two successes is
    /// kept. A learned model knows what error to expect, and passes a `largest_variance`.
    bool try_one_path(const Model& model, double largest_variance = 1) noexcept {
        constexpr double guard = 0.3;
        credit_ -= kOnePathPrice;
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
        const bool smoother =
            repetition_ && is_pure(trial_) && trial_.roughness < best_.roughness / 4;
        if (trial_.cost_each() < best_.cost_each() - kTie || smoother) best_ = trial_;
        return true;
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

    void try_beam(const Model* last) noexcept {
        if (last != nullptr && credit_ > -kSavings) try_beam({*last, {}, 1, true});
        beam_turns_.open_window();
        while (credit_ > 0 && !convincing() && !tools_.interrupt.pending()) {
            const std::size_t index = beam_turns_.next(found());
            if (index == Turns::kNone) return;
            const Opening opening = grid_[index];
            credit_ -= kOnePathPrice / 4;
            const float before = best_.cost;
            if (opening.feasible) try_beam(opening);
            if (best_.cost < before) in_hinted_band_ = index < grid_.hinted();
        }
    }

    void try_beam(const Opening& opening) noexcept {
        const Index extra = to_index(opening.differences) - 1;
        if (extra > 0 && (unbroken_ < needed_ || unbroken_ < 4 * extra)) return;
        const Index length = extra > 0 ? unbroken_ : length_;
        for (Index n = 0; n < length; ++n) trial_.samples[n] = track_.sample(at_ + n);
        for (Index pass = 1; pass <= extra; ++pass) {
            for (Index n = length - 1; n >= pass; --n) trial_.samples[n] -= trial_.samples[n - 1];
        }
        trial_.begin_plain(at_, at_ + length);
        const Track<T> local = trial_.track(track_.scale);
        const Index held = search(local, at_ + extra + 1, opening);
        if (held - at_ < needed_ || trial_.cost >= best_.cost) return;
        trial_.last = held;
        trial_.settle_polynomial(opening.differences);
        trial_.set_model(extra > 0 ? opening.band.lattice<kTaps>(kSearchOrder, 1) : opening.model);
        for (Index n = 1; n < trial_.size(); ++n) {
            const T jump = (track_.sample(at_ + n) - track_.sample(at_ + n - 1)) * track_.scale;
            values_[n - 1] = usable(jump) ? jump + static_cast<T>(trial_.increments[n]) : T(0);
        }
        trial_.roughness = roughness(to_size(trial_.size() - 1));
        best_ = trial_;
    }

    /// Returns the end of the stretch that the beam held, and leaves its cost in the trial.
    Index search(const Track<T>& local, Index from, const Opening& opening) noexcept {
        // A search is given up once its cost has climbed this far, or long failed to fall.
        constexpr std::size_t patience = 48, settling = 16;
        constexpr float hopeless_climb = 10;
        Beam<T>& beam = tools_.beam;
        static_cast<void>(beam.take_work());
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
        credit_ -= static_cast<double>(beam.take_work());
        if (from + to_index(held) - at_ >= needed_) beam.decide().commit(local, held);
        return from + to_index(held);
    }

    Grid grid_;
    Tools<T>& tools_;
    double wage_, credit_;
    Turns one_path_turns_, beam_turns_;

    Track<T> track_;
    Index at_ = 0, length_ = 0, unbroken_ = 0, needed_ = 0;
    T jumps_[kWindow], values_[kWindow];
    Seed<T> trial_, best_;
    Repetition repetition_;
    bool in_hinted_band_ = false;  ///< the beam's best came from the user's bandwidth
};

}  // namespace unmod::detail
