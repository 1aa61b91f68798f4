"""Unfolds an open file: whole if it is short, and otherwise in overlapping blocks."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, Rows
from ..._calibration.api import Calibration, calibrate
from ..._recover import _knowledge, _marks, _threshold
from ..._recover._b2r2 import b2r2
from ..._recover._fuse import Converters
from ..._recover._modulo import lowpass
from ..._recover._unfold import search_recovery
from ..._recovery import Recovery
from .._source import Source, listing
from ._long_record import LongRecord, Span
from ._settings import BASELINES, NEED_IT_EVEN, NEED_IT_WHOLE, Settings
from ._timed import at_its_times

# In real samples over all channels.
BLOCK = 1 << 21
# In rows. A block sees this far past each of its ends.
_OVERLAP = 2048


class Block(NamedTuple):
    """Rows from ``start`` on, and the result of which they are part."""

    start: int
    folded: Array
    signal: Array
    trusted: Array
    result: Recovery
    calibration: Calibration | None
    own: slice  # of the result

    @property
    def rows(self) -> tuple[int, int]:
        return self.start, self.start + len(self.signal)


def _parts(source: Source) -> int:
    return 2 if source.read(0, 1).dtype.kind == "c" else 1


def spans(source: Source) -> list[tuple[int, int]]:
    """Equal stretches of rows, each of at most `BLOCK` samples if the channels are not too many."""
    width = len(source.names) * _parts(source)
    count = min(-(-source.frames * width // BLOCK), max(source.frames // _OVERLAP, 1))
    return [(source.frames * i // count, source.frames * (i + 1) // count) for i in range(count)]


class Unfolder:
    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.oversampling = settings.oversampling_at(source.rate)
        # A lowpass would smear a spike, so it goes with filling.
        self.search = settings.search(self.oversampling, settings.fill or settings.lowpass)
        if settings.thresholds and len(settings.thresholds) != len(source.names):
            raise ValueError(
                f"{'fuse needs' if settings.fuse else 'unfold needs one, or'} a threshold for "
                f"each column, but has {len(settings.thresholds)} for {listing(source.names)}"
            )
        if source.weights is not None:
            whole = Rows("folded", source.read(0, source.frames), 0)
            weights = _knowledge.weight_rows(source.weights(0, source.frames), whole)
            self.search = self.search._replace(weights=weights)
        self.spans = [(0, source.frames)] if settings.given(NEED_IT_WHOLE) else spans(source)
        self.timed = source.uneven and not settings.given(NEED_IT_EVEN) and len(self.spans) == 1
        if source.uneven and not self.timed and not source.dropped:
            source.notes.append(f"{source.time_name} is uneven, but the rows were taken as even")
        self.threshold = settings.threshold
        self.warnings: tuple[str, ...] = ()
        self.stored = None
        if settings.calibration is not None:
            from ..._calibration.stored import from_report  # scipy is slow to load

            columns = source.names, _parts(source), not settings.variable
            self.stored = from_report(settings.calibration, *columns)

    def blocks(self, advance: Callable[[int], object]) -> Iterator[Block]:
        """``advance`` is told of rows as they are decoded."""
        if self.threshold is None and not self.settings.thresholds:
            self._estimate_threshold()
        for span, rows, result in self._results(advance):
            found = calibrate(rows.array, result, axis=0) if self.settings.calibrate else None
            found = self.stored._applied(rows.array, result) if self.stored else found
            signal, own = (found or result).signal, span.own
            if self.settings.lowpass and self.oversampling:
                signal = _lowpass_around_gaps(signal, self.oversampling)
            folded, trusted = rows.array[own], result.trusted[own]
            yield Block(span.start, folded, signal[own], trusted, result, found, own)
            del (
                rows,
                result,
                signal,
                folded,
                trusted,
            )  # so that the next block can take their memory

    def _read(self, span: Span) -> Rows:
        return Rows("folded", self.source.read(span.first, span.last), 0)

    def _results(self, advance: Callable[[int], object]) -> Iterator[tuple[Span, Rows, Recovery]]:
        end = self.source.frames
        padded = [Span(max(a - _OVERLAP, 0), a, b, min(b + _OVERLAP, end)) for a, b in self.spans]
        if len(padded) == 1 or self.threshold is None:
            for span in padded:
                rows = self._read(span)
                result = self._with_times(rows, self._recover(rows))
                advance(span.stop - span.start)
                yield span, rows, result
            return
        with tempfile.TemporaryFile() as scratch:
            record = LongRecord(self._read, padded, self.search, self.threshold, scratch)
            record.decode(self.settings.threshold is not None, advance)
            against = record.objection._replace(warnings=self.warnings + record.objection.warnings)
            for span, rows, found in record.blocks():
                yield span, rows, search_recovery("unfold", rows, found, self.threshold, against)
                del rows, found

    def _estimate_threshold(self) -> None:
        """From the blocks of widest range, which is where the folds are."""

        def rows(span: tuple[int, int]) -> Array:
            return self.search.witnesses(Rows("folded", self.source.read(*span), 0))

        widest = self.spans
        if len(widest) > 1:
            widest = sorted(widest, key=lambda span: -max(map(_threshold.span, rows(span))))
        for span in widest[:3]:
            found, self.warnings = _threshold.estimate(rows(span), self.search.options.oversampling)
            if found:
                self.threshold = found
                return
        # A poor capture may not show the step that a good one of the same board did.
        if self.stored and self.stored._boards[0]:
            self.threshold, self.warnings = self.stored._true_step(0) / 2, ()

    def _with_times(self, rows: Rows, plain: Recovery) -> Recovery:
        """Uneven times are used, unless the rows are trusted further without them."""
        threshold = self.settings.thresholds or self.threshold
        if not (self.timed and threshold):
            return plain
        timed = at_its_times(self.source, self.search, rows, threshold)
        if timed is None or timed.trusted.sum() < plain.trusted.sum():
            return plain
        self.source.notes.append(f"{self.source.time_name} is uneven, and each interval was used")
        return timed

    def _recover(self, rows: Rows) -> Recovery:
        settings, threshold = self.settings, self.threshold
        search, oversampling = self.search, self.oversampling
        if settings.fuse:
            converters = Converters(rows.array.T[..., None], settings.thresholds, 1)
            return converters.fuse(search.options, search.workers)
        if self.source.marks is not None:
            # A file has no bools, so marks with no -1 among them are fold bits.
            marks = _marks.checked(self.source.marks(0, self.source.frames), rows)
            search = search._replace(marks=marks._replace(signs=bool((marks.rows == -1).any())))
        if settings.thresholds:
            return search.run(rows, settings.thresholds)
        if threshold is None:
            return search.leave_as_is(rows)
        if settings.method == "b2r2" and oversampling:
            options = {name: getattr(settings, name) for name in ("noise", "solver", "workers")}
            return b2r2(rows.array, threshold, oversampling, axis=0, **options)
        if settings.method in BASELINES:
            return BASELINES[settings.method](rows.array, threshold, oversampling, axis=0)
        if settings.threshold is not None:
            return search.run(rows, threshold)
        against = _threshold.Objection(self.warnings)
        return search.recovery(rows, search.decode(rows, threshold), threshold, against)


def _lowpass_around_gaps(signal: Array, oversampling: float) -> Array:
    filtered = signal.copy()
    for column in filtered.T:
        edges = np.flatnonzero(np.diff(np.isfinite(column), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            column[start:stop] = lowpass(column[start:stop], oversampling)
    return filtered
