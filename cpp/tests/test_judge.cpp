// The judge, on answers whose faults are known.
#include <algorithm>
#include <cmath>
#include <limits>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/assess.hpp"

namespace {

using namespace unmod;
using namespace unmod::detail;

constexpr std::size_t kLength = 3000, kSlip = 2100;

/// A tone with its true increments, and no flags.
template <class T>
struct Answer {
    test::Record<T> record{kLength, 0.01, [](double n) { return 9 * std::sin(n / 7.7); }};
    std::vector<std::int32_t> increments = std::vector<std::int32_t>(kLength);
    std::vector<std::uint8_t> flags = std::vector<std::uint8_t>(kLength);
    Track<T> track;

    explicit Answer(const Kernels<T>& kernels)
        : track{record.folded.data(),
                {increments.data()},
                flags.data(),
                record.folded.data(),
                0,
                kLength,
                &kernels,
                T(0.5)} {
        for (std::size_t n = 1; n < kLength; ++n)
            increments[n] = record.folds[n] - record.folds[n - 1];
    }
    [[nodiscard]] bool doubts(Index from, Index to) const {
        return (track.any_flags(from, to) & flag::kDoubt) != 0;
    }
};

TEST(ALayerIsARectifiedProduct) {
    constexpr std::size_t units = 16, inputs = 5;
    float rows[units * (inputs + 1)];
    CellRow in[inputs], out[units];
    test::Random random(0);
    const auto draw = [&] { return static_cast<float>(random.uniform()); };
    std::generate(std::begin(rows), std::end(rows), draw);
    for (CellRow& row : in) std::generate(std::begin(row), std::end(row), draw);
    kernels.rectified_layer(rows, units, in, inputs, out);
    for (std::size_t unit = 0; unit < units; ++unit) {
        for (std::size_t lane = 0; lane < kCellLanes; ++lane) {
            float sum = rows[unit * (inputs + 1) + inputs];
            for (std::size_t i = 0; i < inputs; ++i)
                sum += rows[unit * (inputs + 1) + i] * in[i][lane];
            CHECK(std::abs(out[unit][lane] - std::max(sum, 0.0F)) < 1e-5F);
        }
    }
}

TEST(TheTwoSidedErrorMeasuresALoneSlip) {
    Answer<T> answer(kernels);
    answer.increments[kSlip] += 1;
    const Residuals residuals(answer.track, kSlip - 100, false);
    const float* const errors = residuals.two_sided;
    CHECK(std::max_element(errors, errors + Residuals::kLength) == errors + 100);
    CHECK(std::abs(errors[100] - 1) < 0.15F);
}

TEST(TheJudgeFindsASlipAndChangesNoCount) {
    Answer<T> answer(kernels);
    const Judge<T> judge(answer.track, false);
    CHECK(judge.rule(0, kLength).risk() < 0.01 && !answer.doubts(0, kLength));
    answer.increments[kSlip] -= 1;
    const std::vector<std::int32_t> before = answer.increments;
    CHECK(judge.rule(0, kLength).risk() > 0.5 && answer.increments == before);
    CHECK(answer.doubts(kSlip, kSlip + 1) && !answer.doubts(0, kSlip - 200));
    CHECK(judge.first_spell(0, kLength).suspect == kSlip);
    answer.increments[kSlip] += 1;
    judge.rule(0, kLength);
    CHECK(!answer.doubts(0, kLength));
}

TEST(AfterASearchTheJudgeLooksWhereThereIsEvidence) {
    Answer<T> answer(kernels);
    answer.increments[kSlip] += 1;
    Judge<T>(answer.track).rule(0, kLength);
    CHECK(!answer.doubts(0, kLength));
    answer.track.add_flags(kSlip - 8, kSlip + 8, flag::kLargeError);
    answer.flags[kSlip] |= flag::kAmbiguous;
    Judge<T>(answer.track).rule(0, kLength);
    CHECK(answer.doubts(kSlip, kSlip + 1));
}

TEST(AnAnswerFromElsewhereIsAssessed) {
    const auto record = test::loud<T>(700);
    test::Result<T> out(700);
    for (std::size_t n = 0; n < 700; ++n)
        out.signal[n] = record.folded[n] + static_cast<T>(2 * record.folds[n]);
    test::Memory memory(assess_workspace_bytes<T>(700));
    UnfoldReport report;
    const auto run = [&] {
        return assess(1, out.signal.data(), 700, out.folds.data(), out.trusted.data(), report,
                      memory.workspace(), kernels);
    };
    CHECK(run() == Status::ok && out.folds == record.folds && report.outcome == Outcome::recovered);
    out.signal[300] += 2;
    out.signal[600] = std::numeric_limits<T>::infinity();
    CHECK(run() == Status::ok && out.trusted[300] == 0 && out.trusted[600] == 0 &&
          report.missing == 1);
    out.signal[0] = T(1e12);
    CHECK(run() == Status::count_overflow);
}

}  // namespace
