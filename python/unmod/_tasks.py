"""Runs independent tasks here or on an executor, with a progress bar on a terminal."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def progress_bar(total: int, unit: str, shown: bool | None) -> Any:
    """A bar on standard error. With ``shown`` None, only on a terminal and after a moment."""
    from tqdm import tqdm

    hidden = None if shown is None else not shown
    delay = 0 if shown else 0.5
    return tqdm(total=total, unit=unit, unit_scale=True, disable=hidden, delay=delay, leave=False)


def run_in_order(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], executor: Executor | None
) -> Iterator[_Result]:
    """Yield each task's result. Tasks not yet begun are cancelled if the caller gives up."""
    if executor is None:
        yield from map(work, tasks)
        return
    futures = [executor.submit(work, task) for task in tasks]
    try:
        for future in futures:
            yield future.result()
    finally:
        for future in futures:
            future.cancel()
