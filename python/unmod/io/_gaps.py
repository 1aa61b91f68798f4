"""Puts missing rows in where a file says that samples were dropped."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ._source import Reader, Source

# Missing rows for each row that the file has. Beyond that, the gaps are pauses, and are shortened.
_MOST_PADDING = 4
# Far longer than any model remembers, so that nothing is carried across.
_LONGEST_PAUSE = 1024


class Gaps:
    """``lengths`` missing rows lie before each of the file's ``rows``."""

    def __init__(self, rows: Array, lengths: Array) -> None:
        self.lengths = lengths
        self.shifts = np.concatenate([[0], np.cumsum(lengths)])
        self.starts, self.ends = (
            rows + self.shifts[:-1],
            np.concatenate([[0], rows + self.shifts[1:]]),
        )

    def locate(self, start: int, stop: int) -> tuple[Array, Array]:
        """For each row, how many gaps have begun, and how deep in one it is; 0 if it is in none."""
        places = np.arange(start, stop)
        begun = np.searchsorted(self.starts, places, "right")
        return begun, np.where(places < self.ends[begun], places + 1 - self.starts[begun - 1], 0)

    def padded(self, read: Reader, fill: Callable[[Array, Array], Array] | None = None) -> Reader:
        """``fill`` takes each missing row's gap and how far across it is. The default is NaN."""
        first = read(0, 1)
        dtype = np.dtype(float) if first.dtype.kind in "iu" and not fill else first.dtype
        absent = complex(np.nan, np.nan) if dtype.kind == "c" else np.nan

        def call(start: int, stop: int) -> Array:
            block = np.empty((stop - start, *first.shape[1:]), dtype)
            for at in range(start, stop, 1 << 18):  # keeps the indices small beside the block
                part = block[at - start :][: 1 << 18]
                begun, depth = self.locate(at, at + len(part))
                held = np.flatnonzero(depth == 0)
                if (own := held + at - self.shifts[begun[held]]).size:
                    part[held] = read(int(own[0]), int(own[-1]) + 1)
                gap = begun[depth > 0] - 1
                part[depth > 0] = (
                    fill(gap, depth[depth > 0] / (self.lengths[gap] + 1)) if fill else absent
                )
            return block

        return call


def open_gaps(source: Source, rows: Array, lengths: Array, witness: str) -> Gaps:
    """Put ``lengths`` rows of NaN before each of ``rows``."""
    room = _MOST_PADDING * source.frames
    source.notes.append(
        f"{witness} shows {lengths.sum():.15g} dropped samples in {len(rows)} places, "
        f"first after row {rows[0]}"
    )
    if lengths.sum() > room:
        longest = min(_LONGEST_PAUSE, room // len(rows))
        lengths = np.minimum(lengths, longest)
        source.notes.append(f"its pauses were shortened to {longest} missing samples each")
    gaps = Gaps(rows, lengths.astype(np.int64))
    source.wrap_readers(gaps.padded)
    source.frames += int(gaps.shifts[-1])
    return gaps
