#include <algorithm>
#include <cmath>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/fuse.hpp"
#include "unmod/joint.hpp"
#include "unmod/stream.hpp"
#include "unmod/unfold.hpp"

namespace {

using namespace unmod;

/// Without marks, a slope of 1.2 steps a sample is taken for one of 0.2.
TEST(MarksSettleASlopeInARecordAndInAStream) {
    const test::Record<T> record(7000, 0.01, [](double n) { return 2.4 * n; });
    const std::size_t length = record.folded.size();
    std::vector<std::int8_t> signs(length, 1);
    signs[400] = signs[6500] = 0;
    const Marks marks{signs.data(), Marks::Kind::sign};
    const UnfoldSettings settings{1, 0, -1, 32};
    test::Result<T> whole(length), streamed(length);
    test::Memory memory(unfold_workspace_bytes<T>(settings, length)),
        own(Stream<T>::workspace_bytes(settings));
    UnfoldReport report;
    CHECK(unfold_with_marks(settings, record.folded.data(), marks, length, whole.signal.data(),
                            whole.folds.data(), whole.trusted.data(), report, memory.workspace(),
                            kernels) == Status::ok);
    Stream<T> stream;
    CHECK(stream.init(settings, own.workspace(), kernels) == Status::ok);
    const std::size_t due = stream.output_length(length);
    stream.process_with_marks(record.folded.data(), marks, length, streamed.signal.data(),
                              streamed.folds.data(), streamed.trusted.data());
    stream.flush(&streamed.signal[due], &streamed.folds[due], &streamed.trusted[due]);
    for (const auto* result : {&whole, &streamed})
        CHECK(result->silent_slips(record) == 0 && result->untrusted() < 100);
}

TEST(ConvertersAreFusedAtAnyRatio) {
    constexpr std::size_t length = 700;
    const auto truth = test::loud<T>(length, 0);
    const auto value = [&](std::size_t n) {
        return static_cast<double>(truth.folded[n]) + 2.0 * truth.folds[n];
    };
    for (const double noise : {0.002, 0.07}) {
        const FuseSettings settings{2, {1, 1.2371}, 4, -1, 32};
        std::vector<T> folded(2 * length);
        test::Random random(0);
        for (std::size_t n = 0; n < 2 * length; ++n)
            folded[n] = static_cast<T>(std::remainder(value(n % length) + noise * random.normal(),
                                                      2 * settings.thresholds[n / length]));
        test::Result<T> result(length);
        result.folds.resize(2 * length);
        test::Memory memory(fuse_workspace_bytes<T>(settings, length));
        FuseReport report;
        const std::size_t allocations = test::allocations();
        CHECK(fuse(settings, folded.data(), length, result.signal.data(), result.folds.data(),
                   result.trusted.data(), report, memory.workspace(), kernels) == Status::ok);
        CHECK(test::allocations() == allocations);
        double worst = 0;
        for (std::size_t n = 0; n < length; ++n)
            worst = std::max(worst, std::abs(static_cast<double>(result.signal[n]) - value(n)));
        CHECK(worst < 4 * noise && result.untrusted() < 50);
    }
}

TEST(AnArrayNeedsNoOversampling) {
    constexpr std::size_t channels = 4, length = 300;
    std::vector<double> source(length);
    test::Random random(0);
    std::generate(source.begin(), source.end(), [&] { return 3 * random.normal(); });
    const test::Record<T> record(channels * length, 0.002, [&](double place) {
        return std::cos(0.7 * std::floor(place / length) + 0.2) *
               source[static_cast<std::size_t>(place) % length];
    });
    const UnfoldSettings settings{1, 0, -1, 1};
    test::Result<T> result(channels * length);
    test::Memory memory(joint_workspace_bytes<T>(settings, channels, length));
    UnfoldReport reports[channels];
    const std::size_t allocations = test::allocations();
    CHECK(unfold_jointly(settings, record.folded.data(), channels, length, result.signal.data(),
                         result.folds.data(), result.trusted.data(), reports, memory.workspace(),
                         kernels) == Status::ok);
    CHECK(test::allocations() == allocations);
    CHECK(result.folds == record.folds && result.untrusted() == 0);
}

}  // namespace
