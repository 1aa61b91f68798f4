#include <algorithm>
#include <limits>

#include "harness.hpp"
#include "records.hpp"

#include "unmod/unfold.hpp"

namespace {

using namespace unmod;

template <class T>
struct Unfolding : test::Result<T> {
    UnfoldReport report;

    Unfolding(const std::vector<T>& folded, const Kernels<T>& kernels, double oversampling = 0,
              std::size_t paths = 16)
        : test::Result<T>(folded.size()) {
        const UnfoldSettings settings{1, oversampling, -1, paths, true};
        test::Memory memory(unfold_workspace_bytes<T>(settings, folded.size()));
        const std::size_t allocations = test::allocations();
        CHECK(unfold(settings, folded.data(), folded.size(), this->signal.data(),
                     this->folds.data(), this->trusted.data(), report, memory.workspace(),
                     kernels) == Status::ok);
        CHECK(test::allocations() == allocations);
    }
};

TEST(LanesAndPiecesJoinUp) {
    static const auto record = test::loud<T>(524'300);
    const Unfolding<T> run(record.folded, kernels);
    CHECK(run.folds == record.folds && run.untrusted() == 0 && run.report.anchored);
}

TEST(TheBeamHoldsAThinMargin) {
    const auto record = test::loud<T>(900, 0.08);
    const Unfolding<T> run(record.folded, kernels, 4, 128);
    CHECK(run.silent_slips(record) == 0 && run.untrusted() < 90 && run.report.margin < 4.5);
}

TEST(GapsSpikesAndNoiseAreFlagged) {
    const auto record = test::loud<T>(4000);
    auto folded = record.folded;
    folded[500] = std::numeric_limits<T>::quiet_NaN();
    folded[900] = std::numeric_limits<T>::max();
    folded[1300] += 1;
    std::fill_n(&folded[1800], 100, std::numeric_limits<T>::infinity());
    test::Random random(0);
    std::generate_n(&folded[2600], 300, [&] { return static_cast<T>(random.uniform()); });
    const Unfolding<T> run(folded, kernels, 4);
    CHECK(run.silent_slips(record) == 0 && run.untrusted() < 500 && run.report.missing >= 103);
    const auto error = [&](std::size_t n) {
        return run.signal[n] - record.folded[n] - static_cast<T>(2 * record.folds[n]);
    };
    CHECK(std::abs(error(500) - error(499)) < T(0.1));
}

TEST(IncrementsInBytesSumToTheCounts) {
    // It grows until its increments outgrow a byte.
    static const test::Record<T> record(
        30'000, 0.002, [](double n) { return std::exp(n / 3600) * std::sin(n / 12.3); });
    auto folded = record.folded;
    std::fill_n(&folded[900], 40, std::numeric_limits<T>::quiet_NaN());
    const UnfoldSettings settings{1, 0, -1, 16, false};
    test::Result<T> out(folded.size());
    test::Memory memory(unfold_workspace_bytes<T>(settings, folded.size()));
    std::vector<std::int8_t> bytes(folded.size(), 0x55);
    detail::JobOptions<T> options;
    options.bytes = bytes.data();
    UnfoldReport report;
    const detail::SerialUnfolder<T> unfolder{settings, memory.workspace(), kernels, {}};
    CHECK(unfolder.run(folded.data(), folded.size(),
                       {out.signal.data(), out.folds.data(), out.trusted.data()}, report,
                       options) == Status::ok);
    const detail::Increments increments{out.folds.data(), bytes.data()};
    std::int32_t count = 0;
    for (std::size_t n = 0; n < folded.size(); ++n)
        out.folds[n] = count += increments[detail::to_index(n)];
    CHECK(!increments.narrow(folded.size()) && out.silent_slips(record) == 0 &&
          out.untrusted() < 200);
    CHECK(out.signal.back() == folded.back() + static_cast<T>(2 * count));
}

TEST(EveryShortLengthIsSafe) {
    for (std::size_t length = 0; length < 300; length += 1 + length / 5) {
        const test::Record<T> record(length, 0.01, [](double n) { return 3 * std::sin(n / 9); });
        const Unfolding<T> run(record.folded, kernels);
        CHECK(run.silent_slips(record) == 0 && (length < 32 || run.untrusted() == 0));
    }
}

}  // namespace
