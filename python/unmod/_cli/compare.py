"""``unmod compare``: every method on one chart."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, signals, validation
from .._tasks import progress_bar, run_in_order
from ..plot import _figures
from ..validation import _comparison
from ..validation._comparison import KINDS, Setting
from ..validation._trial import Converter
from .common import Exit, add_executor_arguments, executor_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = "chart the noise that each method bears, and its success against its time"

_OVERSAMPLINGS = [2, 4, 8, 16, 32]
_SWEPT = ("threshold", "snr_db", "noise")
_TITLES = {
    "burst": "Bursts between quiet ends",
    "never quiet": "Signals that are never quiet",
    "bandpass": "Bandpass signals",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="unmod-comparison", metavar="DIR", help="(default %(default)s)")
    add(
        "--method",
        action="append",
        default=[],
        metavar="MODULE:FUNCTION",
        help="add a method of your own; repeat it for several",
    )
    add(
        "--only",
        nargs="*",
        choices=list(validation.METHODS),
        metavar="NAME",
        help="the built-in methods to run (default all)",
    )
    add(
        "--oversampling",
        nargs="+",
        type=float,
        default=_OVERSAMPLINGS,
        metavar="F",
        help="(default %(default)s)",
    )
    add("--bandpass", action="store_true", help="add signals about half the Nyquist frequency")
    add(
        "--converter",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="its bits and faults, as in ModuloADC, such as bits=8 settling=0.2; or 'clipping'",
    )
    add("--peak", type=float, default=10, metavar="P", help="in thresholds (default %(default)s)")
    add(
        "--realisations",
        type=int,
        default=10,
        metavar="N",
        help="at each point (default %(default)s)",
    )
    add("--seed", type=int, default=0, metavar="N", help="(default 0)")
    add_executor_arguments(parser, jobs=-1)


def _converter(words: list[str]) -> Converter:
    clipping = "clipping" in words
    ideal: Converter = signals.ClippingADC(1) if clipping else Setting._field_defaults["converter"]
    free = [field.name for field in dataclasses.fields(ideal) if field.name not in _SWEPT]
    for word in words:
        name, _, value = word.partition("=")
        if word == "clipping":
            continue
        if name not in free:
            raise ValueError(f"--converter takes NAME=VALUE for {', '.join(free)}; not {word!r}")
        try:
            change: dict[str, Any] = {name: int(value) if value.isdigit() else float(value)}
            ideal = dataclasses.replace(ideal, **change)
        except (TypeError, ValueError) as error:
            raise ValueError(f"--converter {word}: {error}") from error
    return ideal


def run(options: argparse.Namespace) -> Exit:
    began = time.perf_counter()
    if options.method and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # where a user's own module most likely is
    built_in = validation.METHODS if options.only is None else options.only
    names = list(dict.fromkeys([*built_in, *options.method]))
    if not names:
        raise ValueError("there is no method to compare")
    for name in names:
        _comparison.find_method(name)
    shared = (
        _checks.real("peak", options.peak, above=1),
        _checks.integer("realisations", options.realisations, 1),
        _checks.integer("seed", options.seed, 0),
        _converter(options.converter),
    )
    factors = sorted({_checks.oversampling(factor) for factor in options.oversampling})
    kinds = [kind for kind in KINDS if kind != "bandpass" or options.bandpass]
    settings = [Setting(kind, factor, *shared) for kind in kinds for factor in factors]
    folder = Path(options.output)
    folder.mkdir(parents=True, exist_ok=True)
    _figures.check_target(folder / "figure.png")

    # A user's own methods go first, so that a fault in one shows at once.
    tasks = list(itertools.product(reversed(names), settings))
    rows = []
    with executor_for(options) as executor, progress_bar(len(tasks), "point", None) as bar:
        for row in run_in_order(_comparison.measure, tasks, executor):
            rows.append(row)
            bar.update()
    rows.sort(key=lambda row: names.index(row["method"]))
    for name, message in {row["method"]: row["raised"] for row in rows if row["raised"]}.items():
        print(f"unmod: warning: {name} failed trials with {message}", file=sys.stderr)
    region = [{key: value for key, value in row.items() if key != "timed"} for row in rows]
    timings = _comparison.success_and_time(rows)
    for name, figure, table in [
        ("noise_against_oversampling", _draw_region(region, names), region),
        ("success_against_time", _draw_times(timings, names), timings),
    ]:
        _figures.save(figure, folder / f"{name}.png")
        validation.write_csv(table, folder / f"{name}.csv")
        print(f"{folder / name}.png and .csv")
    print(f"done in {time.perf_counter() - began:.0f} s")
    return Exit.TRUSTED


def _panels(rows: list[dict[str, Any]], title: str) -> tuple[Figure, dict[str, Any]]:
    figure = _figures.new_figure(12, 5.8)
    figure.suptitle(title)
    kinds = list(dict.fromkeys(row["signal"] for row in rows))
    panels = figure.subplots(1, len(kinds), sharex=True, sharey=True)
    return figure, dict(zip(kinds, panels, strict=True))


def _draw_region(rows: list[dict[str, Any]], names: list[str]) -> Figure:
    figure, panels = _panels(
        rows,
        f"The most noise at which 9 records in 10 are exact, at a peak of {rows[0]['peak']:g} "
        "thresholds. Higher is better; no point means that no level worked",
    )
    lowest = np.nanmin([row[key] for row in rows for key in ("noise_db", "limit_db")])
    for kind, axes in panels.items():
        for name in names:
            own = [row for row in rows if (row["method"], row["signal"]) == (name, kind)]
            factors, levels, limits = (
                [row[key] for row in own] for key in ("oversampling", "noise_db", "limit_db")
            )
            axes.plot(factors, levels, label=name, **_figures.method_style(name, names))
        axes.fill_between(factors, limits, 0, color="0.9")
        axes.plot(factors, limits, "k--", label="volume limit for an endless signal")
        labels = {"xlabel": "oversampling factor", "ylabel": "noise over threshold (dB)"}
        _figures.tidy(axes, title=_TITLES[kind], xscale="log", ylim=(lowest - 3, 0), **labels)
        axes.set_xticks(factors, [f"{factor:g}" for factor in factors])
        axes.minorticks_off()
        axes.label_outer()
    _figures.legend_below(figure)
    return figure


def _draw_times(rows: list[dict[str, Any]], names: list[str]) -> Figure:
    figure, panels = _panels(
        rows,
        f"{rows[0]['records']} records of {_comparison.LENGTH:,} samples, over every oversampling, "
        "with noise 6 to 28 dB under the limit. Up and left is better",
    )
    for kind, axes in panels.items():
        for row in (row for row in rows if row["signal"] == kind):
            style = _figures.method_style(row["method"], names) | {
                "markersize": 11,
                "linestyle": "none",
            }
            axes.plot(
                1e3 * row["median_seconds"], 100 * row["success_rate"], label=row["method"], **style
            )
        labels = {"xlabel": "median time for a record (ms)", "ylabel": "records exact (%)"}
        _figures.tidy(axes, title=_TITLES[kind], xscale="log", ylim=(-4, 104), **labels)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.label_outer()
    _figures.legend_below(figure)
    return figure
