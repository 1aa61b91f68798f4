"""Prints each benchmark as a ratio to its peers in the same run: ``pytest bench``."""

import platform
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import unmod
import workloads

# (table, row) -> {contender: seconds}, and the figures that are not times.
_TIMES = defaultdict(dict)
_FIGURES = defaultdict(dict)


def pytest_addoption(parser):
    parser.addoption(
        "--recordings", type=Path, help="a folder of real recordings, to fold in software"
    )


def pytest_generate_tests(metafunc):
    """A `recording` is audio, or a .npz of one channel. An `array_recording` has `channels`."""
    folder = metafunc.config.getoption("--recordings")
    files = sorted(folder.iterdir()) if folder else []
    arrays = [file for file in files if file.suffix == ".npz" and "channels" in _names_in(file)]
    singles = [
        file
        for file in files
        if file.suffix in (".wav", ".ogg", ".flac", ".npz") and file not in arrays
    ]
    for name, paths in (("recording", singles), ("array_recording", arrays)):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, paths, ids=[path.name for path in paths])


def _names_in(path):
    with np.load(path) as archive:
        return list(archive)


@pytest.fixture
def timed(benchmark):
    """Time one contender for a row of a table. The best of several rounds counts.

    Every result is kept until the end, as a user's would be, so each call gets fresh memory.
    A contender that makes several `calls` is given the time for one.
    """

    def run(table, row, contender, call, rounds=9, iterations=1, calls=1):
        benchmark.group = f"{table}: {row}"
        kept = []
        # A hypervisor backs a page at its first use, for several times what the system's own
        # clearing costs. This spares whichever contender would be the first.
        np.ones(1 << 28)
        benchmark.pedantic(
            lambda: kept.append(call()),
            rounds=rounds,
            iterations=iterations,
            warmup_rounds=int(rounds > 2),
        )
        if benchmark.stats:
            _TIMES[table, row][contender] = benchmark.stats.stats.min / calls
        result = kept[-1]
        kept.clear()
        return result

    return run


@pytest.fixture
def figure():
    """Record a measurement that is not a time."""

    def record(table, row, text, column="Measured"):
        _FIGURES[table].setdefault(row, {})[column] = text

    return record


@pytest.fixture(params=workloads.PATHS)
def isa(request):
    with workloads.on_path(request.param):
        yield request.param


def _cell(table, times, contender):
    """Time over the row's first contender's, or speed if the table's title asks for that."""
    if contender not in times:
        return ""
    ratio = times[contender] / next(iter(times.values()))
    ratio = 1 / ratio if table.startswith("Speed") else ratio
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.1f}" if ratio >= 3 else f"{ratio:.2f}"


def _duration(seconds):
    scale, unit = (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}" if seconds < 1 else f"{seconds:.3g} s"


def pytest_terminal_summary(terminalreporter):
    say = terminalreporter.write_line
    say(f"\nunmod {unmod.__version__} on {platform.machine()}, {unmod.instruction_set()}")
    for table in dict.fromkeys(table for table, _ in _TIMES):
        rows = {row: times for (own, row), times in _TIMES.items() if own == table}
        peer, *others = dict.fromkeys(name for times in rows.values() for name in times)
        say(f"\n| {table} | {peer} | {' | '.join(others)} |\n{'|---' * (len(others) + 2)}|")
        for row, times in rows.items():
            cells = [
                _duration(next(iter(times.values()))),
                *(_cell(table, times, name) for name in others),
            ]
            say(f"| {row} | {' | '.join(cells)} |")
    for table, rows in _FIGURES.items():
        columns = list(next(iter(rows.values())))
        say(f"\n| {table} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
        for row, cells in rows.items():
            say(f"| {row} | {' | '.join(cells[column] for column in columns)} |")
