"""Argument checks. Each error names the argument and the rule that it broke."""

from __future__ import annotations

import math
import operator
import os
from typing import Any, NamedTuple

import numpy as np

from . import _core


def number(name: str, value: Any) -> float:
    """``value`` as a float, which need not be finite."""
    if type(value) not in (float, int):
        scalar = np.asarray(value)
        if scalar.ndim or scalar.dtype.kind not in "fiu":
            raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def real(name: str, value: Any, *, above: float = -math.inf, least: float = -math.inf) -> float:
    """``value`` as a finite float that is above one bound and no less than the other."""
    found = number(name, value)
    if not (math.isfinite(found) and found > above and found >= least):
        rule = f" and above {above:g}" if above > -math.inf else ""
        rule += f" and at least {least:g}" if least > -math.inf else ""
        raise ValueError(f"{name} must be finite{rule}, not {found:g}")
    return found


def integer(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """``value`` as an int within the bounds, both included."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if not least <= number <= most:
        rule = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {rule}, not {number}")
    return number


def threshold(value: Any) -> float:
    return real("threshold", value, above=0)


def oversampling(value: Any) -> float:
    return real("oversampling", value, above=1)


def optional_oversampling(value: Any) -> float:
    """As the core takes it: 0 stands for unknown."""
    return 0.0 if value is None else oversampling(value)


def optional_noise(value: Any) -> float:
    """As the core takes it: negative stands for unknown."""
    return -1.0 if value is None else real("noise", value, least=0)


def workers(value: Any, name: str = "workers") -> int:
    """A number of threads. -1 asks for one on each core."""
    count = integer(name, value)
    if count == -1:
        return os.cpu_count() or 1
    if count < 1:
        raise ValueError(f"{name} must be at least 1, or -1 for every core, not {count}")
    return min(count, 256)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


ANCHORS = ("auto", "first", "mean")


def anchor(value: Any) -> int:
    """As the core numbers them."""
    if not (isinstance(value, str) and value in ANCHORS):
        raise ValueError(f"anchor must be one of {', '.join(ANCHORS)}, not {value!r}")
    return ANCHORS.index(value)


class Options(NamedTuple):
    """The settings of the search, but for the threshold, as the core takes them."""

    oversampling: float = 0
    noise: float = -1
    paths: int = _core.DEFAULT_PATHS
    fill: bool = False


def search_options(oversampling: Any, noise: Any, paths: Any, fill: Any) -> Options:
    return Options(
        optional_oversampling(oversampling),
        optional_noise(noise),
        integer("paths", paths, 1, _core.MOST_PATHS),
        flag("fill", fill),
    )
