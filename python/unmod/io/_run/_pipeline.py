"""From file to file: read, unfold, write, plot and report."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..._arrays import Array
from ..._atomic import same_file
from ..._tasks import progress_bar, run_in_order
from ...plot import _figures
from ...plot._array_figure import MANY_CHANNELS, ArrayOverview
from ...plot._overview import Overview
from .. import _formats
from .._read import files_of, open_source
from .._sink import OpenSink, Plan, result_type
from .._source import Source
from .._write import open_sink
from ._advice import Adviser
from ._blocks import Block, Unfolder
from ._normalise import normalising
from ._phase import take_angles
from ._settings import Settings
from ._summary import REPORT_VERSION, Summary
from ._waveform import waveform_report

PathLike: TypeAlias = "str | os.PathLike[str]"

# What a bad file or argument raises. Anything else is a fault of ours.
USER_ERRORS = (ValueError, OSError, ImportError, MemoryError)


def describe_error(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)


def refuse_overwriting(sources: Iterable[PathLike], target: PathLike) -> None:
    for source in sources:
        if any(same_file(file, target) for file in files_of(source)):
            raise ValueError(f"{target} belongs to the input, which is never written over")


def plan_for(source: Source, settings: Settings) -> Plan:
    dtype = np.dtype(settings.output_dtype or result_type(source.read(0, 1).dtype))
    time_name = None if source.time is None else source.time_name
    names, flat = (["signal"], True) if settings.fuse else (source.names, source.flat)
    rate, variable = settings.rate or source.rate, settings.output_variable
    return Plan(names, dtype, source.frames, flat, rate, time_name, variable, settings.with_)


def _rows(block: Block, source: Source, plan: Plan, sparse: bool) -> dict[str, Array]:
    """A ``sparse`` output keeps the input's rows, and its time column shows the gaps."""
    rows = {"signal": block.signal} | ({"time": source.time(*block.rows)} if source.time else {})
    rows |= {role: getattr(block.result, role)[block.own] for role in plan.extras}
    held = ~source.dropped(*block.rows) if sparse and source.dropped else slice(None)
    return {role: own[held] for role, own in rows.items()}


def _title(report: dict[str, Any], names: Sequence[str]) -> str:
    used = report.get("thresholds", [report["threshold"]])
    title = Path(report["input"]).name
    title += f", {names[0]} of {len(names)} channels" if 1 < len(names) < MANY_CHANNELS else ""
    title += (
        f": threshold {' and '.join(f'{n:.5g}' for n in used)}" if used[0] else ": no folds found"
    )
    title += f", {report['trusted_fraction']:.1%} trusted"
    if len(names) > 1 and used[0] and not report["anchored"]:
        title += "\nThe channels' levels are unknown: they may differ by whole steps"
    return title


def unfold_to(
    path: PathLike,
    open_output: OpenSink,
    settings: Settings,
    written: _formats.Format,
    plot: PathLike | None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Unfold a file into any sink. The report lacks the output's name."""
    summary, estimated = Summary(), not settings.given("threshold thresholds")
    facts: dict[str, Any] = {"input": os.fspath(path), "threshold_estimated": estimated}
    if plot is not None:
        _figures.check_target(plot)
        refuse_overwriting([path], plot)
    with open_source(path, settings) as source:
        source.rate = settings.rate or source.rate
        if settings.phase:
            take_angles(source)
        unfolder, plan = Unfolder(source, settings), plan_for(source, settings)
        adviser = Adviser(source, settings, written is _formats.AUDIO and not settings.normalise)
        is_array = len(plan.names) >= MANY_CHANNELS
        overview: Any = (
            ArrayOverview(source.frames, len(plan.names)) if is_array else Overview(source.frames)
        )
        output = normalising(open_output, plan, facts) if settings.normalise else open_output(plan)
        with output as sink, progress_bar(source.frames, "sample", progress) as bar:
            for block in unfolder.blocks(bar.update):
                sink(_rows(block, source, plan, written is _formats.TEXT and not settings.fill))
                summary.add(block.trusted, block.result)
                summary.count_repairs(block.folded, block.result.signal[block.own])
                adviser.add(block, summary.repaired)
                facts |= {} if block.start else waveform_report(block, plan.names)
                others = {} if block.calibration is None else {"uncalibrated": block.result.signal}
                if source.reference is not None:
                    summary.compare(block.signal, truth := source.reference(*block.rows))
                    others["reference"] = truth + summary.offset
                if plot is not None:
                    others = {} if is_array else others
                    overview.add(block.start, block.folded, block.signal, block.trusted, **others)
                del block  # so that the next one can take its memory
    report = summary.report(
        **facts, rate=source.rate, time_origin=source.origin, notes=source.notes
    )
    adviser.complete(report)
    if plot is not None:
        _figures.save(overview.draw(source.rate, _title(report, plan.names)), plot)
    return report


def unfold_file(
    source: PathLike,
    target: PathLike,
    *,
    plot: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Do what ``unmod unfold`` does, and return the report that its ``--json`` prints.

    Parameters
    ----------
    source, target : path-like
        Formats are as for `read` and `write`. Long files go through in blocks.
    plot : path-like, optional
        Where to save a figure.
    progress : bool, optional
        Show a progress bar. By default, only on a terminal.
    **options
        The command's other options, with underscores for dashes: ``threshold``, ``oversampling``,
        ``bandwidth``, ``rate``, ``noise``, ``method``, ``solver``, ``paths``, ``fill``,
        ``lowpass``, ``workers``, ``output_dtype``, ``period``, ``anchor``, ``joint``, ``marks``,
        ``fuse``, ``output_variable``, ``weights`` (a column), ``slope`` (a pair), ``calibrate``,
        ``with_`` (a list), ``phase``, ``normalise``, ``calibration`` (a report's path), and those
        of `read`. ``threshold`` may be a sequence, with one for each column.
    """
    settings = Settings(**options)
    refuse_overwriting([source], target)
    written = _formats.to_write(target, settings.normalise)
    report = unfold_to(
        source, functools.partial(open_sink, target), settings, written, plot, progress
    )
    return {**report, "output": os.fspath(target)}


def _try_file(names: tuple[str, str], options: dict[str, Any]) -> dict[str, Any]:
    try:
        return unfold_file(*names, progress=False, **options)
    except USER_ERRORS as error:
        return {"version": REPORT_VERSION, "input": names[0], "error": describe_error(error)}


def unfold_files(
    sources: Iterable[PathLike],
    folder: PathLike,
    *,
    suffix: str | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Unfold many files into a folder. One bad file does not stop the rest.

    Parameters
    ----------
    sources : iterable of path-like
        Each keeps its name in ``folder``, which is made if need be.
    suffix : str, optional
        The output format. By default the input's, or else .wav for audio and .npy for the rest.
    executor : concurrent.futures.Executor, optional
        Where to run, such as a Dask client's ``get_executor(pure=False)``. Workers must see the
        same files.
    progress, **options
        As for `unfold_file`.

    Returns
    -------
    list of dict
        A report for each source, in order. That of a failure has ``input`` and ``error``.
    """
    normalised = Settings(**options).normalise
    inputs = [Path(source).absolute() for source in sources]
    outputs = [Path(folder).absolute() / _formats.default_name(source) for source in inputs]
    if suffix:
        _formats.to_write(ending := f"output.{suffix.lstrip('.').lower()}", normalised)
        outputs = [output.with_suffix(Path(ending).suffix) for output in outputs]
    taken = {os.path.realpath(file): f"the input {s}" for s in inputs for file in files_of(s)}
    for source, output in zip(inputs, outputs, strict=True):
        if (key := os.path.realpath(output)) in taken:
            raise ValueError(f"the output for {source} would be written over {taken[key]}")
        taken[key] = f"that for {source}"
    Path(folder).mkdir(parents=True, exist_ok=True)
    tasks = [(str(source), str(output)) for source, output in zip(inputs, outputs, strict=True)]
    reports = []
    with progress_bar(len(tasks), "file", progress) as bar:
        for report in run_in_order(functools.partial(_try_file, options=options), tasks, executor):
            reports.append(report)
            bar.update()
    return reports
