"""What the user should know of a run, and which option would help."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import _core
from ..._arrays import Array
from ..._calibration.capture import LONGEST_SPOILED
from .._source import Source
from ._blocks import Block
from ._normalise import peak_of
from ._settings import Settings

# Doubt comes in cells of this many samples, so that is how well one gap between doubts is known.
_CELL = _core.CELL
# Scattered doubts seldom line up this well, even at the best of the intervals and places tried.
_LEAST_NATS = 8


def _looks_clipped(folded: Array) -> bool:
    """Whether the samples dwell on their very largest value, beside values close to it."""
    column = folded.real[:, 0].astype(float)
    column = column[np.isfinite(column)]
    for values in (column, -column) if column.size > 16 else ():
        depth = values.max() - values
        dwells = np.count_nonzero((depth[2:] == 0) & (depth[1:-1] == 0) & (depth[:-2] == 0))
        near = np.unique(depth[depth < depth.max() / 4])
        if len(near) > 8 and dwells > 2 + 2 * np.count_nonzero(depth == near[1]):
            return True
    return False


def _interval_of_doubts(report: dict[str, Any]) -> int | None:
    """A number of samples after which most of the doubted stretches come round again."""
    stretches = np.reshape(report["untrusted"], (-1, 2))
    starts, stops = stretches[np.diff(stretches).ravel() > LONGEST_SPOILED].T
    if report["status"] != "doubtful" or not report["repaired"] or len(starts) < 2:
        return None
    # A splice may pass unseen, so a gap can be several intervals.
    gap, width = int(np.quantile(np.diff(starts + stops), 0.3)) // 2, np.mean(stops - starts)
    tried = np.arange(max(gap - _CELL, 2 * _CELL), gap + _CELL + 1)
    hits = []
    for interval in tried.tolist():
        # How many stretches cover each place in the interval.
        edges = np.bincount(starts % interval, minlength=2 * interval + 1)
        ends = starts % interval + np.minimum(stops - starts, interval)
        cover = np.cumsum(edges - np.bincount(ends, minlength=len(edges)))
        hits.append(int((cover[:interval] + cover[interval:-1]).max()))
    if not hits or max(hits) < 0.7 * len(starts):
        return None
    best = tried[np.equal(hits, max(hits))]
    interval = int(best[len(best) // 2])
    # A logger does it throughout, and a note of music only while it lasts.
    listed = report["samples"] if len(stretches) == report["untrusted_count"] else stops[-1]
    if 2 * max(hits) * interval < listed:
        return None
    # Chernoff's bound on so many covering one place by chance.
    seen, share = min(max(hits) / len(starts), 0.999), min(width / interval, 0.5)
    nats = seen * math.log(seen / share) + (1 - seen) * math.log((1 - seen) / (1 - share))
    return interval if len(starts) * nats > _LEAST_NATS else None


class Adviser:
    def __init__(self, source: Source, settings: Settings, plays: bool) -> None:
        """The output ``plays`` if it is audio at the input's scale."""
        self.source, self.settings, self.plays = source, settings, plays
        self.peak, self.clipped, self.is_complex = 0.0, False, False

    def add(self, block: Block, repaired: int) -> None:
        self.clipped = self.clipped or (not repaired and _looks_clipped(block.folded))
        self.is_complex = block.folded.dtype.kind == "c"
        self.peak = max(self.peak, peak_of(block.signal)) if self.plays else 0

    def complete(self, report: dict[str, Any]) -> None:
        if interval := _interval_of_doubts(report):
            report["doubt_interval"] = interval
            report["reason"] = (
                f"doubts recur every {interval} samples. Unless the signal itself jumps that "
                "often, the logger is losing time between blocks; each block is sound by itself"
            )
        report["advice"] = [*self._of_the_scale(report), *_of_doubts(report, self.settings)]
        period = self.settings.period or 0
        is_a_turn = math.isclose(period, math.tau, rel_tol=1e-3) or period == 360
        if self.is_complex and is_a_turn and not (report["repaired"] and report["ok"]):
            reason = "I and Q were each taken as wrapped; to unwrap their angle, give --phase"
            report |= {"ok": False, "status": "doubtful", "reason": reason}

    def _of_the_scale(self, report: dict[str, Any]) -> Iterator[str]:
        if self.source.is_audio and (self.settings.threshold or 0) >= 64:
            yield (
                "audio is read as numbers from -1 to 1, whatever its bits, "
                "so a wrap at full scale is --period 2"
            )
        elif self.clipped and not report["repaired"]:
            yield "the input looks clipped and not wrapped, and clipped samples cannot be recovered"
        if self.peak > 1:
            yield (
                f"the output peaks at {self.peak:.2g} times full scale, which a player will clip; "
                "--normalise scales it to fit"
            )


def _of_doubts(report: dict[str, Any], settings: Settings) -> Iterator[str]:
    if report["status"] not in ("doubtful", "too_noisy") or report["warnings"]:
        return
    if "doubt_interval" in report:
        yield "record without gaps, or give each block a time stamp"
    elif report["threshold_estimated"]:
        yield "if you know the step, give --period"
    elif not settings.given("oversampling bandwidth phase"):
        yield "if you know the signal's band, give --bandwidth or --oversampling"
    if report["channels"] > 2 and not (settings.joint or settings.fuse):
        yield "if the channels are related, try --joint"
    if "trusted" not in settings.with_:
        yield "--with trusted writes which samples are in doubt"
