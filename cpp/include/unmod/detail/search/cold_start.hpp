// Finds a first decoded stretch in a signal of which nothing is known. The cheapest way goes first.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unmod/detail/search/window.hpp"

namespace unmod::detail {

template <class T>
class ColdStart {
  public:
    ColdStart(Hints hints, std::size_t paths, Tools<T>& tools) noexcept
        : grid_(hints),
          tools_(tools),
          wage_(static_cast<double>(paths + 32) / 12),
          credit_(kSavings * wage_),
          one_path_turns_(grid_, grid_.size()),
          beam_turns_(grid_, kBeamBatch),
          window_(tools) {}

    /// Tries the window at `at`, and writes what it finds into the track. Null if that is nothing.
    /// `elapsed` samples have gone by since the last try, and `last` is the model then lost.
    const Seed<T>* find(const Track<T>& track, Index at, Index elapsed,
                        const Model* last) noexcept {
        if (elapsed > kFreshStart) {
            one_path_turns_.start_over();
            beam_turns_.start_over();
        }
        credit_ = std::min(credit_ + wage_ * static_cast<double>(elapsed), kSavings * wage_);
        best_.clear();
        if (!window_.open(track, at)) return nullptr;
        repetition_ = window_.repetition();

        const bool easy =
            window_.unbroken() && (try_plain(false) || try_plain(true) || try_one_path(last));
        if (!easy && !convincing()) try_beam(last);
        if (repetition_ && found() && (!is_pure(best_) || grid_.hinted() > 0)) settle_repetition();
        if (!found()) return nullptr;
        best_.write(track);
        return &best_;
    }

  private:
    /// After a run this long, the grid is tried from its likeliest models again.
    static constexpr Index kFreshStart = 1024;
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
        return best_.cost < -comfortable_gain * static_cast<float>(window_.length());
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

    bool try_plain(bool unwrap) noexcept {
        const bool smooth = window_.decode_plainly(unwrap, -kLeastEvidence);
        const Seed<T>& trial = window_.trial();
        // Any decoding that repeats costs the same, so the earlier and plainer wins a close call.
        const float handicap = unwrap ? kTie * static_cast<float>(trial.size() - 1) : 0;
        if (smooth || trial.cost < best_.cost - handicap) best_ = trial;
        return smooth;
    }

    /// A learned model knows what error to expect. Those of the grid only bound it.
    bool try_one_path(const Model* last) noexcept {
        if (last != nullptr && try_one_path(*last, 4 * last->error_variance())) return true;
        one_path_turns_.open_window();
        while (credit_ > 0) {
            const std::size_t index = one_path_turns_.next(false);
            if (index == Turns::kNone) break;
            const Opening opening = grid_[index];
            if (opening.feasible && opening.differences == 1 && try_one_path(opening.model, 1))
                return true;
        }
        return false;
    }

    bool try_one_path(const Model& model, double largest_variance) noexcept {
        credit_ -= kOnePathPrice;
        if (!window_.decode_on_one_path(model, largest_variance)) return false;
        const Seed<T>& trial = window_.trial();
        const bool smoother = is_pure(trial) && trial.roughness < best_.roughness / 4;
        if (trial.cost_each() < best_.cost_each() - kTie || smoother) best_ = trial;
        return true;
    }

    void try_beam(const Model* last) noexcept {
        if (last != nullptr && credit_ > -kSavings) try_beam({*last, {}, 1, true});
        beam_turns_.open_window();
        while (credit_ > 0 && !convincing() && !tools_.interrupt.pending()) {
            const std::size_t index = beam_turns_.next(found());
            if (index == Turns::kNone) return;
            const Opening opening = grid_[index];
            credit_ -= kOnePathPrice / 4;
            if (opening.feasible && try_beam(opening)) in_hinted_band_ = index < grid_.hinted();
        }
    }

    /// Returns whether it gave a new best.
    bool try_beam(const Opening& opening) noexcept {
        const std::size_t before = tools_.beam.work();
        const bool better = window_.decode_with_beam(opening, best_.cost);
        credit_ -= static_cast<double>(tools_.beam.work() - before);
        if (better) best_ = window_.trial();
        return better;
    }

    Grid grid_;
    Tools<T>& tools_;
    double wage_, credit_;
    Turns one_path_turns_, beam_turns_;
    Window<T> window_;
    Seed<T> best_;
    Repetition repetition_;
    bool in_hinted_band_ = false;  ///< the beam's best came from the user's bandwidth
};

}  // namespace unmod::detail
