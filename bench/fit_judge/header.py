"""Writes the weights as the header that the core includes."""

import textwrap
from pathlib import Path

from .network import CEILING

PATH = Path(__file__).parents[2] / "cpp/include/unmod/detail/judge/weights.hpp"
TEMPLATE = """\
// The judge's weights. Written by `python -m bench.fit_judge`: do not edit.
// Seed {seed}, {answers:,} answers. Each unit has a row of its weights, and then its bias.
#pragma once

#include <cstddef>

namespace unmod::detail::weights {{

inline constexpr std::size_t kInputs = {inputs}, kFirstUnits = {first}, kSecondUnits = {second};

inline constexpr float kHazardSlope = {slope:.3f}F, kHazardOffset = {offset:.3f}F;
inline constexpr float kHazardCeiling = {ceiling}F;

// clang-format off
{tables}
// clang-format on

}}  // namespace unmod::detail::weights
"""


def _table(name, layer):
    numbers = " ".join(f"{value:#.5g}F," for value in layer.ravel())
    lines = textwrap.fill(
        numbers, 100, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
    )
    return f"inline constexpr float {name}[] = {{\n{lines}\n}};"


def write(network, hazard, seed, answers):
    first, second, _ = network.layers
    tables = map(_table, ("kFirst", "kSecond", "kOutput"), network.layers)
    text = TEMPLATE.format(
        seed=seed,
        answers=answers,
        inputs=first.shape[1] - 1,
        first=len(first),
        second=len(second),
        slope=hazard[0],
        offset=hazard[1],
        ceiling=CEILING,
        tables="\n".join(tables),
    )
    PATH.write_text(text, encoding="utf-8", newline="\n")
