// Evidence that comes only once a track has become a result: another converter, a weak sample, a
// long pause, or a threshold that the data contradict. It can take trust away, and never give it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "unmod/unfold_settings.hpp"

namespace unmod::detail {

/// Withdraws trust from `count` samples, and makes the report agree. The `cause` is
/// `missing_samples` if only their own values are in question. Otherwise two accounts of the counts
/// disagree, and either is as likely to be wrong.
inline void veto(std::uint8_t* trusted, std::size_t count, Outcome cause,
                 UnfoldReport& report) noexcept {
    const auto lost = static_cast<std::size_t>(std::count(trusted, trusted + count, 1));
    if (lost == 0) return;
    std::fill_n(trusted, count, std::uint8_t{0});
    report.outcome = std::max(report.outcome, cause);
    if (cause == Outcome::missing_samples) {
        report.missing += lost;
    } else {
        report.risk = std::max(report.risk, 0.5);
    }
}

}  // namespace unmod::detail
