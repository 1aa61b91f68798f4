"""Fold counts that are summed only if they are read.

Most callers want the signal alone, and on an easy record, writing memory is most of the work.
"""

from __future__ import annotations

import threading

from .. import _core
from .._arrays import Array, Layout


class DeferredCounts:
    """The increments of some rows as the search leaves them: in bytes, or in words at need.

    They are summed into the words, and depend on no array that the user can reach.
    """

    def __init__(self, words: Array, small: Array, layout: Layout) -> None:
        self._words, self._layout = words, layout
        self._small: Array | None = small
        self._counts: Array | None = None
        self._lock = threading.Lock()

    def array(self) -> Array:
        """All the counts, in the input's shape. Every thread gets the same array."""
        with self._lock:
            # Taken first, so that an interruption cannot have them summed twice.
            small, self._small = self._small, None
            if small is not None:
                _core.sum_increments(self._words, small, self._words)
            if self._counts is None:
                self._counts = self._layout.restore(self._words)
            return self._counts
