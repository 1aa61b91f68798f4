// The parts of the M-algorithm, each against its definition.
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/detail/decode/candidates.hpp"

namespace {

using namespace unmod::detail;

double student(double error, double variance, double freedom) {
    const double peak = std::tgamma((freedom + 1) / 2) / std::tgamma(freedom / 2) /
                        std::sqrt(freedom * test::kPi * variance);
    return peak * std::pow(1 + error * error / variance / freedom, -(freedom + 1) / 2);
}

TEST(EachPathWeighsItsCountsByTheMixture) {
    constexpr float variances[kPredictors] = {0.01F, 0.02F, 0.04F, 0.3F};
    for (std::size_t count = 1; count <= kPathLanes; ++count) {
        PathLanes paths;
        std::fill_n(&paths.error[0][0], kPathLanes, std::numeric_limits<float>::quiet_NaN());
        test::Random random(count);
        const auto draw = [&](double low, double high) {
            return static_cast<float>(low + (high - low) * (random.uniform() + 1) / 2);
        };
        for (std::size_t lane = 0; lane < count; ++lane) {
            paths.odds[lane] = draw(0.1, 1);
            paths.lead[lane] = 0;
            for (PathRow& weight : paths.weight) weight[lane] = draw(0.01, 0.2);
            for (std::size_t i = 0; i < kPredictors; ++i) {
                paths.unrest[i][lane] = draw(0.5, 3);
                paths.extra[i][lane] = 0;
                paths.error[i][lane] = i < 3 ? draw(-0.4, 0.4) : draw(4.6, 5.4);
            }
        }
        Choices choices;
        kernels.paths.forecast(paths, count, variances);
        kernels.paths.branch(paths, count, 1e-3F, choices);
        for (std::size_t lane = 0; lane < count; ++lane) {
            std::vector<float> shifts;
            for (const Choice& choice : choices.counts) {
                if (choice.odds[lane] == 0) continue;
                shifts.push_back(choice.shift[lane]);
                double density = 0;
                for (std::size_t i = 0; i < kPredictors; ++i) {
                    const auto error =
                        static_cast<double>(paths.error[i][lane] + choice.shift[lane]);
                    const auto steady = static_cast<double>(variances[i]);
                    const double restless =
                        0.6 * steady * static_cast<double>(paths.unrest[i][lane]);
                    density +=
                        static_cast<double>(paths.weight[i][lane]) * student(error, steady, 31) +
                        static_cast<double>(paths.weight[kPredictors + i][lane]) *
                            student(error, restless, 3);
                }
                const auto found = static_cast<double>(choice.odds[lane] / paths.odds[lane]);
                CHECK(std::abs(found / density - 1) < 1e-3 && choice.best >= choice.odds[lane]);
            }
            // The lead's nearest count, the next one on its side, and the last predictor's.
            for (const float shift : {0.0F, paths.error[0][lane] > 0 ? -1.0F : 1.0F, -5.0F})
                CHECK(std::count(shifts.begin(), shifts.end(), shift) == 1);
        }
    }
}

TEST(TheLikeliestCandidatesStayEvenInATie) {
    static_cast<void>(kernels);
    for (const std::size_t width : {1U, 5U, 16U, 40U}) {
        test::Memory memory(kAlignment + Candidates::bytes(width));
        Arena arena(memory.workspace());
        Candidates candidates(width, arena);
        candidates.open(width);
        test::Random random(width);
        const std::size_t lanes = std::min(width, kPathLanes);
        std::vector<float> all, kept;
        for (std::size_t first = 0; first < 400; first += lanes) {
            Choice choice{};
            for (std::size_t lane = 0; lane < lanes; ++lane)
                all.push_back(choice.odds[lane] =
                                  static_cast<float>(std::exp2(std::round(20 * random.uniform()))));
            choice.best = *std::max_element(choice.odds, choice.odds + lanes);
            candidates.offer(choice, first, lanes, false);
        }
        candidates.select();
        for (std::size_t i = 0; i < candidates.size(); ++i)
            kept.push_back(all[candidates[i].origin / 2]);
        std::sort(all.begin(), all.end(), std::greater<>());
        std::sort(kept.begin(), kept.end(), std::greater<>());
        all.resize(width);
        CHECK(kept == all);
    }
}

}  // namespace
