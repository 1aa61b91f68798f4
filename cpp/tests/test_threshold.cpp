// The threshold's estimate and its check, on steps that are known.
#include <cmath>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/unfold.hpp"

namespace {

using namespace unmod;

template <class T>
ThresholdEstimate estimate_of(const std::vector<T>& folded, const Kernels<T>& kernels) {
    test::Memory memory(threshold_workspace_bytes<T>());
    ThresholdEstimate estimate;
    CHECK(estimate_threshold(folded.data(), folded.size(), 0, estimate, memory.workspace(),
                             kernels) == Status::ok);
    return estimate;
}

TEST(TheThresholdIsEstimated) {
    auto record = test::Record<T>(3000, 0.01, [](double n) { return 7 * std::sin(n / 7.3); });
    test::Random random(1);
    for (T& sample : record.folded) sample = 37 * sample + 50 + static_cast<T>(random.normal());
    const ThresholdEstimate estimate = estimate_of(record.folded, kernels);
    CHECK(estimate.found && std::abs(estimate.threshold - 37) < 0.11);
}

TEST(OneOverflowGivesAPowerOfTwo) {
    auto record = test::Record<T>(900, 0.002, [](double n) {
        return 1.05 * std::exp(-std::abs(n - 450) / 900) * std::cos((n - 450) / 100);
    });
    for (T& sample : record.folded) sample = std::round(2048 * sample);
    CHECK(estimate_of(record.folded, kernels).threshold == 2048);
}

TEST(ARampGivesItsStep) {
    auto record = test::Record<T>(200, 0.002, [](double n) { return -0.5 * n; });
    for (T& sample : record.folded) sample *= T(1.234);
    CHECK(std::abs(estimate_of(record.folded, kernels).threshold - 1.234) < 0.002);
}

TEST(AThresholdThatTheDataContradictIsDoubtful) {
    const auto record =
        test::Record<T>(1200, 0.01, [](double n) { return 5 * std::sin(n / 17.3); });
    for (const double given : {1.0, 1.05, 40.0}) {
        const UnfoldSettings settings{given, 0, -1, 8};
        test::Result<T> out(1200);
        test::Memory memory(unfold_workspace_bytes<T>(settings, 1200));
        UnfoldReport report;
        CHECK(unfold(settings, record.folded.data(), 1200, out.signal.data(), out.folds.data(),
                     out.trusted.data(), report, memory.workspace(), kernels) == Status::ok);
        CHECK(report.outcome == (given == 1 ? Outcome::recovered : Outcome::doubtful));
        CHECK(std::abs(report.suggested_threshold - (given == 1 ? 0 : 1)) < 0.01);
        CHECK(out.untrusted() == (given > 2 ? 1200U : 0U));
    }
}

}  // namespace
