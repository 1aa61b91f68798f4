// The numerical parts, each against its definition.
#include <algorithm>
#include <complex>
#include <numeric>

#include "harness.hpp"
#include "records.hpp"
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

TEST(CountsAreSummedAtEveryLength) {
    for (std::size_t length = 1; length < 70; length += 3) {
        std::vector<std::int32_t> increments(length), counts(length);
        std::vector<T> samples(length, T(0.25)), signal(length);
        test::Random random(length);
        for (auto& increment : increments)
            increment = static_cast<std::int32_t>(5 * random.uniform());
        const BlockSummary summary = kernels.words.summarise(increments.data(), length);
        const std::int32_t last = kernels.words.accumulate(
            increments.data(), samples.data(), length, 3, 2, counts.data(), signal.data());
        std::int32_t count = 0, area = 0;
        for (std::size_t n = 0; n < length; ++n) {
            area += count += increments[n];
            CHECK(counts[n] == count + 3 && signal[n] == T(0.25) + static_cast<T>(2 * counts[n]));
        }
        CHECK(last == count + 3 && summary.rise == count && summary.area == area);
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
    CHECK(unmod::lowpass(8, signal.data(), length, filtered.data(), memory.workspace(), kernels) ==
          unmod::Status::ok);
    for (std::size_t n = 20; n < length - 20; ++n)
        CHECK(std::abs(static_cast<double>(filtered[n]) - kept(n)) < 0.005);
}

}  // namespace
