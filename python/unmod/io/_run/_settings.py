"""The options of unfolding a file."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ... import _checks, _core, baselines
from ..._recover import _knowledge
from ..._recover._unfold import Search
from ..._recovery import Recovery
from .._formats._raw import numeric_dtype
from .._sink import EXTRAS
from .._source import Choice

BASELINES: Mapping[str, Callable[..., Recovery]] = {
    "differences": baselines.higher_order_differences,
    "chebyshev": baselines.chebyshev,
    "lasso_b2r2": baselines.lasso_b2r2,
    "fourier_prony": baselines.fourier_prony,
    "uslse": baselines.uslse,
}
METHODS = ("auto", "b2r2", *BASELINES)

# Options that cannot be given with some others.
_CONFLICTS = {
    "period": "threshold thresholds",
    "bandwidth": "oversampling",
    "calibrate": "calibration",
    "phase": "threshold thresholds period weights",
    "joint": "slope",
    "fuse": "weights slope phase fill period anchor calibrate calibration",
    "method": "weights slope phase fill anchor thresholds",
}
# With these a record is read whole, and with the next its rows are taken as even.
NEED_IT_WHOLE = "method joint marks thresholds weights slope phase calibrate calibration"
NEED_IT_EVEN = "method joint marks fuse slope fill lowpass calibrate calibration"


@dataclass(frozen=True, kw_only=True)
class Settings(Choice):
    """The keyword options of `unfold_file`, checked."""

    threshold: Any = None
    oversampling: float | None = None
    bandwidth: float | None = None
    rate: float | None = None
    noise: float | None = None
    method: str = "auto"
    solver: Literal["direct", "pgd"] = "direct"
    paths: int = _core.DEFAULT_PATHS
    fill: bool = False
    lowpass: bool = False
    workers: int = 1
    output_dtype: Any = None
    period: float | None = None
    anchor: str = "auto"
    joint: bool = False
    output_variable: str | None = None
    slope: _knowledge.Slope | None = None
    calibrate: bool = False
    with_: Sequence[str] = ()
    phase: bool = False
    normalise: bool = False
    calibration: str | os.PathLike[str] | None = None
    # What was given as ``threshold``, if that was one for each column.
    thresholds: tuple[float, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        wanted = [self.with_] if isinstance(self.with_, str) else self.with_ or ()
        self._set(with_=tuple(dict.fromkeys(wanted)))
        if np.ndim(self.threshold) == 1:
            self._set(threshold=None, thresholds=tuple(map(_checks.threshold, self.threshold)))
        if self.fuse and self.oversampling == 1:
            self._set(oversampling=None)
        self._check_each()
        self._check_together()
        if self.phase:
            self._set(threshold=math.pi, anchor="first" if self.anchor == "auto" else self.anchor)
        elif self.period:
            self._set(threshold=self.period / 2)

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def given(self, names: str) -> list[str]:
        """Those of some options that are not at their defaults."""

        def is_given(own: Any, usual: Any) -> bool:
            return own is not None if usual is None else bool(own != usual)

        return [n for n in names.split() if is_given(getattr(self, n), getattr(Settings, n))]

    def _check_each(self) -> None:
        for name in ("joint", "fuse", "calibrate", "normalise", "phase"):
            _checks.flag(name, getattr(self, name))
        for name in self.given("threshold period bandwidth rate"):
            _checks.real(name, getattr(self, name), above=0)
        self.search(self.oversampling, self.fill)
        if self.output_dtype is not None:
            numeric_dtype("output_dtype", self.output_dtype)
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if unknown := [name for name in self.with_ if name not in EXTRAS]:
            raise ValueError(f"with takes {' and '.join(EXTRAS)}, not {unknown[0]!r}")

    def _check_together(self) -> None:
        if len(self.given("joint marks fuse method")) > 1:
            raise ValueError("joint, marks, fuse and a method other than auto each go alone")
        labels = {"method": f"method {self.method}", "thresholds": "a threshold for each column"}
        for name in self.given(" ".join(_CONFLICTS)):
            if others := self.given(_CONFLICTS[name]):
                both = " and ".join(labels.get(own, own) for own in (name, others[0]))
                raise ValueError(f"{both} do not go together; give only one")
        if (users := self.given("lowpass method")) and not self.given("oversampling bandwidth"):
            user = labels.get(users[0], users[0])
            raise ValueError(f"{user} needs the oversampling or the bandwidth")
        if self.solver != "direct" and self.method != "b2r2":
            raise ValueError("solver applies only to the method b2r2")
        if self.channels != 1 and self.dtype is None:
            raise ValueError("channels applies only to raw samples, which need a dtype")
        if self.fuse and len(self.thresholds) < 2:
            raise ValueError("fuse needs a threshold for each column, and two columns at least")
        if self.fuse and "folds" in self.with_:
            raise ValueError("with fuse, each converter has counts of its own; call unmod.fuse")

    def search(self, oversampling: float | None, fill: bool) -> Search:
        options = _checks.search_options(oversampling, self.noise, self.paths, fill)
        workers, anchor = _checks.workers(self.workers), _checks.anchor(self.anchor)
        return Search(options, workers, anchor, self.joint, slope=_knowledge.slope(self.slope))

    def oversampling_at(self, rate: float | None) -> float | None:
        if self.bandwidth is None:
            return self.oversampling
        if rate is None:
            raise ValueError(
                "a bandwidth needs the sample rate, which the input lacks; give the rate"
            )
        if rate <= 2 * self.bandwidth:
            raise ValueError(f"bandwidth must be below half the rate, {rate / 2:g} Hz")
        return rate / (2 * self.bandwidth)
