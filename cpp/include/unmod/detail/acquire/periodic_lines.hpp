// The spectral lines that a pattern of period q would add to a stretch: those at exactly k / q.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>

#include "unmod/detail/judge/description_length.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// A predictor can absorb a pattern as long as itself.
inline constexpr std::size_t kLongestPeriod = kTaps;

/// The Hann-windowed DFT of the differences at each k / q, scaled so that adding a pattern g to the
/// increments adds the mean of g[n] exp(-2 pi i k n / q), and the continuum around each.
class PeriodicLines {
  public:
    using Complex = std::complex<double>;

    /// Periods that a stretch must span, for bins to lie between the lines.
    static constexpr std::size_t kFewestCycles = 8;

    /// Of the differences into [from, to). Phase 0 is at `from`.
    template <class T>
    PeriodicLines(const Track<T>& track, Index from, Index to, std::size_t period,
                  const DoubleKernels& kernels) noexcept
        : kernels_(kernels), period_(period) {
        to -= (to - from) % to_index(period);  // lines then fall on bins, and leak into no other
        Sums sums = {};
        accumulate(track, from, to, sums);
        const Complex step = std::polar(1.0, -2 * kPi / static_cast<double>(period));
        turns_[0] = 1;
        for (std::size_t j = 1; j < period; ++j) turns_[j] = turns_[j - 1] * step;
        for (std::size_t k = 0; k < count(); ++k) measure(k, sums, to_size(to - from));
    }

    [[nodiscard]] std::size_t period() const noexcept { return period_; }
    [[nodiscard]] std::size_t count() const noexcept { return period_ / 2 + 1; }
    [[nodiscard]] Complex value(std::size_t k) const noexcept { return values_[k]; }
    [[nodiscard]] const LineCode& code(std::size_t k) const noexcept { return codes_[k]; }
    /// exp(-2 pi i j / q).
    [[nodiscard]] Complex turn(std::size_t j) const noexcept { return turns_[j % period_]; }
    /// How far the slope strays from its mean, `value(0)`.
    [[nodiscard]] double slope_wander() const noexcept { return slope_wander_; }

    /// The line at k once `pattern` is added.
    [[nodiscard]] Complex with(const double* pattern, std::size_t k) const noexcept {
        Complex sum = 0;
        for (std::size_t j = 0, at = 0; j < period_; ++j, at += at + k < period_ ? k : k - period_)
            sum += pattern[j] * turns_[at];
        return values_[k] + sum / static_cast<double>(period_);
    }

  private:
    /// Bins 0 to 7 from a line. Those from 2 on are, once windowed, blind to the line itself.
    static constexpr std::size_t kBins = Phasors::kCount;

    static constexpr int kReach = kBins - 1;
    static constexpr double kNeighbours = 2 * kReach;

    /// For each phase, the differences times the cosine of each bin's offset, and then the sine.
    using Sums = double[kLongestPeriod][2 * kBins];

    template <class T>
    void accumulate(const Track<T>& track, Index from, Index to, Sums& sums) const noexcept {
        constexpr Index block = 256;
        Phasors phasors;
        const Complex step = std::polar(1.0, 2 * kPi / static_cast<double>(to - from));
        Complex turn = 1;
        for (std::size_t j = 0; j < kBins; ++j, turn *= step) {
            phasors.cosine[j] = 1;
            phasors.sine[j] = 0;
            phasors.turn_cosine[j] = turn.real();
            phasors.turn_sine[j] = turn.imag();
        }
        for (Index at = from; at < to; at += block) {
            double differences[block];
            const Index count = std::min(block, to - at);
            track.read_differences(at, count, differences);
            kernels_.demodulate(differences, to_size(count), to_size(at - from) % period_, period_,
                                phasors, sums);
        }
    }

    void measure(std::size_t k, const Sums& sums, std::size_t length) noexcept {
        Complex storage[2 * kBins - 1];
        Complex* const bins = storage + kBins - 1;
        double real[4 * kBins];
        const double* const imaginary = real + 2 * kBins;
        kernels_.transform_rows(sums, period_, k, reinterpret_cast<const double*>(turns_), real);
        for (std::size_t j = 0; j < kBins; ++j) {
            const Complex even(real[j], imaginary[j]), odd(imaginary[kBins + j], -real[kBins + j]);
            *(bins + j) = even + odd;
            *(bins - j) = even - odd;
        }
        const auto size = static_cast<double>(length), inverse = 1 / size;
        const auto hann = [&](const Complex* at) {
            return (at[0] - (at[-1] + at[1]) / 2.0) * inverse;
        };
        // Near 0, a bounded signal's differences fall off with the frequency. The window's own
        // width leaves a third of one bin's share in the line.
        const auto power = [&](std::size_t j) {
            const double mean = (std::norm(hann(bins + j)) + std::norm(hann(bins - j))) / 2;
            return k == 0 ? mean / static_cast<double>(3 * j * j) : mean;
        };
        const std::size_t furthest = std::min(kBins - 2, length / period_ - 3);
        double far = 0;
        for (std::size_t j = 3; j <= furthest; ++j)
            far += power(j) / static_cast<double>(furthest - 2);
        constexpr double peak_ratio =
            10;  // a tone's skirt falls by more than this, and noise by less
        const double near = power(2), floor = kLeastVariance / size;
        values_[k] = hann(bins);
        codes_[k] = {std::max(near, far) + floor, static_cast<double>(furthest),
                     k == 0 ? 0 : 4 / std::norm(1.0 - turn(k)), k == 0 || 2 * k == period_,
                     k > 0 && near > peak_ratio * far + floor};
        if (k == 0) {
            slope_wander_ = std::abs(hann(bins + 2));
            // A slope that climbs from end to end belongs to no bounded signal, and has no mean.
            codes_[0].continuum = std::max(codes_[0].continuum, square(bins[1].imag() / size) / 2);
            return;
        }
        // Where nothing leaks in, no window is the better one: it has a third less noise.
        for (Complex& bin : storage) bin *= inverse;
        const auto mean_power = [&](int reach) {
            double sum = 0;
            for (int j = 1; j <= reach; ++j) sum += std::norm(bins[j]) + std::norm(bins[-j]);
            return floor + sum / (2 * reach);
        };
        // Neither ratio is met by chance more than a few times in a hundred.
        const double bare = mean_power(kReach);
        const bool leaks = bare > 3 * codes_[k].continuum, narrow = mean_power(2) > 2 * bare;
        if (!leaks && !narrow && !codes_[k].expected) use(k, *bins, bare);
        if (2 * near > far) remove_close_tone(k, bins, floor);
    }

    void use(std::size_t k, Complex value, double continuum) noexcept {
        values_[k] = value;
        codes_[k] = {continuum, kNeighbours, codes_[k].gain, codes_[k].real};
    }

    /// A tone e bins from the line covers it with its skirt, which is c / (e - j) at bin j. Over a
    /// level background, j X[j] = e X[j] + a + b j. Fitted to the neighbours, that gives X[0] = -a
    /// / e.
    void remove_close_tone(std::size_t k, const Complex* bins, double floor) noexcept {
        constexpr double spread = kReach * (kReach + 1) * (2 * kReach + 1) / 3.0;  // the sum of j^2
        constexpr double least_gain = 10;  // in continuum; three parameters never gain that by luck
        Complex moments[3];                // the sums of X, j X and j^2 X
        for (int j = -kReach; j <= kReach; ++j) {
            const double place = j;
            moments[0] += j == 0 ? 0 : bins[j];
            moments[1] += place * bins[j];
            moments[2] += place * place * bins[j];
        }
        Complex cross = 0;
        double power = floor, energy = 0;
        for (int j = -kReach; j <= kReach; j += j == -1 ? 2 : 1) {
            const double place = j;
            const Complex u = bins[j] - moments[0] / kNeighbours - moments[1] * place / spread;
            const Complex v =
                place * bins[j] - moments[1] / kNeighbours - moments[2] * place / spread;
            cross += std::conj(u) * v;
            power += std::norm(u);
            energy += std::norm(v);
        }
        const Complex offset = cross / power, a = (moments[1] - offset * moments[0]) / kNeighbours;
        // The misfit is the noise times j - e. To the line's own noise comes that of the estimate.
        const double misfit = std::max(energy - std::norm(cross) / power, 0.0) / (kNeighbours - 3);
        const double continuum = floor + misfit / (spread / kNeighbours + std::norm(offset)) +
                                 misfit / std::norm(offset) / 2;
        if (least_gain * continuum < codes_[k].continuum)
            use(k, *bins + a * std::conj(offset) / std::norm(offset), continuum);
    }

    const DoubleKernels& kernels_;
    std::size_t period_;
    Complex turns_[kLongestPeriod], values_[kLongestPeriod / 2 + 1];
    LineCode codes_[kLongestPeriod / 2 + 1];
    double slope_wander_ = 0;
};

}  // namespace unmod::detail
