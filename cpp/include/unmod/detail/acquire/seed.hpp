// A short decoded stretch from which tracking can begin, and the four ways to find one:
// numpy.unwrap, the lattice solver, the beam from cold, and a blind start.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "unmod/detail/acquire/blind_start.hpp"
#include "unmod/detail/acquire/fixed_model.hpp"
#include "unmod/detail/acquire/window_solver.hpp"
#include "unmod/detail/decode/decoders.hpp"
#include "unmod/detail/decode/lock_detector.hpp"
#include "unmod/detail/decode/plain_answers.hpp"
#include "unmod/detail/model/bank.hpp"

namespace unmod::detail {

template <class T>
struct Seed {
    static constexpr Index kLongest = to_index(kLongestSearch);

    Index first = 0, last = 0;
    double cost = 0;      ///< its score
    bool smooth = false;  ///< it holds no surprise, so no other seed is likely to be better
    bool has_model = false;
    Model model;  ///< the one that decoded it
    T fills[kLongest] = {};
    std::int32_t increments[kLongest] = {};
    std::uint8_t flags[kLongest] = {};

    [[nodiscard]] Index size() const noexcept { return last - first; }
    [[nodiscard]] const Model* opening() const noexcept { return has_model ? &model : nullptr; }

    /// Starts afresh on [from, to) of `source`, and returns a track that writes into the seed.
    Track<T> open(const Track<T>& source, Index from, Index to) noexcept {
        first = from;
        last = to;
        cost = 0;
        smooth = has_model = false;
        std::fill_n(increments, size(), 0);
        std::fill_n(flags, size(), std::uint8_t{0});
        return view(source);
    }

    [[nodiscard]] Track<T> view(const Track<T>& source) noexcept {
        return {source.samples + source.slot(first),
                {increments},
                flags,
                fills,
                first,
                last,
                source.kernels,
                source.scale,
                false,
                false,
                source.side};
    }

    void write(const Track<T>& target) const noexcept {
        for (Index n = 0; n < size(); ++n) {
            target.set_increment(first + n, increments[n]);
            target.flags_at(first + n) = flags[n];
            if ((flags[n] & flag::kFilled) != 0) target.fills[target.slot(first + n)] = fills[n];
        }
    }
};

/// Each way leaves its result in `trial()`, at a cost of 0 or more if it found nothing.
template <class T>
class SeedSearch {
  public:
    explicit SeedSearch(Decoders<T>& decoders) noexcept
        : model_(decoders.kernels), decoders_(decoders) {}

    /// Later calls look at `at` and a little past it.
    void aim(const Track<T>& track, Index at) noexcept {
        track_ = track;
        at_ = at;
        needed_ = std::min(tuning::kShortestSeed, (track.end() - at) * 3 / 4);
    }

    [[nodiscard]] const Seed<T>& trial() const noexcept { return trial_; }

    /// In steps of one path of the beam, which take about 0.1 microseconds.
    [[nodiscard]] double work() const noexcept {
        return lattice_work_ + static_cast<double>(decoders_.beam.work());
    }

    void try_unwrap() noexcept {
        const auto gentle = static_cast<T>(tuning::kGentleSlope);
        const Track<T> local = trial_.open(track_, at_, present_until(at_, Seed<T>::kLongest));
        if (trial_.size() < std::max<Index>(needed_, 2)) return;
        bool slow = true, smooth = true;
        for (Index n = at_ + 1; n < trial_.last; ++n) {
            local.set_increment(n, unwrap_increment(local.jump(n)));
            slow = slow && std::abs(local.difference(n)) < gentle;
            smooth = smooth && (n == at_ + 1 || std::abs(local.change(n)) < gentle);
        }
        model_.forget_prior();
        trial_.cost = score(local);
        trial_.smooth = slow || smooth;
    }

    /// Solves windows of `size` differences under `model`, and follows on from the likeliest.
    void try_lattice(Model model, std::size_t size) noexcept {
        using namespace tuning;
        const Index length =
            std::min(to_index(std::min(size, decoders_.lattice.capacity())), needed_ - 1);
        trial_.cost = 0;
        if (length < 8) return;
        reduce(model, to_size(length));
        Opening best;
        double whole[LatticeSolver::kMostDimensions];
        for (Index i = 0; i < kWindowsAReduction && best.cost > -kWideLead; ++i) {
            const Index first = at_ + i * length * 3 / 4;
            if (first + needed_ > track_.end()) break;
            if (present_until(first, length + 1) <= first + length) continue;
            const Opening opening =
                solve(first, to_size(length), std::min(best.cost, kFairOpening));
            if (opening.cost == 0) continue;
            best = opening;
            decoders_.lattice.solution(0, whole);
        }
        if (best.cost >= 0) return;
        const Track<T> local =
            trial_.open(track_, best.first, std::min(track_.end(), best.first + Seed<T>::kLongest));
        for (Index n = 0; n < length; ++n)
            local.set_increment(best.first + length - n, nearest_count(whole[n]));
        model.scale_variances(std::max(1.0, best.variance));
        const Index from = best.first + length + 1;
        if (const double cost = free_run(local, from, model); cost < 0) {
            trial_.smooth = true;
            conclude(local, model, best.cost + cost);
        } else {
            follow(local, from, model, best.cost);
        }
    }

    /// Returns whether it left counts in the trial. They are not scored, and serve only to learn
    /// from.
    bool try_blind(BlindShape shape) noexcept {
        const Range range{at_, present_until(at_, BlindStart<T>::kLongest)};
        const std::size_t size = std::min(shape.taps + shape.rows, decoders_.lattice.capacity());
        const Track<T> local =
            trial_.open(track_, at_, std::min(range.last, at_ + Seed<T>::kLongest));
        if (2 * size < 5 * shape.taps || range.size() < 2 * to_index(size)) return false;
        const BlindStart<T> start(track_, range, {shape.taps, size - shape.taps},
                                  decoders_.lattice);
        charge_reduction(start.swaps() + to_size(range.size()), size);
        return start.decode(local);
    }

    /// What the trial's own samples teach, made as tolerant as the bank's models.
    [[nodiscard]] Model learned_from_trial(std::size_t order) noexcept {
        double differences[Seed<T>::kLongest];
        trial_.view(track_).read_differences(trial_.first + 1, trial_.size() - 1, differences);
        Model model = learn({differences, to_size(trial_.size() - 1)}, order, decoders_.kernels);
        model.scale_variances(square(tuning::kBankError) / model.error_variance());
        return model;
    }

    /// Only this way can pass over missing and spoiled samples from the start. It suits a model
    /// under which few paths are plausible after the first samples, or side information that rules
    /// most of them out.
    void try_cold(const Model& model) noexcept {
        double paths = 1;
        for (std::size_t m = 0; m <= model.order; ++m)
            paths *= std::max(1.0, kGaussianWidth * std::sqrt(model.variance[m]));
        const Track<T> local =
            trial_.open(track_, at_, std::min(track_.end(), at_ + Seed<T>::kLongest));
        if (paths < tuning::kMostColdPaths || track_.side != nullptr)
            follow(local, at_ + 1, model, 0);
    }

  private:
    /// A window that the lattice solver decoded.
    struct Opening {
        Index first = 0;
        double cost = 0;
        double variance = 0;  ///< of its errors, over the model's
    };

    [[nodiscard]] Index present_until(Index from, Index most) const noexcept {
        const Index limit = std::min(track_.end(), from + most);
        if (track_.is_whole(from, limit)) return limit;
        while (from < limit && track_.present(from)) ++from;
        return from;
    }

    void charge_reduction(std::size_t swaps, std::size_t size) noexcept {
        lattice_work_ += static_cast<double>((swaps + 4 * size) * size) / tuning::kSwapsAStep;
    }

    void reduce(const Model& model, std::size_t size) noexcept {
        const LatticeSolver& solver = decoders_.lattice;
        charge_reduction(reduce_window(model, size, decoders_.lattice), size);
        // The cost leaves out the first coordinates while their choices lie too close to tell
        // apart. Those are the patterns that a window cannot see, and any choice will do for now.
        std::size_t first = 0;
        while (2 * first < size && solver.spacing(first) < tuning::kUnseenSpacing) ++first;
        seen_ = static_cast<double>(size - first);
        for (unit_cost_ = 0; first < size; ++first)
            unit_cost_ += std::log(kGaussianWidth / solver.spacing(first));
    }

    /// At a cost of 0 if it has none under `limit`.
    Opening solve(Index first, std::size_t size, double limit) noexcept {
        LatticeSolver& solver = decoders_.lattice;
        T in_order[LatticeSolver::kMostDimensions];
        double jumps[LatticeSolver::kMostDimensions];
        track_.read_jumps(first + 1, to_index(size), in_order);
        std::reverse_copy(in_order, in_order + size, jumps);
        const std::size_t width =
            std::clamp<std::size_t>(size * size / 256, 2, LatticeSolver::kMostPoints);
        lattice_work_ += static_cast<double>(size * (width + 1)) / 2;
        if (solver.search(jumps, width, seen_ * std::exp(2 * (limit - unit_cost_) / seen_)) == 0)
            return {};
        const double variance = solver.distance(0) / seen_ + kLeastVariance;
        const double cost = unit_cost_ + seen_ / 2 * std::log(variance);
        return cost < limit ? Opening{first, cost, variance} : Opening{};
    }

    /// Decision feedback from `from` to the end, which is all that a comfortable margin needs.
    /// Returns minus the log likelihood, or 0 if an error was large.
    double free_run(const Track<T>& local, Index from, const Model& model) noexcept {
        const std::size_t count = to_size(local.last - from);
        if (model.order > kTaps || from - local.first <= to_index(model.order) || count == 0)
            return 0;
        static_assert(Seed<T>::kLongest <= LookAheadFeedback<T>::kBlock);
        LookAheadFeedback<T>& path = decoders_.feedback;
        path.start(local, local.first, from, model, tuning::kWidestGuard);
        if (path.advance(local, from, to_index(count)) < count) return 0;
        path.commit(local, from, count);
        const double energy = path.energy(count);
        const double variance = model.error_variance(), size = static_cast<double>(count);
        return std::min((energy / variance + size * std::log(2 * kPi * variance)) / 2, 0.0);
    }

    /// Runs the beam from `from`, and keeps as much as the lock detector would.
    void follow(const Track<T>& local, Index from, const Model& model,
                double cost_so_far) noexcept {
        // The first steps from cold cost more the louder the signal is, which is no fault of a
        // model. Later, a search is given up once its cost has climbed or long failed to fall.
        using namespace tuning;
        const bool cold = from == trial_.first + 1;
        const std::size_t settling = cold ? kColdSteps : 0,
                          known = to_size(from - trial_.first - 1);
        FixedModel fixed(decoders_.kernels.model);
        fixed.use(model, std::min(known, model.order));
        Predictors past = {};
        for (Index n = trial_.first + 1; n < from; ++n)
            fixed.advance(past, SignalModel<T>::change_at(local, n));

        Beam<T>& beam = decoders_.beam;
        BeamSettings settings;
        settings.width = beam.width_for(cold ? 1 : kUsualBeam);
        settings.outlier_rate = 4 * kOutlierRate;
        settings.margin = cold ? kWidePruningMargin : kPruningMargin;

        // An opening may be off by a pattern, which side information would hold against it.
        Track<T> seen = local;
        if (!cold) seen.side = nullptr;
        beam.start(seen, trial_.first, from, past, settings);
        float lowest = 0, unpaid = 0, cost = 0;
        std::size_t held = 0;
        while (from + to_index(beam.steps()) < local.end() && beam.can_step() &&
               beam.steps() < std::max(held, settling) + kPatience) {
            if (known + beam.steps() <= model.order) fixed.use(model, known + beam.steps());
            beam.step(fixed);
            if (cold && beam.steps() == kColdSteps) beam.set_width(beam.width_for(kUsualBeam));
            if (beam.steps() <= settling / 2) unpaid = beam.cost();
            const float height =
                beam.cost() - unpaid + kLeastGain * static_cast<float>(beam.steps());
            if (beam.steps() == settling || height < lowest) {
                lowest = height;
                held = beam.steps();
                cost = beam.cost() - unpaid;
            }
            if (beam.steps() > settling && height > lowest + kAlarmHeight) break;
        }
        trial_.last = from + to_index(held);
        if (trial_.size() < needed_) return;
        const Decoding& decoding = beam.decide();
        decoding.commit(local, held);
        const double large =
            kRoughError *
            (cold ? std::max(kBankError, std::sqrt(model.error_variance())) : kBankError);
        std::size_t smooth = 0;
        while (smooth < held && !decoding.missing[smooth] &&
               std::abs(static_cast<double>(decoding.error[smooth])) <= large)
            ++smooth;
        // Near the limit every model errs, and a better one is not worth looking for.
        trial_.smooth = smooth == held || known > kTaps;
        local.clear_flags(from, trial_.last, flag::kAmbiguous);  // tracking will judge it afresh
        conclude(local, model, cost_so_far + static_cast<double>(cost));
    }

    /// Scores the trial, which has that `cost` under the `model` that decoded it.
    void conclude(const Track<T>& local, const Model& model, double cost) noexcept {
        trial_.model = model;
        trial_.has_model = true;
        // The model is a code too. It matters where the gain is too small to pay for learning one.
        model_.set_prior(model, model.order);
        trial_.cost = std::min(score(local), cost + static_cast<double>(Bank::kNameCost));
    }

    [[nodiscard]] double score(const Track<T>& local) const noexcept {
        return model_.score(local, trial_.first, trial_.last) +
               side_cost(local, trial_.first, trial_.last,
                         [&](Index n) { return local.increment(n); });
    }

    SignalModel<T> model_;
    Decoders<T>& decoders_;
    Track<T> track_;
    Index at_ = 0, needed_ = 0;
    Seed<T> trial_;
    double lattice_work_ = 0;
    /// Of the latest reduction: the coordinates that count, and their cost at a variance of 1.
    double seen_ = 0, unit_cost_ = 0;
};

}  // namespace unmod::detail
