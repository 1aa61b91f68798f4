"""Adds the blocks of a run up to one report."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from ... import _core
from ..._arrays import Array
from ..._recovery import Outcome, Recovery, verdict

REPORT_VERSION = 1
_MOST_LISTED = 1000
_ROWS_AT_ONCE = 1 << 16


def _figure(values: Any, pick: Any) -> float | None:
    """The worst of a report's figures that are known."""
    known = [float(v) for v in np.ravel(values) if v is not None and math.isfinite(v)]
    return pick(known) if known else None


class Summary:
    def __init__(self) -> None:
        self.began = time.perf_counter()
        self.rows = self.channels = self.trusted = self.stretch_count = self.repaired = 0
        self.stretches: list[list[int]] = []
        self.figures: dict[str, float | None] = {}
        self.facts: dict[str, Any] = {"method": None, "threshold": None, "anchored": True}
        self.outcome, self.reason = Outcome.RECOVERED, verdict(())[1]
        self.risks: Any = None
        self.limit = math.inf  # a move or an error beyond it is a fold
        self.warnings: dict[str, None] = {}
        self._in_stretch = False
        self._offset: complex | None = None
        self._compared = self._wrong = 0
        self._error_sum, self._error_energy, self._truth_energy = 0j, 0.0, 0.0

    def add(self, trusted: Array, result: Recovery) -> None:
        """Take in the next rows' trust, and the result that they are part of."""
        if len(trusted) == 0:
            return
        report = result.report
        self._add_stretches(np.logical_or.reduce(~trusted, axis=1))
        self.rows, self.channels = self.rows + len(trusted), trusted.shape[1]
        self.trusted += int(np.count_nonzero(trusted))
        anchored = self.facts["anchored"] and result.anchored
        self.facts = {"method": report.method, "threshold": result.threshold, "anchored": anchored}
        self.limit = result.threshold or min(report.thresholds or [math.inf])
        if report.thresholds:
            self.facts["thresholds"] = list(report.thresholds)
        if report.offsets is not None:
            self.facts["offsets"] = [_figure(offset.real, max) for offset in report.offsets]
        self.warnings |= dict.fromkeys(report.warnings)
        if report.risk is not None:  # any block of a channel may fail
            self.risks = report.risk + (1 - report.risk) * (0 if self.risks is None else self.risks)
        for name, pick in (("margin", min), ("noise", max), ("oversampling", min)):
            self.figures[name] = _figure(
                [self.figures.get(name), _figure(getattr(report, name), pick)], pick
            )
        outcome, reason = Outcome[report.status.upper()], report.reason
        if trusted.all() != result.ok and not report.warnings:
            # The doubt lies in the overlap, or at the seam.
            outcome = Outcome.RECOVERED if trusted.all() else Outcome.DOUBTFUL
            reason = verdict([outcome])[1]
        if outcome >= self.outcome:
            self.outcome, self.reason = outcome, reason

    def count_repairs(self, folded: Array, signal: Array) -> None:
        """The samples that moved by a fold. Of several converters, the first counts."""

        for at in range(0, len(signal), _ROWS_AT_ONCE):
            rows = slice(at, at + _ROWS_AT_ONCE)
            with np.errstate(invalid="ignore"):
                moves = abs(signal[rows] - folded[rows, : signal.shape[1]])
            self.repaired += int(np.count_nonzero(moves > self.limit))

    def _add_stretches(self, untrusted: Array) -> None:
        edges = np.flatnonzero(np.diff(untrusted, prepend=False, append=False)) + self.rows
        found = edges.reshape(-1, 2)
        if self._in_stretch and untrusted[0]:
            if self.stretch_count <= _MOST_LISTED:
                self.stretches[-1][1] = int(found[0, 1])
            found = found[1:]
        self.stretch_count += len(found)
        self.stretches += found[: _MOST_LISTED - len(self.stretches)].tolist()
        self._in_stretch = bool(untrusted[-1])

    def compare(self, signal: Array, truth: Array) -> None:
        """Measure rows against the truth. An offset, such as a board's centre, is allowed."""
        both = np.isfinite(signal) & np.isfinite(truth)
        truth = np.broadcast_to(truth, signal.shape)[both].astype(np.complex128)
        errors = signal[both] - truth
        if errors.size == 0:
            return
        if self._offset is None:
            self._offset = complex(np.median(errors.real), np.median(errors.imag))
        errors -= self._offset

        self._wrong += int(np.sum(np.maximum(abs(errors.real), abs(errors.imag)) > self.limit))
        self._compared += errors.size
        self._error_sum += errors.sum()
        self._error_energy += float(np.sum(abs(errors) ** 2))
        self._truth_energy += float(np.sum(abs(truth) ** 2))

    @property
    def offset(self) -> float:
        """Of the signal from the truth."""
        return (self._offset or 0j).real

    def _reference(self) -> dict[str, Any] | None:
        if self._offset is None:
            return None
        mean = self._error_sum / self._compared
        energy = max(self._error_energy - self._compared * abs(mean) ** 2, 0)
        known = 0 < energy < math.inf and 0 < self._truth_energy < math.inf
        return {
            "compared": self._compared,
            "wrong": self._wrong,
            "offset": _figure((self._offset + mean).real, max),
            "rms_error": _figure(math.sqrt(energy / self._compared), max),
            "mse_db": 10 * (math.log10(energy) - math.log10(self._truth_energy)) if known else None,
        }

    def report(self, **facts: Any) -> dict[str, Any]:
        """Plain values that JSON can hold."""
        return {
            "version": REPORT_VERSION,
            **facts,
            "samples": self.rows,
            "channels": self.channels,
            **self.facts,
            **self.figures,
            "risk": _figure(self.risks, max),
            "ok": self.outcome == Outcome.RECOVERED,
            "status": self.outcome.name.lower(),
            "reason": self.reason,
            "trusted_fraction": self.trusted / max(self.rows * self.channels, 1),
            "repaired": self.repaired,
            "in_doubt": self.rows * self.channels - self.trusted,
            "untrusted_count": self.stretch_count,
            "untrusted": self.stretches,
            "warnings": list(self.warnings),
            "reference": self._reference(),
            "instruction_set": _core.selected_isa(),
            "seconds": time.perf_counter() - self.began,
        }
