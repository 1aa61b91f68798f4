"""The sequence search on a whole record."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._arrays import Array, Rows
from ._recovery import Recovery, Report, verdict


def unfold(folded, threshold=None, *, oversampling=None, noise=None, paths=256, fill=False, axis=-1, workers=1):
    rows = Rows("folded", folded, axis)
    s = _core.UnfoldSettings(threshold, _checks.optional_oversampling(oversampling), _checks.optional_noise(noise), paths, fill)
    return search_recovery("unfold", rows, _core.unfold(rows.data, s, workers), threshold)


def search_recovery(
    method: str,
    rows: Rows,
    result: tuple[Array, Array, Array, list[Any]],
    threshold: float | None,
    warnings: tuple[str, ...] = (),
) -> Recovery:
    """Wrap what the core's search returns."""
    signal, folds, trusted, summaries = result
    outcomes, anchored, margins, noises, oversamplings, missing = (
        zip(*summaries, strict=True) if summaries else [()] * 6
    )
    status, reason = verdict(outcomes)
    figure = rows.per_channel
    report = Report(
        method=method,
        status=status,
        reason=reason,
        margin=figure(margins, np.minimum),
        noise=figure(noises),
        oversampling=figure(oversamplings, np.minimum),
        missing=figure(missing, np.add),
        warnings=warnings,
    )
    return Recovery(
        signal=rows.restore(signal),
        folds=rows.restore(folds),
        trusted=rows.restore(trusted),
        ok=not any(outcomes),
        anchored=all(anchored),
        threshold=threshold,
        report=report,
    )
