// Folded records whose true counts are known, and exact-size buffers for a sanitizer to guard.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "unmod/context.hpp"

namespace test {

inline constexpr double kPi = 3.14159265358979323846;

/// The same numbers with every standard library.
class Random {
  public:
    explicit Random(std::uint64_t seed) : state_(seed * 2654435761U + 1) {}

    /// In [-1, 1).
    double uniform() {
        state_ = state_ * 6364136223846793005U + 1442695040888963407U;
        return static_cast<double>(state_ >> 11) / 0x1p52 - 1;
    }
    /// Nearly Gaussian, of deviation 1.
    double normal() { return uniform() + uniform() + uniform(); }

  private:
    std::uint64_t state_;
};

/// Folded at a threshold of 1.
template <class T>
struct Record {
    std::vector<T> folded;
    std::vector<std::int32_t> folds;

    template <class Signal>
    Record(std::size_t length, double noise, Signal signal) : folded(length), folds(length) {
        Random random(length);
        for (std::size_t n = 0; n < length; ++n) {
            const double value = signal(static_cast<double>(n)) + noise * random.normal();
            folds[n] = static_cast<std::int32_t>(std::lround(value / 2));
            folded[n] = static_cast<T>(value - 2 * folds[n]);
        }
    }
};

/// Sincs at an oversampling of 6, spread over `width` samples around the middle.
template <class T>
Record<T> burst(std::size_t length, double width, double noise = 0.02) {
    return Record<T>(length, noise, [=](double n) {
        double sum = 0;
        for (int k = -2; k <= 2; ++k) {
            const double angle =
                kPi * (n - static_cast<double>(length) / 2 - width * k / 4 + 0.3) / 6;
            sum += (k % 2 == 0 ? 9 : -6) * std::sin(angle) / angle;
        }
        return sum;
    });
}

/// Twenty-four tones up to an oversampling of 4: never quiet, and with a peak near 20.
template <class T>
Record<T> loud(std::size_t length, double noise = 0.01) {
    return Record<T>(length, noise, [](double n) {
        double sum = 0;
        for (int k = 1; k <= 24; ++k)
            sum += 1.5 * std::sin((0.0317 * k + 0.004 * std::sin(k)) * n + k * k);
        return sum;
    });
}

/// Exactly `bytes`, starting at an odd address, and filled with rubbish.
class Memory {
  public:
    explicit Memory(std::size_t bytes) : bytes_(bytes + 1, 0xA5) {}
    unmod::Workspace workspace() { return {bytes_.data() + 1, bytes_.size() - 1}; }

  private:
    std::vector<unsigned char> bytes_;
};

template <class T>
struct Result {
    std::vector<T> signal;
    std::vector<std::int32_t> folds;
    std::vector<std::uint8_t> trusted;

    explicit Result(std::size_t length)
        : signal(length), folds(length, -7), trusted(length, 0xA5) {}

    /// Places where the error changes between two trusted neighbours.
    [[nodiscard]] std::size_t silent_slips(const Record<T>& truth) const {
        std::size_t slips = 0;
        for (std::size_t n = 1; n < folds.size(); ++n) {
            const bool moved = folds[n] - truth.folds[n] != folds[n - 1] - truth.folds[n - 1];
            slips += moved && trusted[n] == 1 && trusted[n - 1] == 1 ? 1U : 0U;
        }
        return slips;
    }
    [[nodiscard]] std::size_t untrusted() const {
        std::size_t count = 0;
        for (const std::uint8_t flag : trusted) count += flag == 1 ? 0U : 1U;
        return count;
    }
};

}  // namespace test
