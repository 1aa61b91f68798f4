"""Writes one dataset and its times into an HDF5 file, and keeps all else that it holds."""

from __future__ import annotations

import contextlib
import io
import itertools
import math
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ..._arrays import Array
from ..._extras import require
from .._sink import EXTRAS, Plan, Sink

# On a dataset that we wrote, it names the dataset of its times, or is empty if it has none.
TIME_ATTRIBUTE = "unmod_time"
# HDF5's own cache holds this much of a dataset's chunks.
CACHE_BYTES = 1 << 20


class _Forgiving(io.FileIO):
    """Keeps a failed write from the HDF5 library, which crashes when it then closes the file."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = self.failure or error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def _check_place(file: Any, place: PurePosixPath, target: Path) -> None:
    import h5py

    # A link could lead into another file, which would then be written to.
    links = (file.get(str(part), getlink=True) for part in reversed(place.parents[:-1]))
    if any(link is not None and not isinstance(link, h5py.HardLink) for link in links):
        raise ValueError(f"in {target}, the path {place} goes through a link")
    blocked = any(isinstance(file.get(str(part)), h5py.Dataset) for part in place.parents)
    if blocked or isinstance(file.get(str(place)), h5py.Group):
        raise ValueError(f"in {target}, {place} is a group or lies under a dataset")


def _names(role: str, place: PurePosixPath) -> Iterator[str]:
    """For what goes beside a dataset, the best first."""
    if place == PurePosixPath("/signal"):
        yield role
    yield f"{role}_of_{place.name}"
    yield from (f"{role}_{number}_of_{place.name}" for number in itertools.count(2))


def _remove(group: Any, place: PurePosixPath) -> None:
    """Removes a dataset, and the times and extras that our attributes on it name.

    Version 1 of the layout has no such attribute. Its times look like a logger's, so they stay.
    """
    import h5py

    def dataset(name: str) -> Any:
        hard = isinstance(group.get(name, getlink=True), h5py.HardLink)
        return group[name] if hard and isinstance(group[name], h5py.Dataset) else None

    old = dataset(place.name)
    for role in ("time", *EXTRAS) if old is not None else ():
        name = str(old.attrs.get(f"unmod_{role}", ""))
        # A copy of our dataset has the attribute too, but what that names is still the original's.
        is_its_own = name == next(_names(role, place)) or name.endswith(f"_of_{place.name}")
        own: Any = dataset(name) if is_its_own else None
        as_written = own is not None and own.maxshape[:1] == (None,) and not own.attrs
        if as_written and len(own) == len(old):
            del group[name]
    if group.get(place.name, getlink=True) is not None:
        del group[place.name]


def _create(group: Any, name: str, like: Array) -> Any:
    row = like.shape[1:]
    rows = min(max(CACHE_BYTES // (like.itemsize * math.prod(row)), 1), 1 << 14)
    return group.create_dataset(
        name, (0, *row), like.dtype, maxshape=(None, *row), chunks=(rows, *row)
    )


def _start(group: Any, place: PurePosixPath, plan: Plan, rows: dict[str, Array]) -> dict[str, Any]:
    """An empty dataset for each role."""
    datasets = {"signal": (signal := _create(group, place.name, rows["signal"]))}
    signal.attrs.update({TIME_ATTRIBUTE: ""} | ({"rate": plan.rate} if plan.rate else {}))
    for role in rows.keys() - datasets.keys():
        name = next(own for own in _names(role, place) if group.get(own, getlink=True) is None)
        if role in EXTRAS and name != (usual := next(_names(role, place))):
            raise ValueError(f"{plan.target} has a {usual} of its own; use another variable")
        signal.attrs[f"unmod_{role}"], datasets[role] = name, _create(group, name, rows[role])
    return datasets


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    h5py = require("h5py", "hdf5", "writing HDF5")
    if keeps := plan.target.is_file() and plan.target.stat().st_size > 0:
        if not h5py.is_hdf5(plan.target):
            raise ValueError(f"{plan.target} is there already, and is not an HDF5 file")
        shutil.copyfile(plan.target, path)
    place = PurePosixPath("/", plan.variable or "signal")
    datasets: dict[str, Any] = {}

    def write(rows: dict[str, Array]) -> None:
        rows = plan.stored(rows)
        datasets.update(datasets or _start(group, place, plan, rows))
        for role, dataset in datasets.items() if len(rows["signal"]) else ():
            dataset.resize(len(dataset) + len(rows[role]), axis=0)
            dataset[-len(rows[role]) :] = rows[role]
            disk.check()

    with _Forgiving(path, "r+") as disk:
        with h5py.File(disk, "r+" if keeps else "w") as file:
            _check_place(file, place, plan.target)
            group = file.require_group(str(place.parent))
            _remove(group, place)
            yield write
        disk.check()
