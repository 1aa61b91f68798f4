// `unwrap` and its parts, against the C library's trigonometry and phases that are known.
#include <cmath>
#include <limits>
#include <vector>

#include "harness.hpp"
#include "records.hpp"
#include "unmod/unfold.hpp"
#include "unmod/unwrap.hpp"

namespace {

using namespace unmod;

/// The turns by which `unwrap` slips along a record, whose period is 2.
template <class T>
long slips(const test::Record<T>& record, const Knowledge<T>& knowledge,
           const Kernels<T>& kernels) {
    const std::size_t length = record.folded.size();
    test::Memory memory(unwrap_workspace_bytes<T>(length));
    std::vector<T> out(length);
    CHECK(unwrap({2}, record.folded.data(), knowledge, 1, length, out.data(), memory.workspace(),
                 kernels) == Status::ok);
    long total = 0, before = 0;
    for (std::size_t n = 0; n < length; ++n) {
        if (std::isnan(out[n])) continue;
        const long error = std::lround((out[n] - record.folded[n]) / 2) - record.folds[n];
        total += n > 0 ? std::abs(error - before) : 0;
        before = error;
    }
    return total;
}

TEST(PhasorsAndTheirAngles) {
    constexpr std::size_t size = 20 * detail::kPhaseLanes;
    float phases[size], reference[size], amplitudes[size], real[size], imag[size], angles[size];
    test::Random random(0);
    for (std::size_t n = 0; n < size; ++n) {
        phases[n] = static_cast<float>(random.uniform() / 2);
        reference[n] = static_cast<float>(40 * random.uniform());
        amplitudes[n] = static_cast<float>(2 + random.uniform());
    }
    kernels.phases.phasors(phases, reference, amplitudes, size, real, imag);
    kernels.phases.angles(real, imag, size, angles);
    for (std::size_t n = 0; n < size; ++n) {
        const auto turn = static_cast<float>(2 * test::kPi);
        const float angle = turn * detail::wrap(phases[n] - reference[n]);
        CHECK(std::abs(real[n] / amplitudes[n] - std::cos(angle)) < 0.001F);
        CHECK(std::abs(imag[n] / amplitudes[n] - std::sin(angle)) < 0.001F);
        CHECK(std::abs(detail::wrap(angles[n] - std::atan2(imag[n], real[n]) / turn)) < 0.0003F);
    }
}

TEST(UnwrapFollowsWhatNumpyCannot) {
    CHECK(slips(test::loud<T>(5000), {}, kernels) == 0);
    CHECK(slips(test::Record<T>(2500, 0.15, [](double n) { return 0.8 * n; }), {}, kernels) == 0);
    test::Record<T> gapped(300, 0.01, [](double n) { return 0.3 * n; });
    std::fill_n(gapped.folded.begin() + 100, 50, std::numeric_limits<T>::quiet_NaN());
    CHECK(slips(gapped, {}, kernels) == 0);
}

TEST(WeightsAndSlopesAreHeeded) {
    const test::Record<T> counter(400, 0, [](double n) { return n + 0.9 * std::sin(n * n) / 2; });
    CHECK(slips(counter, {nullptr, {0}}, kernels) == 0);
    CHECK(slips(counter, {}, kernels) > 100);

    auto record = test::loud<T>(3000);
    std::vector<T> weights(3000, 1);
    for (std::size_t n = 150; n < 2900; n += 41) {
        record.folded[n] = T(0.9);
        weights[n] = T(1e-3);
    }
    test::Result<T> out(3000);
    test::Memory memory(informed_workspace_bytes<T>({1}, 3000));
    UnfoldReport report;
    CHECK(unfold_with_knowledge({1}, record.folded.data(), {weights.data()}, {}, 3000,
                                out.signal.data(), out.folds.data(), out.trusted.data(), report,
                                memory.workspace(), kernels) == Status::ok);
    CHECK(out.silent_slips(record) == 0 && out.untrusted() < 150);
}

TEST(UnwrapRefusesMisuse) {
    const T values[2] = {0, 1}, weights[2] = {1, -1};
    T out[2];
    test::Memory memory(unwrap_workspace_bytes<T>(2));
    const auto call = [&](UnwrapSettings settings, Knowledge<T> knowledge, std::size_t length = 2) {
        return unwrap(settings, values, knowledge, 1, length, out, memory.workspace(), kernels);
    };
    CHECK(call({0}, {}) == Status::bad_period);
    CHECK(call({}, {weights}) == Status::bad_weights);
    CHECK(call({}, {nullptr, {1, 0}}) == Status::bad_slope);
    CHECK(call({2, 1.5}, {nullptr, {0}}) == Status::bad_slope);
    CHECK(call({}, {}, 100'000) == Status::workspace_too_small);
}

}  // namespace
