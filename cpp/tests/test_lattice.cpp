#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/detail/acquire/false_locks.hpp"

namespace {

using namespace unmod::detail;

/// |W (y + k)|^2, for an upper triangular W of four rows.
double distance(const double (&w)[4][4], const double* y, const double* k) {
    double total = 0;
    for (std::size_t i = 0; i < 4; ++i) {
        double row = 0;
        for (std::size_t j = i; j < 4; ++j) row += w[i][j] * (y[j] + k[j]);
        total += row * row;
    }
    return total;
}

double least_distance_in_a_box(const double (&w)[4][4], const double* y) {
    constexpr int side = 11;
    double least = std::numeric_limits<double>::infinity(), k[4];
    for (int code = 0; code < side * side * side * side; ++code) {
        int rest = code;
        for (double& digit : k) {
            digit = rest % side - (side - 1) / 2.0;
            rest /= side;
        }
        least = std::min(least, distance(w, y, k));
    }
    return least;
}

void the_solver_is_no_worse_than_trying_every_point() {
    test::Memory memory(kAlignment + LatticeSolver::bytes(4));
    LatticeSolver solver(4, Arena(memory.workspace()), unmod::best_kernels<double>().doubles);
    test::Random random(0);
    for (int trial = 0; trial < 30; ++trial) {
        double w[4][4] = {}, y[4], k[4];
        for (std::size_t i = 0; i < 4; ++i) {
            y[i] = random.uniform();
            for (std::size_t j = i; j < 4; ++j)
                solver.at(i, j) = w[i][j] =
                    i == j ? std::exp(random.uniform()) : 2 * random.uniform();
        }
        solver.reduce(4);
        CHECK(solver.search(y, 8) == 8 && solver.distance(0) <= solver.distance(1));
        solver.solution(0, k);
        CHECK(std::abs(distance(w, y, k) - solver.distance(0)) < 1e-9);
        CHECK(distance(w, y, k) < least_distance_in_a_box(w, y) + 1e-9);
    }
}

void a_pattern_of_any_period_is_removed() {
    constexpr std::size_t length = 400;
    const test::Record<double> record(length, 0.02,
                                      [](double n) { return 9 * std::sin(0.37 * n); });
    test::Memory memory(kAlignment + LatticeSolver::bytes(kLongestPeriod));
    LatticeSolver solver(kLongestPeriod, Arena(memory.workspace()),
                         unmod::best_kernels<double>().doubles);
    test::Random random(0);
    std::vector<std::int32_t> truth(length), pattern(kLongestPeriod);
    for (std::size_t n = 1; n < length; ++n) truth[n] = record.folds[n] - record.folds[n - 1];
    for (const std::size_t period : {1U, 2U, 5U, 6U, 8U, 10U, 12U, 15U, 23U, 30U}) {
        for (std::int32_t& value : pattern) value = nearest_count(4 * random.uniform());
        pattern[0] = 5;
        std::vector<std::int32_t> increments = truth;
        for (std::size_t n = 1; n < length; ++n) increments[n] += pattern[n % period];
        std::vector<std::uint8_t> flags(length);
        const Track<double> track{record.folded.data(),
                                  {increments.data()},
                                  flags.data(),
                                  nullptr,
                                  0,
                                  length,
                                  &unmod::best_kernels<double>(),
                                  0.5};
        const auto result = FalseLocks<double>(track, 1, length, solver).remove(false);
        CHECK(result.changed && increments == truth);
        // Each divisor takes a round, and 30 has so many that none is left to confirm the result.
        CHECK(result.lead > tuning::kClearLead || period == 30);
    }
}

const test::Case kSolver("TheSolverIsNoWorseThanTryingEveryPoint",
                         &the_solver_is_no_worse_than_trying_every_point);
const test::Case kPatterns("APatternOfAnyPeriodIsRemoved", &a_pattern_of_any_period_is_removed);

}  // namespace
