// A libFuzzer target for every entry point of the core.
//
// Random bytes are only noise, and never get past a cold start. So an input is a short program: it
// picks the settings, then builds a record from tones, ramps, gaps, spikes and raw bit patterns.
//
// To run it, or `unmod_fuzz_integer`, for longer than the checks do:
//
//     flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
//     CC=clang CXX=clang++ cmake -S . -B build -DUNMOD_FUZZERS=ON -DCMAKE_CXX_FLAGS="$flags"
//     cmake --build build
//     build/cpp/tests/unmod_fuzz -max_len=100 -len_control=0 -max_total_time=600
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <limits>

#include "records.hpp"
#include "unmod/unmod.hpp"

namespace {

using namespace unmod;

void require(bool holds) {
    if (!holds) std::abort();
}

/// Mostly a sensible value, and now and then any at all.
double setting(FuzzedDataProvider& input, double low, double high) {
    const auto kind = input.ConsumeIntegral<std::uint8_t>();
    if (kind < 240) return low + (high - low) * kind / 240;
    if (kind < 250)
        return std::pow(10.0, input.ConsumeIntegralInRange(-40, 40)) +
               (low > 0 ? 1 : 0) * (kind % 2);
    const auto bits = input.ConsumeIntegral<std::uint64_t>();
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

template <class T>
T narrowed(double value) {
    return std::abs(value) > static_cast<double>(std::numeric_limits<T>::max())
               ? std::numeric_limits<T>::infinity()
               : static_cast<T>(value);
}

template <class T>
std::vector<T> build_record(FuzzedDataProvider& input, double threshold) {
    constexpr std::size_t longest = 14'000;
    std::vector<T> record;
    test::Random random(0);
    while (input.remaining_bytes() > 0 && record.size() < longest) {
        const int kind = input.ConsumeIntegralInRange(0, 5);
        const std::size_t length = 1 + (std::size_t{input.ConsumeIntegral<std::uint8_t>()}
                                        << input.ConsumeIntegralInRange(0, 6)) /
                                           2;
        const double size = setting(input, 0, 30), pace = setting(input, 0, 1),
                     noise = setting(input, 0, 0.2);
        for (std::size_t n = 0; n < (kind == 4 ? 1 : length) && record.size() < longest; ++n) {
            const auto time = static_cast<double>(record.size());
            const double shapes[] = {size * std::sin(pace * time),
                                     size * pace * time,
                                     size * random.uniform(),
                                     std::nan(""),
                                     size,
                                     size};
            const double value = threshold * (shapes[kind] + noise * random.uniform());
            record.push_back(narrowed<T>(kind < 4 ? fold(value, threshold) : value));
        }
    }
    return record;
}

template <class T>
void require_consistent(const test::Result<T>& result, const std::vector<T>& folded) {
    for (std::size_t n = 0; n < folded.size(); ++n) {
        require(result.trusted[n] == 0 || (result.trusted[n] == 1 && std::isfinite(folded[n])));
    }
}

template <class T>
void fuzz_b2r2(B2r2Settings settings, const std::vector<T>& folded, const Kernels<T>& kernels) {
    settings.pgd = {settings.pgd.accelerated, 12, 0.01, 200};
    test::Result<T> out(folded.size());
    test::Memory memory(b2r2_workspace_bytes<T>(settings, folded.size()));
    B2r2Report report;
    if (b2r2(settings, folded.data(), folded.size(), out.folds.data(), out.trusted.data(), report,
             memory.workspace(), kernels) != Status::ok)
        return;
    require_consistent(out, folded);
    require((report.outcome == Outcome::recovered) == (out.untrusted() == 0));
}

template <class T>
void fuzz_unfold(const UnfoldSettings& settings, const std::vector<T>& folded,
                 const Kernels<T>& kernels) {
    test::Result<T> out(folded.size());
    test::Memory memory(unfold_workspace_bytes<T>(settings, folded.size()));
    UnfoldReport report;
    if (unfold(settings, folded.data(), folded.size(), out.signal.data(), out.folds.data(),
               out.trusted.data(), report, memory.workspace(), kernels) != Status::ok)
        return;
    require_consistent(out, folded);
    require((report.outcome == Outcome::recovered) == (out.untrusted() == 0) ||
            report.suggested_threshold > 0);
    require(report.risk >= 0 && report.risk <= 1);
    if (assess(settings.threshold, folded.data(), folded.size(), out.folds.data(),
               out.trusted.data(), report, memory.workspace(), kernels) != Status::ok)
        return;
    require_consistent(out, folded);
    require(report.risk >= 0 && report.risk <= 1);
}

/// Weights and intervals come from the record itself, backwards, so that they are as wild as it is.
template <class T>
void fuzz_knowledge(const UnfoldSettings& settings, bool weighted, Slope slope,
                    const std::vector<T>& folded, const Kernels<T>& kernels) {
    const std::size_t length = folded.size();
    std::vector<T> weights(folded.rbegin(), folded.rend());
    for (T& weight : weights) weight = std::isfinite(weight) ? std::abs(weight) : 0;
    std::vector<double> time(length);
    for (std::size_t n = 1; n < length; ++n)
        time[n] =
            time[n - 1] + (length % 4 == 1 ? (n % 7 == 0 ? 2 : 1)
                                           : 1e-9 + std::min(static_cast<double>(weights[n]), 1e3));
    const Knowledge<T> knowledge{weighted ? weights.data() : nullptr, slope,
                                 length % 2 == 1 ? time.data() : nullptr};
    test::Result<T> out(length);
    test::Memory memory(unwrap_workspace_bytes<T>(length)),
        more((knowledge.time != nullptr ? timed_workspace_bytes<T>
                                        : informed_workspace_bytes<T>)(settings, length));
    if (unwrap({2 * settings.threshold}, folded.data(), knowledge, 1, length, out.signal.data(),
               memory.workspace(), kernels) != Status::ok)
        return;
    for (std::size_t n = 0; n < length; ++n)
        require(!std::isnan(folded[n]) || std::isnan(out.signal[n]));
    UnfoldReport report;
    if (unfold_with_knowledge(settings, folded.data(), knowledge, {}, length, out.signal.data(),
                              out.folds.data(), out.trusted.data(), report, more.workspace(),
                              kernels) == Status::ok)
        require_consistent(out, folded);
}

/// The record is cut into rows, as channels or converters; or its own folds are its marks.
template <class T>
void fuzz_several(const UnfoldSettings& settings, int kind, double ratio, std::vector<T> folded,
                  const Kernels<T>& kernels) {
    folded.resize(std::min<std::size_t>(folded.size(), 1500));
    const std::size_t rows = kind == 0 ? 1 : 3, length = folded.size() / rows;
    test::Result<T> out(folded.size());
    const FuseSettings converters{
        rows,
        {settings.threshold, settings.threshold * ratio, settings.threshold},
        settings.oversampling,
        settings.noise,
        settings.paths};
    test::Memory memory(kind == 0   ? unfold_workspace_bytes<T>(settings, length)
                        : kind == 1 ? fuse_workspace_bytes<T>(converters, length)
                                    : joint_workspace_bytes<T>(settings, rows, length));
    std::vector<std::int8_t> marks(length);
    for (std::size_t n = 1; n < length; ++n)
        marks[n] = std::abs(folded[n] - folded[n - 1]) > 1 ? 1 : 0;
    FuseReport fused;
    UnfoldReport reports[3];
    const auto run = [&](T* signal, std::int32_t* folds, std::uint8_t* trusted) {
        if (kind == 0)
            return unfold_with_marks(settings, folded.data(),
                                     {marks.data(), static_cast<Marks::Kind>(length % 2)}, length,
                                     signal, folds, trusted, *reports, memory.workspace(), kernels);
        if (kind == 1)
            return fuse(converters, folded.data(), length, signal, folds, trusted, fused,
                        memory.workspace(), kernels);
        return unfold_jointly(settings, folded.data(), rows, length, signal, folds, trusted,
                              reports, memory.workspace(), kernels);
    };
    if (run(out.signal.data(), out.folds.data(), out.trusted.data()) != Status::ok) return;
    // One converter may stand in for another, so a fused sample need only be finite itself.
    if (kind == 1) folded = out.signal;
    folded.resize(kind == 1 ? length : rows * length);
    require_consistent(out, folded);
}

template <class T>
void fuzz_stream(const UnfoldSettings& settings, const std::vector<T>& folded,
                 const Kernels<T>& kernels) {
    test::Result<T> out(folded.size());
    test::Memory memory(Stream<T>::workspace_bytes(settings));
    Stream<T> stream;
    if (stream.init(settings, memory.workspace(), kernels) != Status::ok) return;
    const std::size_t due = stream.output_length(folded.size());
    stream.process(folded.data(), folded.size(), out.signal.data(), out.folds.data(),
                   out.trusted.data());
    stream.flush(out.signal.data() + due, out.folds.data() + due, out.trusted.data() + due);
    require_consistent(out, folded);
}

template <class T>
void fuzz_one_path(const OnePathSettings& settings, const std::vector<T>& folded,
                   const Kernels<T>& kernels) {
    test::Result<T> out(folded.size());
    OnePathStream<T> stream(kernels);
    if (stream.init(settings) != Status::ok) return;
    const std::size_t due =
        stream.process(folded.data(), folded.size(), out.folds.data(), out.trusted.data());
    require(due + stream.flush(out.folds.data() + due, out.trusted.data() + due) == folded.size());
    require_consistent(out, folded);
}

template <class T>
void fuzz_estimators(double oversampling, bool threshold, std::vector<T> record,
                     const Kernels<T>& kernels) {
    record.resize(std::min<std::size_t>(record.size(), 700));
    test::Memory memory(threshold ? threshold_workspace_bytes<T>()
                                  : lowpass_workspace_bytes<T>(record.size()));
    if (threshold) {
        ThresholdEstimate estimate;
        estimate_threshold(record.data(), record.size(), oversampling, estimate, memory.workspace(),
                           kernels);
        require(!estimate.found || (estimate.threshold > 0 && std::isfinite(estimate.threshold)));
    } else {
        std::vector<T> filtered(record.size());
        lowpass(oversampling, record.data(), record.size(), filtered.data(), memory.workspace(),
                kernels);
    }
}

template <class T>
void fuzz(FuzzedDataProvider& input) {
    const Kernels<T>* const chosen =
        kernels_for<T>(static_cast<Isa>(input.ConsumeIntegralInRange(0, 4)));
    const Kernels<T>& kernels = chosen != nullptr ? *chosen : best_kernels<T>();
    const int entry = input.ConsumeIntegralInRange(0, 13);
    const double threshold = setting(input, 0.5, 2), oversampling = setting(input, 0, 24),
                 noise = setting(input, -0.2, 0.2);
    const auto first = input.ConsumeIntegral<std::uint8_t>(),
               second = input.ConsumeIntegral<std::uint8_t>();
    const bool odd = first % 2 == 1, even = second % 2 == 0;
    const std::vector<T> folded = build_record<T>(input, threshold);
    const UnfoldSettings search{threshold, oversampling,
                                noise,     std::size_t{1} + second % 6,
                                odd,       static_cast<Anchor>(entry == 4 ? 0 : first % 3)};
    const Support support{first, std::size_t{first} + second};
    if (entry < 2)
        fuzz_b2r2(
            {threshold, oversampling, noise, odd, support, static_cast<Solver>(entry), {even}},
            folded, kernels);
    if (entry == 2 || entry == 3) fuzz_unfold(search, folded, kernels);
    if (entry == 4) fuzz_stream(search, folded, kernels);
    if (entry == 5)
        fuzz_one_path({threshold, oversampling, noise, threshold * first, std::size_t{second} % 34},
                      folded, kernels);
    if (entry > 10)
        fuzz_knowledge(search, even,
                       entry == 11   ? Slope{noise, oversampling}
                       : entry == 12 ? Slope{noise}
                                     : Slope(),
                       folded, kernels);
    if (entry >= 8 && entry <= 10)
        fuzz_several(search, entry - 8, 1 + first / 64.0, folded, kernels);
    if (entry == 6 || entry == 7) fuzz_estimators(oversampling, entry == 6, folded, kernels);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    FuzzedDataProvider input(data, size);
    input.ConsumeBool() ? fuzz<float>(input) : fuzz<double>(input);
    return 0;
}
