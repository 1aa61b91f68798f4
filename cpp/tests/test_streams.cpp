#include <algorithm>
#include <cmath>
#include <limits>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/one_path_stream.hpp"
#include "unmod/stream.hpp"

namespace {

using namespace unmod;

template <class T>
test::Result<T> through_stream(const std::vector<T>& folded, std::size_t chunk,
                               const Kernels<T>& kernels) {
    const UnfoldSettings settings{1, 4, -1, 16, false};
    test::Memory memory(Stream<T>::workspace_bytes(settings));
    test::Result<T> out(folded.size());
    const std::size_t allocations = test::allocations();
    Stream<T> stream;
    CHECK(stream.init(settings, memory.workspace(), kernels) == Status::ok);
    std::size_t written = 0;
    for (std::size_t at = 0; at < folded.size(); at += chunk) {
        const std::size_t count = std::min(chunk, folded.size() - at),
                          due = stream.output_length(count);
        stream.process(&folded[at], count, &out.signal[written], &out.folds[written],
                       &out.trusted[written]);
        written += due;
        CHECK(stream.held() <= Stream<T>::kLatency);
    }
    CHECK(written + stream.held() == folded.size());
    stream.flush(&out.signal[written], &out.folds[written], &out.trusted[written]);
    CHECK(test::allocations() == allocations);
    return out;
}

template <class T>
test::Result<T> through_one_path(const std::vector<T>& folded, std::size_t chunk,
                                 const OnePathSettings& settings, const Kernels<T>& kernels) {
    test::Result<T> out(folded.size());
    OnePathStream<T> stream(kernels);
    CHECK(stream.init(settings) == Status::ok);
    std::size_t written = 0;
    for (std::size_t at = 0; at < folded.size(); at += chunk) {
        const std::size_t count = std::min(chunk, folded.size() - at),
                          due = stream.output_length(count);
        CHECK(stream.process(&folded[at], count, &out.folds[written], &out.trusted[written]) ==
              due);
        written += due;
        CHECK(stream.held() <= OnePathStream<T>::kLatency);
    }
    CHECK(written + stream.flush(&out.folds[written], &out.trusted[written]) == folded.size());
    return out;
}

template <class T>
std::vector<T> with_a_gap(std::vector<T> folded) {
    std::fill_n(&folded[4000], 50, std::numeric_limits<T>::quiet_NaN());
    return folded;
}

TEST(TheStreamIgnoresChunking) {
    const auto record = test::loud<T>(10'000, 0.03);
    const auto folded = with_a_gap(record.folded);
    const auto whole = through_stream(folded, folded.size(), kernels),
               pieces = through_stream(folded, 37, kernels);
    CHECK(whole.silent_slips(record) == 0 && whole.untrusted() < 100);
    CHECK(whole.folds == pieces.folds && whole.trusted == pieces.trusted);
}

TEST(OnePathLocksAndLocksAgain) {
    const auto record = test::loud<T>(10'001);
    const auto folded = with_a_gap(record.folded);
    const OnePathSettings settings{1, 4, 0.01, 20, 32};
    const auto whole = through_one_path(folded, folded.size(), settings, kernels),
               pieces = through_one_path(folded, 5, settings, kernels);
    CHECK(whole.silent_slips(record) == 0 && whole.untrusted() < 2500 && whole.trusted[4020] == 0);
    CHECK(whole.folds == pieces.folds && whole.trusted == pieces.trusted);
}

TEST(OnePathTrustsNoFalseLockOnATone) {
    for (const double period : {4.0, 6.0, 10.991, 11.76, 12.0, 12.5, 13.055, 17.3, 48.0}) {
        for (const double peak : {2.5, 13.2, 29.3}) {
            const test::Record<T> tone(3000, 0.015, [=](double n) {
                return peak * std::sin(2 * test::kPi * n / period + 1);
            });
            const OnePathSettings settings{1, 0.42 * period, 0.015, peak, 32};
            const auto result = through_one_path(tone.folded, 64, settings, kernels);
            CHECK(result.silent_slips(tone) == 0);
            // The louder ones are mostly too fast for a cold start.
            if (period > 12 && peak < 3) CHECK(result.untrusted() < 1500);
        }
    }
}

TEST(OnePathSurvivesHugeJumpsDuringAColdStart) {
    std::vector<T> folded(2000, T(0.25));
    for (std::size_t n = 1; n < 40; n += 3) folded[n] = T(1e23);
    const auto result = through_one_path(folded, 64, {1, 4, 0.01, 20, 32}, kernels);
    CHECK(result.trusted[10] == 0 && result.trusted.back() == 1 && std::abs(result.folds[10]) < 2);
}

TEST(OnePathTrustsNeitherNoiseNorAPattern) {
    test::Random random(0);
    const test::Record<T> noise(5000, 0, [&](double /*n*/) { return random.uniform(); });
    CHECK(through_one_path(noise.folded, 64, {1, 4, 0.01, 20, 32}, kernels).untrusted() == 5000);
    // Told an oversampling of 2, it can start on a pattern of period 6 or 4.
    const auto record = test::loud<T>(20'000, 0.001);
    const auto result = through_one_path(record.folded, 64, {1, 2, 0.001, 20, 32}, kernels);
    CHECK(result.silent_slips(record) == 0 && result.untrusted() < 1000);
}

}  // namespace
