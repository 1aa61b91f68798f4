// Folds two tones to a twentieth of their range, recovers them, and fails if that went wrong.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <vector>

#include <unmod/unmod.hpp>

int main() {
    constexpr std::size_t length = 4000;
    unmod::UnfoldSettings settings;
    settings.threshold = 0.05;

    std::vector<double> truth(length), folded(length), signal(length);
    for (std::size_t n = 0; n < length; ++n) {
        const auto time = static_cast<double>(n);
        truth[n] = 0.6 * std::sin(0.21 * time) + 0.4 * std::cos(0.34 * time);
        folded[n] = unmod::fold(truth[n], settings.threshold);
    }

    std::vector<std::int32_t> folds(length);
    std::vector<std::uint8_t> trusted(length);
    std::vector<unsigned char> memory(unmod::unfold_workspace_bytes<double>(settings, length));
    unmod::UnfoldReport report;
    const unmod::Status status =
        unmod::unfold(settings, folded.data(), length, signal.data(), folds.data(), trusted.data(),
                      report, {memory.data(), memory.size()}, unmod::best_kernels<double>());
    if (status != unmod::Status::ok) {
        std::printf("%s\n", unmod::describe(status));
        return 1;
    }

    double worst = 0;
    for (std::size_t n = 0; n < length; ++n)
        worst = std::max(worst, std::abs(signal[n] - truth[n]));
    std::printf("unmod %s: %s; the largest error is %g\n", UNMOD_VERSION,
                unmod::describe(report.outcome), worst);
    return report.outcome == unmod::Outcome::recovered && worst < 1e-9 ? 0 : 1;
}
