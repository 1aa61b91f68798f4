// The numerical parts, each against its definition.
#include <algorithm>
#include <complex>
#include <numeric>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/detail/increments.hpp"
#include "unmod/detail/model/burg.hpp"
#include "unmod/lowpass.hpp"

namespace {

using namespace unmod::detail;

template <class T>
constexpr double kTolerance = sizeof(T) == 4 ? 2e-4 : 1e-10;

TEST(FftEqualsTheSum) {
    for (std::size_t size = 2; size <= 1024; size *= 2) {
        std::vector<T> table(RealFft<T>::table_length(size)), work(RealFft<T>::work_length(size));
        std::vector<T> signal(size), spectrum(size + 2), back(size);
        test::Random random(size);
        for (T& value : signal) value = static_cast<T>(random.uniform());
        const RealFft<T> fft(size, table.data(), kernels);
        fft.forward(signal.data(), spectrum.data(), work.data());
        fft.inverse(spectrum.data(), back.data(), work.data());
        double worst = 0;
        for (std::size_t k = 0; k <= size / 2; k += 1 + size / 128) {
            std::complex<double> sum(static_cast<double>(-spectrum[2 * k]),
                                     static_cast<double>(-spectrum[2 * k + 1]));
            for (std::size_t n = 0; n < size; ++n) {
                sum += static_cast<double>(signal[n]) *
                       std::polar(1.0, -2 * kPi * static_cast<double>(k * n % size) /
                                           static_cast<double>(size));
            }
            worst = std::max(worst, std::abs(sum));
        }
        for (std::size_t n = 0; n < size; ++n)
            worst = std::max(worst, static_cast<double>(std::abs(back[n] - signal[n])));
        CHECK(worst < kTolerance<T>);
    }
}

template <class T, class Count>
void check_counts(const CountKernels<T, Count>& kernels) {
    for (std::size_t length = 1; length <= Increments::kBlock; length += 1 + length / 8) {
        std::vector<Count> increments(length);
        std::vector<std::int32_t> counts(length);
        std::vector<T> samples(length + 1), signal(length), slopes(length);
        test::Random random(length);
        for (Count& increment : increments) increment = static_cast<Count>(127 * random.uniform());
        for (T& sample : samples) sample = static_cast<T>(std::round(8 * random.uniform()) / 8);
        const BlockSummary summary = kernels.summarise(increments.data(), length);
        const std::int32_t last = kernels.accumulate(increments.data(), &samples[1], length, 3, 2,
                                                     counts.data(), signal.data());
        kernels.differentiate(increments.data(), &samples[1], length, T(0.5), slopes.data());
        std::int32_t count = 0, area = 0;
        for (std::size_t n = 0; n < length; ++n) {
            area += count += increments[n];
            CHECK(counts[n] == count + 3 &&
                  signal[n] == samples[n + 1] + static_cast<T>(2 * counts[n]));
            CHECK(2 * slopes[n] == signal[n] - (n == 0 ? samples[0] + 6 : signal[n - 1]));
        }
        CHECK(last == count + 3 && summary.rise == count && summary.area == area);
    }
}

TEST(CountsAreSummedAtEveryLength) {
    check_counts(kernels.words);
    check_counts(kernels.bytes);
}

TEST(IncrementsOfAnySizeReadBack) {
    constexpr std::int32_t sizes[] = {0, 127, -127, 128, -128, -129, 1 << 22};
    constexpr std::int64_t length = 41;
    for (const std::int32_t first : sizes) {
        for (const std::int32_t second : sizes) {
            std::vector<std::int32_t> values(length, -1), words(length, 99);
            std::vector<std::int8_t> bytes(length, kEscape);
            const Increments increments{words.data(), bytes.data()};
            values[17] = first;
            increments.write(values.data(), length, kernels);
            increments.set(40, values[40] = second);
            for (std::int64_t n = 0; n < length; ++n) CHECK(increments[n] == *(values.begin() + n));
            const auto rise = [](const auto& own, const auto* steps) {
                return own.summarise(steps, length).rise;
            };
            CHECK(increments.visit(length, kernels, rise) == first + second - (length - 2));
        }
    }
}

TEST(ASlopeThatChangesSlowlyIsUnfolded) {
    for (std::size_t length = 1; length < 70; ++length) {
        std::vector<T> truth(length + 1, 40), jumps(length), values(length + 1, 40);
        test::Random random(length);
        for (std::size_t n = 0; n < length; ++n) {
            truth[n + 1] = truth[n] + static_cast<T>(std::round(7 * random.uniform()) / 16);
            jumps[n] = truth[n + 1] - static_cast<T>(std::round(40 + 9 * random.uniform()));
        }
        kernels.hold_slope(jumps.data(), length, &values[1]);
        CHECK(values == truth);
    }
}

TEST(FramesBecomeRows) {
    for (std::size_t channels = 1; channels < 36; channels += 1 + channels / 8) {
        for (const std::size_t count : {1U, 3U, 8U, 37U}) {
            std::vector<T> frames(count * channels), rows(count * channels);
            std::iota(frames.begin(), frames.end(), T(1));
            kernels.deinterleave(frames.data(), channels, count, rows.data(), count);
            for (std::size_t i = 0; i < frames.size(); ++i)
                CHECK(rows[i % channels * count + i / channels] == frames[i]);
        }
    }
}

TEST(FilteringEqualsTheSumAtEveryLength) {
    test::Random random(0);
    for (std::size_t count = 1; count < 40; count += 3) {
        for (std::size_t length = 1; length < 150; length += 7) {
            std::vector<T> taps(count), signal(length + count - 1), out(length);
            for (T& value : taps) value = static_cast<T>(random.uniform());
            for (T& value : signal) value = static_cast<T>(random.uniform());
            kernels.correlate(taps.data(), count, signal.data(), length, out.data());
            for (std::size_t n = 0; n < length; ++n) {
                const T sum = std::inner_product(taps.begin(), taps.end(), &signal[n], T(0));
                CHECK(static_cast<double>(std::abs(out[n] - sum)) < kTolerance<T>);
            }
        }
    }
}

TEST(BurgEqualsTheTextbookLattice) {
    std::vector<double> forward(300);
    test::Random random(0);
    for (std::size_t n = 2; n < forward.size(); ++n)
        forward[n] = 1.5 * forward[n - 1] - 0.7 * forward[n - 2] + random.normal();
    const Model model = Burg<T>::fit({forward.data(), forward.size()}, 12, kernels);
    CHECK(model.order == 12);
    std::vector<double> backward = forward;
    for (std::size_t m = 1; m <= model.order; ++m) {
        double cross = 0, power = 0;
        for (std::size_t n = m; n < forward.size(); ++n) {
            cross += 2 * forward[n] * backward[n - 1];
            power += square(forward[n]) + square(backward[n - 1]);
        }
        CHECK(std::abs(model.reflection[m - 1] - cross / power) < 1e-6);
        for (std::size_t n = forward.size() - 1; n >= m; --n) {
            backward[n] = backward[n - 1] - cross / power * forward[n];
            forward[n] -= cross / power * backward[n - 1];
        }
    }
}

TEST(LowpassKeepsOneToneAndRemovesTheOther) {
    constexpr std::size_t length = 701;
    std::vector<T> signal(length), filtered(length);
    const auto kept = [](std::size_t n) { return std::sin(0.2 * static_cast<double>(n)); };
    for (std::size_t n = 0; n < length; ++n)
        signal[n] = static_cast<T>(kept(n) + 0.05 * std::sin(2.0 * static_cast<double>(n)));
    test::Memory memory(unmod::lowpass_workspace_bytes<T>(length));
    for (const KernelTable<T>* table : {&kernels, &kBasicKernels<T>}) {
        CHECK(unmod::lowpass(8, signal.data(), length, filtered.data(), memory.workspace(),
                             *table) == unmod::Status::ok);
        for (std::size_t n = 20; n < length - 20; ++n)
            CHECK(std::abs(static_cast<double>(filtered[n]) - kept(n)) < 0.005);
    }
}

}  // namespace
