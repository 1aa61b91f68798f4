"""Puts missing rows in where a file says that samples were dropped."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array
from ._source import Source

# Missing rows for each row that the file has. Beyond that, the gaps are pauses, and are shortened.
_MOST_PADDING = 4
# Far longer than any model remembers, so that nothing is carried across.
_LONGEST_PAUSE = 1024


def open_gaps(source: Source, rows: Array, lengths: Array, witness: str) -> Array:
    """Put ``lengths`` rows of NaN before each of ``rows``, and return the lengths used."""
    room = _MOST_PADDING * source.frames
    source.notes.append(
        f"{witness} shows {lengths.sum():.15g} dropped samples in {len(rows)} places, "
        f"first after row {rows[0]}"
    )
    if lengths.sum() > room:
        longest = min(_LONGEST_PAUSE, room // len(rows))
        lengths = np.minimum(lengths, longest)
        source.notes.append(f"its pauses were shortened to {longest} missing samples each")
    lengths = lengths.astype(np.int64)
    shifts = np.concatenate([[0], np.cumsum(lengths)])
    starts, ends = rows + shifts[:-1], np.concatenate([[0], rows + shifts[1:]])

    def padded(read: Callable[[int, int], Array]) -> Callable[[int, int], Array]:
        first = read(0, 1)

        def call(start: int, stop: int) -> Array:
            shape = stop - start, first.shape[1]
            block = np.full(shape, np.nan, np.float64 if first.dtype.kind in "iu" else first.dtype)
            if first.dtype.kind == "c":
                block.imag = np.nan
            for at in range(start, stop, 1 << 18):  # keeps the indices small beside the block
                places = np.arange(at, min(at + (1 << 18), stop))
                passed = np.searchsorted(starts, places, "right")
                held = places >= ends[passed]
                if (own := (places - shifts[passed])[held]).size:
                    block[places[held] - start] = read(int(own[0]), int(own[-1]) + 1)
            return block

        return call

    source.wrap_readers(padded)
    source.frames += int(shifts[-1])
    return lengths
