"""Text tables, plain or compressed."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import _core
from ..._arrays import Array
from ..._atomic import spreadsheet_safe
from .._sink import Plan, Sink
from .._source import Input, Source, check_fits_in_memory
from .._table._cells import Dialect, is_comment, read_pieces
from .._table._reader import read_table

_UNPACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_ROWS_PER_WRITE = 1 << 16


def opener(path: Path) -> Callable[..., Any]:
    """What opens a file, and unpacks it if it is compressed."""
    with path.open("rb") as file:
        head = file.read(8)
    module = next((name for mark, name in _UNPACKERS.items() if head.startswith(mark)), None)
    return importlib.import_module(module).open if module else open


def open_source(given: Input) -> Source:
    check_fits_in_memory(given.path.stat().st_size, "it")
    with opener(given.path)(given.path, "rb") as file:
        return read_table(read_pieces(file), given.choice)


def _header(names: Sequence[str]) -> list[str]:
    """In quotes, if it would otherwise be read as a row of numbers or as a comment."""
    safe = [spreadsheet_safe(name) for name in names]
    numbers = any(Dialect(",", ".").number(name) is not None for name in safe)
    return [f'"{name}"' for name in safe] if numbers or is_comment("".join(safe[:1])) else safe


def _columns(table: Array) -> list[Array]:
    """I and Q get one each."""
    parts = (np.real, np.imag) if table.dtype.kind == "c" else (np.real,)
    return [part(column) for column in np.atleast_2d(table.T) for part in parts]


def text_sink(file: IO[bytes], plan: Plan, separator: str = ",") -> Sink:
    parts = (" I", " Q") if plan.dtype.kind == "c" else ("",)
    names = [name + part for name in plan.names for part in parts]
    for extra in plan.extras:
        stems = [extra] if len(plan.names) == 1 else [f"{extra} {name}" for name in plan.names]
        names += [stem + part for stem in stems for part in (parts if extra == "folds" else [""])]
    header = _header([plan.time_name, *names] if plan.time_name else names)
    file.write((separator.join(header) + "\n").encode())

    def write(rows: dict[str, Array]) -> None:
        signal, extras = plan.stored(rows)["signal"], [rows[role] for role in plan.extras]
        columns = [rows["time"], *_columns(signal)] if plan.time_name else _columns(signal)
        columns += [own.astype(np.int32) for extra in extras for own in _columns(extra)]
        count = max(_ROWS_PER_WRITE // len(header), 1)
        for at in range(0, len(signal), count):
            wide = [np.ascontiguousarray(own[at:][:count], f"{own.dtype.kind}8") for own in columns]
            file.write(_core.format_table(wide, separator))
        file.flush()

    return write


@contextlib.contextmanager
def open_sink(path: Path, plan: Plan) -> Iterator[Sink]:
    with path.open("wb") as file:
        yield text_sink(file, plan, "," if plan.target.suffix.lower() == ".csv" else "\t")
