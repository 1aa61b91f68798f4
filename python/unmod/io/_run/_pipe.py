"""Unfolds a live pipe through `Stream`."""

from __future__ import annotations

import dataclasses
import io
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import Array, Rows
from ..._recover import _threshold
from ..._recover._stream import Stream
from .._formats._raw import raw_format, spare_bytes
from .._read import blaming
from .._sink import OpenSink
from .._source import Choice, FileFormatError, Source, from_array, select_columns
from .._table._cells import Piece, decode
from .._table._columns import choose_columns
from .._table._ends import is_cut_short
from .._table._reader import Table
from ._pipeline import plan_for
from ._settings import NEED_IT_WHOLE, Settings
from ._summary import Summary

_READ_BYTES = 1 << 16
# Text is looked at for this many lines before its layout is decided.
_FIRST_LINES = 256
# With no threshold given, it is estimated from this many rows.
_FIRST_ROWS = 8192


def _raw_chunks(reads: Iterator[bytes], choice: Choice, notes: list[str]) -> Iterator[Source]:
    (dtype, channels), pending = raw_format(choice), b""
    for data in reads:
        pending += data
        if whole := len(pending) - len(pending) % (channels * dtype.itemsize):
            table = np.frombuffer(pending[:whole], dtype).reshape(-1, channels)
            yield select_columns(from_array(table, time_axis=0), choice)
        pending = pending[whole:]
    notes += spare_bytes(len(pending))


def _chunk(table: Table, columns: list[Array], clock: int | None, kept: list[int]) -> Source:
    chunk = from_array(np.array([columns[index] for index in kept]).T, time_axis=0)
    chunk.names = [table.names[index] for index in kept]
    if clock is not None:
        is_scaled = clock == table.long and table.first_fraction
        time = columns[clock] / 1e9 if is_scaled else columns[clock]
        chunk.time, chunk.time_name = lambda start, stop: time[start:stop], table.names[clock]
    return chunk


def _text_chunks(reads: Iterator[bytes], choice: Choice, notes: list[str]) -> Iterator[Source]:
    pieces, head = decode(reads, "utf-8", strict=False, live=True), ""
    while head.count("\n") < _FIRST_LINES and (piece := next(pieces, None)):
        head += piece.text
    table, picked = Table(head.split("\n"), choice), None
    known = table.lines[table.start : -1]
    for number, text in itertools.chain([Piece(1, head)], pieces):
        last = text.rpartition("\n")[2]
        if last and (table.log or is_cut_short(table.layout, last, known, False)):
            line, text = number + text.count("\n"), text.removesuffix(last)
            notes.append(f"line {line}, the last, is cut short and was left out")
        columns = table.parse(Piece(number, text))
        if table.stamps:
            table.stamps.forget()
        if len(columns[0]):
            picked = picked or choose_columns(columns, table.names, choice)
            yield _chunk(table, columns, *picked)
    if table.stamps:
        notes.append(f"its dates, from {table.stamps.origin} on, are not passed on from a pipe")
    notes += table.notes + table.remarks()


def _chunks(pipe: io.BufferedIOBase, choice: Choice, notes: list[str]) -> Iterator[Source]:
    """Whatever has arrived, as soon as it has."""
    reads = iter(lambda: pipe.read1(_READ_BYTES), b"")
    with blaming("standard input"):
        yield from (_text_chunks if choice.dtype is None else _raw_chunks)(reads, choice, notes)


def _first_threshold(head: list[Source], oversampling: float | None) -> float:
    samples = np.concatenate([chunk.read(0, chunk.frames) for chunk in head])[:_FIRST_ROWS]
    if found := _threshold.estimate(Rows("folded", samples, 0).data, oversampling or 0)[0]:
        return found
    raise FileFormatError(
        f"standard input: its first {len(samples):,} samples show no folds; give the threshold"
    )


def unfold_pipe(
    pipe: io.BufferedIOBase, open_output: OpenSink, settings: Settings
) -> dict[str, Any]:
    refused = settings.given(f"{NEED_IT_WHOLE} anchor lowpass reference variable normalise")
    if refused := refused + ["time axis"] * (settings.time_axis == 1):
        raise ValueError(f"standard input cannot take {' or '.join(refused)}; give a file")
    summary, oversampling = Summary(), settings.oversampling_at(settings.rate)
    notes: list[str] = []
    chunks, head = _chunks(pipe, settings, notes), []
    for chunk in chunks:
        head.append(chunk)
        if settings.threshold or sum(part.frames for part in head) >= _FIRST_ROWS:
            break
    if not head:
        raise FileFormatError("standard input: it holds no samples")
    options = {name: getattr(settings, name) for name in ("noise", "paths", "fill", "workers")}
    threshold = settings.threshold or _first_threshold(head, oversampling)
    stream = Stream(threshold, oversampling=oversampling, axis=0, **options)
    plan = dataclasses.replace(
        plan_for(head[0], settings), frames=None, flat=len(head[0].names) == 1
    )
    times = head[0].time(0, 0) if head[0].time else np.empty(0)
    with open_output(plan) as sink, warnings.catch_warnings():
        warnings.simplefilter("ignore", _threshold.ThresholdWarning)  # the report has them
        for part in itertools.chain(head, chunks, [None]):
            result = stream.process(part.read(0, part.frames)) if part else stream.flush()
            rows = {role: getattr(result, role) for role in ("signal", *plan.extras)}
            if plan.time_name:
                times = np.append(times, part.time(0, part.frames)) if part and part.time else times
                rows["time"], times = np.split(times, [len(result.signal)])
            sink(rows)
            summary.add(result.trusted, result)
            summary.repaired += int(np.count_nonzero(result.folds))
    estimated = settings.threshold is None
    return summary.report(input="-", rate=settings.rate, threshold_estimated=estimated, notes=notes)
