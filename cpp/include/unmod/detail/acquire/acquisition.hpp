// Finds a first lock in a signal of which nothing is known. The cheapest way goes first, and the
// shortest description wins.
#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <iterator>

#include "unmod/detail/acquire/seed.hpp"
#include "unmod/detail/model/hints.hpp"

namespace unmod::detail {

template <class T>
class Acquisition {
  public:
    Acquisition(Hints hints, std::size_t paths, Decoders<T>& decoders) noexcept
        : hints_(hints),
          decoders_(decoders),
          search_(decoders),
          rate_(static_cast<double>(paths + 32) / 12),
          tokens_(kBucket * rate_) {}

    /// The record has this `length` in all. A short one has few places to try, and may be one of
    /// thousands, so its bucket is smaller. One pass through the bank is always paid for.
    void expect(Index length) noexcept {
        constexpr double fewest = 18'000, each_sample = 25;
        tokens_ =
            std::min(tokens_, rate_ * std::max(fewest, each_sample * static_cast<double>(length)));
    }

    /// Tries at `at`, and writes what it finds into the track. Null if that is nothing. `elapsed`
    /// samples have gone by since the last try, and `last` is the model then lost.
    const Seed<T>* find(const Track<T>& track, Index at, Index elapsed,
                        const Model* last) noexcept {
        constexpr Index fresh_start = 1024;  // after a run this long, the likeliest go first again
        if (elapsed > fresh_start) hinted_turn_ = bank_turn_ = 0;
        tokens_ = std::min(tokens_ + rate_ * static_cast<double>(elapsed), kBucket * rate_);
        search_.aim(track, at);
        best_.open(track, at, at);
        done_ = false;
        rough_seeds_ = 0;
        for (const Plain answer : {Plain::unwrapped, Plain::never_folded}) {
            if (done_) break;
            search_.try_plain(answer);
            keep(search_.trial().smooth && search_.trial().cost < 0);
        }
        if (last != nullptr) retry(*last);
        if (track.side != nullptr) try_with_side_information(track.side->count);
        take_turns();
        if (!found()) return nullptr;
        best_.write(track);
        return &best_;
    }

  private:
    /// Hopeless input must not cost more for each sample as it goes on. So work is paid from a
    /// token bucket, which fills as samples go by and holds this many samples' worth.
    static constexpr double kBucket = 100'000;
    /// Windows for the lattice solver. A short one is quick and seldom spoiled, and a longer one
    /// reaches louder signals. Reduction takes as long as the cube of these.
    static constexpr std::size_t kShort = 32, kLong = 64, kLongest = LatticeSolver::kMostDimensions;
    /// No window: the M-algorithm from cold.
    static constexpr std::size_t kCold = 0;
    /// Heights of the user's band over the noise, the likeliest first.
    static constexpr double kHintedDecibels[] = {46, 38, 54, 30, 62, 22, 70, 14, 78, 86, 94, 102};

    /// A signal with surprises in it has them under every model. This many are compared.
    static constexpr std::size_t kEnoughSeeds = 8;

    [[nodiscard]] bool found() const noexcept {
        // Log odds against uniform noise, in all and for each sample.
        constexpr double least_evidence = 12, least_gain = 0.15;
        return best_.cost <
               -std::max(least_evidence, least_gain * static_cast<double>(best_.size()));
    }

    [[nodiscard]] bool may_go_on() const noexcept {
        return !done_ && tokens_ > 0 && !decoders_.interrupt.pending();
    }

    /// Keeps the trial if it is the best so far. If it is also `conclusive`, the search ends.
    void keep(bool conclusive) noexcept {
        if (search_.trial().cost < best_.cost) best_ = search_.trial();
        done_ = conclusive && found();
    }

    /// A fixed model cannot learn a wrong answer, so a seed that it holds for long is conclusive.
    void attempt(const Model& model, std::size_t window) noexcept {
        constexpr Index long_seed = 160;
        const double before = search_.work();
        if (window == kCold) {
            search_.try_cold(model);
        } else {
            search_.try_lattice(model, window);
        }
        tokens_ -= search_.work() - before;
        const Seed<T>& trial = search_.trial();
        keep(trial.cost < 0 && trial.size() >= long_seed &&
             (trial.smooth || ++rough_seeds_ >= kEnoughSeeds));
    }

    void attempt(const Prior& band, std::size_t window) noexcept {
        if (hints_.edge > 0 && band.low >= hints_.edge) return;
        const std::size_t rough = rough_seeds_;
        attempt(Bank::predictor(band, window > kShort ? kLongOrder : kSearchOrder), window);
        // A model that nearly fits leaves a seed that is mostly right, which teaches a better one.
        if (!done_ && rough == 0 && rough_seeds_ > 0) attempt(search_.learned_from_trial(), kShort);
    }

    /// The model that was lost is the likeliest of all, so it may overdraw the bucket.
    void retry(const Model& last) noexcept {
        for (const std::size_t window : {kShort, kCold}) {
            if (!done_ && tokens_ > -kBucket) attempt(last, window);
        }
    }

    /// Side information bears larger errors than the bank allows for, and with `others` converters
    /// even those of a signal with no memory. Each try takes the next few of these models.
    void try_with_side_information(std::size_t others) noexcept {
        constexpr double by_marks[] = {1.3},
                         by_others[] = {2, 6, 18, 54};  // times the bank's error
        constexpr std::size_t bands = 160, each_try = 48;
        const double* const spreads = others > 0 ? by_others : by_marks;
        const std::size_t count = others > 0 ? std::size(by_others) : std::size(by_marks);
        for (std::size_t i = 0; i < each_try && may_go_on(); ++i) {
            const std::size_t turn = aided_turn_++ % (bands * count), rank = turn / count;
            Prior band =
                Bank::prior(rank < std::size(kHintedDecibels) ? rank : Bank::by_likelihood(rank));
            if (hints_.edge > 0 && rank <= std::size(kHintedDecibels) && rank > 0)
                band = {0, hints_.edge, kHintedDecibels[rank - 1] - 8};
            if (rank == 0 && others > 0) band = {0, 1, 0};
            Model model = Bank::predictor(band, kSearchOrder);
            model.scale_variances(square(spreads[turn % count]));
            attempt(model, kCold);
            // A wide model holds a loud signal too, folded into the converters' common range.
            done_ = done_ && turn % count == 0;
        }
        if (found()) aided_turn_ = 0;
    }

    /// Near the limit a start needs luck as much as the right model. So the user's band is tried at
    /// every place, and the bank a part at a time. Each goes on from where it left off.
    void take_turns() noexcept {
        constexpr std::size_t heights = std::size(kHintedDecibels), beside_hint = 24;
        const bool hinted = hints_.edge > 0;
        for (std::size_t i = 0; hinted && i < 2 * heights && may_go_on(); ++i) {
            const std::size_t turn = hinted_turn_++ % (2 * heights);
            if (turn >= heights && found()) break;
            attempt(Prior{0, hints_.edge, kHintedDecibels[turn % heights]},
                    turn < heights ? kShort : kLongest);
        }
        // Once through the bank with short windows, and once in the slower ways.
        for (std::size_t i = 0; i < (hinted ? beside_hint : Bank::kSize) && may_go_on(); ++i) {
            const std::size_t turn = bank_turn_++ % (2 * Bank::kSize);
            const Prior band = Bank::prior(Bank::by_likelihood(turn % Bank::kSize));
            if (turn < Bank::kSize) {
                attempt(band, kShort);
            } else if (found()) {
                break;
            } else {
                if (band.low == 0) attempt(band, kCold);
                // A narrow band has so few unknowns that the short window holds them all.
                if (!done_ && band.high - band.low > 0.1) attempt(band, kLong);
            }
        }
        if (found()) hinted_turn_ = bank_turn_ = 0;
    }

    Hints hints_;
    Decoders<T>& decoders_;
    SeedSearch<T> search_;
    Seed<T> best_;
    double rate_, tokens_;  ///< in steps of one path
    std::size_t hinted_turn_ = 0, bank_turn_ = 0, aided_turn_ = 0, rough_seeds_ = 0;
    bool done_ = false;
};

}  // namespace unmod::detail
