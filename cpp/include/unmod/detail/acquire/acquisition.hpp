// Finds a first lock in a signal of which nothing is known. The cheapest way goes first, and the
// best score wins.
#pragma once

#include <algorithm>
#include <cstddef>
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
          rate_(static_cast<double>(paths + kTaps) * tuning::kTokensAPath),
          blind_{tuning::kBucket * rate_},
          hinted_(blind_) {}

    /// The record has this `length` in all. A short one has few places to try, and may be one of
    /// thousands, so its bucket is smaller.
    void expect(Index length) noexcept {
        const double most = rate_ * std::max(tuning::kSmallestBucket,
                                             tuning::kBucketASample * static_cast<double>(length));
        for (Budget* const budget : {&blind_, &hinted_})
            budget->tokens = std::min(budget->tokens, most);
    }

    /// Tries at `at`, and writes what it finds into the track. Null if that is nothing. `elapsed`
    /// samples have gone by since the last try.
    const Seed<T>* find(const Track<T>& track, Index at, Index elapsed) noexcept {
        refill(elapsed);
        search_.aim(track, at);
        best_.open(track, at, at);
        rough_seeds_ = 0;
        search_.try_unwrap();
        keep(search_.trial().smooth && search_.trial().cost < 0);
        if (track.side != nullptr) try_with_side_information(track.side->count);
        if (hints_.edge > 0) try_the_given_band();
        try_the_likeliest();
        try_the_bank();
        if (!found()) return nullptr;
        blind_.turn = hinted_.turn = likely_.turn = aided_turn_ = 0;
        best_.write(track);
        return &best_;
    }

  private:
    /// Hopeless input must not cost more for each sample as it goes on. So work is paid from a
    /// token bucket, which fills as samples go by. A hint has its own, so that it takes nothing
    /// from the search that would run without it.
    struct Budget {
        double tokens;         ///< in steps of one path
        std::size_t turn = 0;  ///< each try goes on from where the last left off
    };

    /// Windows for the lattice solver. A short one is quick and seldom spoiled, and a longer one
    /// reaches louder signals. Reduction takes as long as the cube of these.
    static constexpr std::size_t kShort = kTaps, kLong = kLongTaps,
                                 kLongest = LatticeSolver::kMostDimensions;
    /// For two tones, for four, and for six or some narrow bands.
    static constexpr BlindShape kBlindShapes[] = {{12, 36}, {22, 56}, {32, 64}};
    /// No window: the beam from cold.
    static constexpr std::size_t kCold = 0;
    static constexpr std::size_t kHeights = std::size(tuning::kHintedDecibels);

    /// Once noise has drained the bucket, one round of the bank outlasts most records. So the
    /// likeliest models then get half of what comes in, and soon find a signal that returns.
    void refill(Index elapsed) noexcept {
        const bool fresh = elapsed > tuning::kHorizon;
        const double income = rate_ * static_cast<double>(elapsed);
        const double set_aside = !fresh && blind_.tokens <= 0 ? income / 2 : 0;
        likely_.tokens += set_aside;
        blind_.tokens += income - set_aside;
        hinted_.tokens += income;
        for (Budget* const budget : {&blind_, &hinted_, &likely_}) {
            if (fresh) budget->turn = 0;
            budget->tokens = std::min(budget->tokens, tuning::kBucket * rate_);
        }
    }

    [[nodiscard]] bool found() const noexcept {
        return best_.cost < -std::max(tuning::kLeastSeedEvidence,
                                      tuning::kLeastSeedGain * static_cast<double>(best_.size()));
    }

    [[nodiscard]] bool may_go_on(const Budget& budget) const noexcept {
        return !done_ && budget.tokens > 0 && !decoders_.interrupt.pending();
    }

    /// Keeps the trial if it is the best so far. If it is also `conclusive`, the search ends.
    void keep(bool conclusive) noexcept {
        if (search_.trial().cost < best_.cost) best_ = search_.trial();
        done_ = conclusive && found();
    }

    /// A fixed model cannot learn a wrong answer, so a seed that it holds for long is conclusive. A
    /// signal with surprises has them under every model, so a few such seeds are compared.
    void attempt(const Model& model, std::size_t window, Budget& budget) noexcept {
        const double before = search_.work();
        if (window == kCold) {
            search_.try_cold(model);
        } else {
            search_.try_lattice(model, window);
        }
        budget.tokens -= search_.work() - before;
        const Seed<T>& trial = search_.trial();
        keep(trial.cost < 0 && trial.size() >= tuning::kLongSeed &&
             (trial.smooth || ++rough_seeds_ >= tuning::kEnoughSeeds));
    }

    void attempt(const Prior& band, std::size_t window, Budget& budget) noexcept {
        const std::size_t rough = rough_seeds_;
        attempt(Bank::predictor(band, window > kShort ? kLongOrder : kSearchOrder), window, budget);
        // A model that nearly fits leaves a seed that is mostly right, which teaches a better one.
        if (!done_ && rough == 0 && rough_seeds_ > 0)
            attempt(search_.learned_from_trial(tuning::kShortOrder), kShort, budget);
    }

    /// Side information bears larger errors than the bank allows for, and with `others` converters
    /// even those of a signal with no memory. Each try takes the next few of these models.
    void try_with_side_information(std::size_t others) noexcept {
        using namespace tuning;
        const double* const spreads = others > 0 ? kFusedSpreads : &kMarkedSpread;
        const std::size_t count = others > 0 ? std::size(kFusedSpreads) : 1;
        for (std::size_t i = 0; i < kAidedTries && may_go_on(blind_); ++i) {
            const std::size_t turn = aided_turn_++ % (Bank::kSize / 2 * count), rank = turn / count;
            Prior band = Bank::prior(rank < kHeights ? rank : Bank::by_likelihood(rank));
            if (hints_.edge > 0 && rank <= kHeights && rank > 0)
                band = {0, hints_.edge, kHintedDecibels[rank - 1] - 8};
            if (rank == 0 && others > 0) band = {0, 1, 0};
            Model model = Bank::predictor(band, kSearchOrder);
            model.scale_variances(square(spreads[turn % count]));
            attempt(model, kCold, blind_);
            // A wide model holds a loud signal too, folded into the converters' common range.
            done_ = done_ && turn % count == 0;
        }
    }

    /// Near the limit a start needs luck as much as the right model, so it is tried at every place.
    void try_the_given_band() noexcept {
        for (std::size_t i = 0; i < 2 * kHeights && may_go_on(hinted_); ++i) {
            const std::size_t turn = hinted_.turn++ % (2 * kHeights);
            if (turn >= kHeights && found()) break;
            attempt(Prior{0, hints_.edge, tuning::kHintedDecibels[turn % kHeights]},
                    turn < kHeights ? kShort : kLongest, hinted_);
        }
    }

    void try_the_likeliest() noexcept {
        for (std::size_t i = 0; i < tuning::kBlindInterval && may_go_on(likely_); ++i) {
            const std::size_t rank = likely_.turn++ % tuning::kBlindInterval;
            attempt(Bank::prior(Bank::by_likelihood(rank)), kShort, likely_);
        }
    }

    /// What it finds teaches a model, which then has to hold the signal as one of the bank's would.
    void try_blind(BlindShape shape) noexcept {
        const double before = search_.work();
        const bool proposed = search_.try_blind(shape);
        blind_.tokens -= search_.work() - before;
        if (proposed) attempt(search_.learned_from_trial(kSearchOrder), kShort, blind_);
    }

    /// Once through it with short windows, and once in the slower ways. Blind starts come between,
    /// when the likelier models have failed.
    void try_the_bank() noexcept {
        for (std::size_t i = 0; i < Bank::kSize && may_go_on(blind_); ++i) {
            const std::size_t turn = blind_.turn++ % (2 * Bank::kSize);
            const std::size_t stage = turn / tuning::kBlindInterval;
            if (turn % tuning::kBlindInterval == tuning::kBlindInterval - 1 &&
                stage < std::size(kBlindShapes) && !found())
                try_blind(kBlindShapes[stage]);
            if (done_) break;
            const Prior band = Bank::prior(Bank::by_likelihood(turn % Bank::kSize));
            if (turn < Bank::kSize) {
                attempt(band, kShort, blind_);
            } else if (found()) {
                break;
            } else {
                if (band.low == 0) attempt(band, kCold, blind_);
                if (!done_ && band.high - band.low > tuning::kNarrowBand)
                    attempt(band, kLong, blind_);
            }
        }
    }

    Hints hints_;
    Decoders<T>& decoders_;
    SeedSearch<T> search_;
    Seed<T> best_;
    double rate_;  ///< tokens for each sample
    Budget blind_, hinted_, likely_{0};
    std::size_t aided_turn_ = 0, rough_seeds_ = 0;
    bool done_ = false;
};

}  // namespace unmod::detail
