// The spectral lines that a pattern of period q would add to a stretch: those at exactly k / q.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>

#include "unmod/detail/model/burg.hpp"
#include "unmod/detail/track.hpp"

namespace unmod::detail {

/// A predictor can absorb a pattern as long as itself.
inline constexpr std::size_t kLongestPeriod = kTaps;

/// The code for a spectral line at a known frequency, above a continuum. Answers that differ by a
/// periodic pattern differ only in such lines, so the rest of their lengths cancels.
struct LineCode {
    double continuum = 0;  ///< the mean power in the bins around it
    double freedom = 1;    ///< how many independent bins that is
    double gain = 1;       ///< from power in the differences to the signal's squared amplitude
    bool real = false;     ///< at 0 or at the Nyquist frequency, it has no phase

    [[nodiscard]] bool stands_out(double power) const noexcept {
        return power > tuning::kProminentLine * continuum;
    }

    [[nodiscard]] double length(double power) const noexcept {
        const double ratio = power / continuum;
        // The continuum is measured on few bins, so noise above it follows Student's t.
        const double as_noise = (freedom + 1) * std::log1p(ratio / freedom);
        const double as_line =
            std::log1p(ratio) + 2 * std::log1p(gain * power / square(tuning::kUsualAmplitude));
        const double weight = real ? 0.5 : 1;
        return std::min(weight * as_noise, weight * as_line + tuning::kClearLead);
    }
};

/// The Hann-windowed DFT of the differences at each k / q, scaled so that adding a pattern g to the
/// increments adds the mean of g[n] exp(-2 pi i k n / q), and the continuum around each.
class PeriodicLines {
  public:
    using Complex = std::complex<double>;

    /// Periods that a stretch must span, for bins to lie between the lines.
    static constexpr std::size_t kFewestCycles = 8;

    /// Of the differences into [from, to). Phase 0 is at `from`. It measures only the lines that no
    /// shorter period has, until it is told to `complete` them.
    template <class T>
    PeriodicLines(const Track<T>& track, Index from, Index to, std::size_t period) noexcept
        : kernels_(track.kernels->doubles), period_(period) {
        to -= (to - from) % to_index(period);  // lines then fall on bins, and leak into no other
        length_ = to_size(to - from);
        accumulate(track, from, to);
        const Complex step = std::polar(1.0, -2 * kPi / static_cast<double>(period));
        turns_[0] = 1;
        for (std::size_t j = 1; j < period; ++j) turns_[j] = turns_[j - 1] * step;
        for (std::size_t k = 1; k < count(); ++k) {
            if (std::gcd(k, period) > 1) continue;
            measure(k);
            prominent_ += codes_[k].stands_out(std::norm(values_[k])) ? 1U : 0U;
        }
    }

    /// How many of its own lines stand out.
    [[nodiscard]] std::size_t prominent() const noexcept { return prominent_; }

    void complete() noexcept {
        for (std::size_t k = 0; k < count(); ++k) {
            if (k == 0 || std::gcd(k, period_) > 1) measure(k);
        }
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

    template <class T>
    void accumulate(const Track<T>& track, Index from, Index to) noexcept {
        constexpr Index block = 256;
        std::fill_n(&sums_[0][0], period_ * 2 * kBins, 0.0);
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
                                phasors, sums_);
        }
    }

    /// Sums over the bins X[j] beside a line.
    struct Moments {
        Complex values[3];      ///< of X, j X and j^2 X
        double powers[3] = {};  ///< the same, of |X|^2
        double nearest = 0;     ///< of |X|^2 in the four nearest

        explicit Moments(const Complex* bins) noexcept {
            for (int j = 1; j <= kReach; ++j) {
                const double place = j, above = std::norm(bins[j]), below = std::norm(bins[-j]);
                values[0] += bins[j] + bins[-j];
                values[1] += place * (bins[j] - bins[-j]);
                values[2] += place * place * (bins[j] + bins[-j]);
                powers[0] += above + below;
                powers[1] += place * (above - below);
                powers[2] += place * place * (above + below);
                if (j == 2) nearest = powers[0];
            }
        }
    };

    void measure(std::size_t k) noexcept {
        Complex storage[2 * kBins - 1];
        Complex* const bins = storage + kBins - 1;
        double real[4 * kBins];
        const double* const imaginary = real + 2 * kBins;
        kernels_.transform_rows(sums_, period_, k, reinterpret_cast<const double*>(turns_), real);
        const auto size = static_cast<double>(length_), inverse = 1 / size;
        for (std::size_t j = 0; j < kBins; ++j) {
            const Complex even(real[j], imaginary[j]), odd(imaginary[kBins + j], -real[kBins + j]);
            *(bins + j) = (even + odd) * inverse;
            *(bins - j) = (even - odd) * inverse;
        }
        const auto hann = [&](const Complex* at) { return at[0] - (at[-1] + at[1]) / 2.0; };
        // Near 0, a bounded signal's differences fall off with the frequency. The window's own
        // width leaves a third of one bin's share in the line.
        const auto power = [&](std::size_t j) {
            const double mean = (std::norm(hann(bins + j)) + std::norm(hann(bins - j))) / 2;
            return k == 0 ? mean / static_cast<double>(3 * j * j) : mean;
        };
        const std::size_t furthest = std::min(kBins - 2, length_ / period_ - 3);
        double outer = 0;
        for (std::size_t j = 3; j <= furthest; ++j) outer += power(j);
        outer /= static_cast<double>(furthest - 2);

        const double inner = power(2), floor = kLeastVariance / size;
        values_[k] = hann(bins);
        codes_[k] = {std::max(inner, outer) + floor, static_cast<double>(furthest),
                     k == 0 ? 0 : 4 / std::norm(1.0 - turn(k)), k == 0 || 2 * k == period_};
        if (k == 0) {
            slope_wander_ = std::abs(hann(bins + 2));

            return;
        }
        // Where nothing leaks in, no window is the better one: it has a third less noise.
        const Moments moments(bins);
        // Neither ratio is met by chance more than a few times in a hundred.
        const double bare = floor + moments.powers[0] / kNeighbours;
        const bool leaks = bare > 3 * codes_[k].continuum,
                   narrow = floor + moments.nearest / 4 > 2 * bare;
        if (!leaks && !narrow) use(k, *bins, bare);
        if (2 * inner > outer) remove_close_tone(k, *bins, moments, floor);
    }

    void use(std::size_t k, Complex value, double continuum) noexcept {
        values_[k] = value;
        codes_[k] = {continuum, kNeighbours, codes_[k].gain, codes_[k].real};
    }

    /// A tone e bins from the line covers it with its skirt, which is c / (e - j) at bin j. Over a
    /// level background, j X[j] = e X[j] + a + b j. Fitted to the neighbours, that gives X[0] = -a
    /// / e.
    void remove_close_tone(std::size_t k, Complex line, const Moments& moments,
                           double floor) noexcept {
        constexpr double spread = kReach * (kReach + 1) * (2 * kReach + 1) / 3.0;  // the sum of j^2

        // The products of X and j X, less their parts along 1 and j.
        const auto& [m0, m1, m2] = moments.values;
        const Complex cross = moments.powers[1] - std::conj(m0) * m1 * (1 / kNeighbours) -
                              std::conj(m1) * m2 * (1 / spread);
        const double power =
            floor + std::max(0.0, moments.powers[0] - std::norm(m0) * (1 / kNeighbours) -
                                      std::norm(m1) * (1 / spread));
        const double energy =
            moments.powers[2] - std::norm(m1) * (1 / kNeighbours) - std::norm(m2) * (1 / spread);
        const Complex offset = cross / power, a = (m1 - offset * m0) * (1 / kNeighbours);
        // The misfit is the noise times j - e. To the line's own noise comes that of the estimate.
        const double misfit = std::max(energy - std::norm(cross) / power, 0.0) / (kNeighbours - 3);
        const double continuum = floor + misfit / (spread / kNeighbours + std::norm(offset)) +
                                 misfit / std::norm(offset) / 2;
        if (tuning::kCloseToneGain * continuum < codes_[k].continuum)
            use(k, line + a * std::conj(offset) / std::norm(offset), continuum);
    }

    const DoubleKernels& kernels_;
    std::size_t period_, length_, prominent_ = 0;
    /// For each phase, the differences times the cosine of each bin's offset, and then the sine.
    alignas(64) double sums_[kLongestPeriod][2 * kBins];
    Complex turns_[kLongestPeriod], values_[kLongestPeriod / 2 + 1];
    LineCode codes_[kLongestPeriod / 2 + 1];
    double slope_wander_ = 0;
};

}  // namespace unmod::detail
