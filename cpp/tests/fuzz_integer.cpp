// A libFuzzer target for the integer stream. An input is a short program that builds a record from
// pieces, since random codes never get past acquisition.
#include <fuzzer/FuzzedDataProvider.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "unmod/integer_stream.hpp"

namespace {

/// Each piece is a tone on a parabola, with noise. Its codes may lie in the step, or anywhere.
std::vector<std::uint16_t> build_codes(FuzzedDataProvider& input, std::int32_t step) {
    std::vector<std::uint16_t> codes;
    std::uint32_t random = 1;
    double level = 0, slope = 0;
    while (input.remaining_bytes() > 0 && codes.size() < 6000) {
        const auto share = [&] { return input.ConsumeIntegral<std::uint8_t>() / 255.0; };
        const double length = 1000 * std::pow(share(), 2), size = 200 * std::pow(share(), 3),
                     pace = 3.2 * std::pow(share(), 2), bend = std::pow(2 * share() - 1, 5),
                     noise = std::pow(share(), 6), range = share() < 0.9 ? step : 65536;
        for (int n = 0; n <= length; ++n) {
            random = random * 1664525U + 1013904223U;
            level += slope += bend;
            const double value = level + size * std::sin(pace * n) + noise * random / 0x1p32;
            codes.push_back(static_cast<std::uint16_t>(
                static_cast<std::int32_t>((value - std::floor(value)) * range)));
        }
    }
    return codes;
}

struct Result {
    std::vector<std::int32_t> samples, counts;
    std::vector<std::uint8_t> trusted;
};

Result in_blocks(std::int32_t step, const std::vector<std::uint16_t>& codes, std::size_t block) {
    Result result{std::vector<std::int32_t>(codes.size()), std::vector<std::int32_t>(codes.size()),
                  std::vector<std::uint8_t>(codes.size())};
    std::size_t done = 0;
    const auto rest = [&] {
        return unmod::IntegerStream::Output{result.samples.data() + done,
                                            result.counts.data() + done,
                                            result.trusted.data() + done};
    };
    unmod::IntegerStream stream;
    if (stream.init(step) != unmod::Status::ok) std::abort();
    for (std::size_t at = 0; at < codes.size(); at += block)
        done += stream.process(codes.data() + at, std::min(block, codes.size() - at), rest());
    if (done + stream.flush(rest()) != codes.size()) std::abort();
    return result;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    FuzzedDataProvider input(data, size);
    const std::int32_t step =
        std::max(input.ConsumeIntegralInRange(8, 65536) >> input.ConsumeIntegralInRange(0, 12), 8);
    const auto block = input.ConsumeIntegralInRange<std::size_t>(1, 100);
    const std::vector<std::uint16_t> codes = build_codes(input, step);
    const Result whole = in_blocks(step, codes, codes.size() + 1),
                 cut = in_blocks(step, codes, block);
    if (whole.samples != cut.samples || whole.trusted != cut.trusted) std::abort();
    for (std::size_t n = 0; n < codes.size(); ++n) {
        if (whole.samples[n] != codes[n] + std::int64_t{step} * whole.counts[n]) std::abort();
    }
    return 0;
}
