"""``unmod unfold``."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import functools
import io
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from .. import _core
from .._checks import ANCHORS
from ..io import _formats, _write, unfold_file, unfold_files
from ..io._formats._raw import raw_sink
from ..io._formats._text import text_sink
from ..io._run import _pipe, _pipeline
from ..io._run._settings import METHODS, Settings
from ..io._sink import EXTRAS, Plan, Sink
from .common import (
    Exit,
    add_column_argument,
    add_executor_arguments,
    add_input_arguments,
    executor_for,
)

SUMMARY = "recover the signal from folded samples"

_STRETCHES_SHOWN = 12
_TONE_FIGURES = [
    ("sinad_db", "SINAD", "dB"),
    ("enob", "ENOB", "bits"),
    ("thd_db", "THD", "dB"),
    ("sfdr_db", "SFDR", "dB"),
    ("imd_db", "IMD", "dB"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="files, or - for a live pipe")
    add = parser.add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file, - for standard output, or a folder for many",
    )
    add("--period", type=float, metavar="P", help="the whole fold step, such as 360 for degrees")
    add(
        "--threshold",
        type=float,
        action="append",
        metavar="L",
        help="half the fold step; estimated if not given. Repeat it to give one for each column",
    )
    add_column_argument(parser)
    add("--plot", metavar="PNG", help="save a figure")
    known = parser.add_argument_group("what you know of the signal")
    add = known.add_argument
    add(
        "--anchor",
        choices=ANCHORS,
        default="auto",
        help="keep the first sample, or bring the mean to zero",
    )
    add(
        "--slope",
        type=_slope_end,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the range of the change from one sample to the next; 'none' leaves a side open",
    )
    add("--phase", action="store_true", help="the input is I and Q: unwrap its angle")
    add("--weights", metavar="COLUMN", help="a column or variable with each sample's precision")
    band = known.add_mutually_exclusive_group()
    band.add_argument(
        "--oversampling", type=float, metavar="F", help="the rate over twice the bandwidth"
    )
    band.add_argument(
        "--bandwidth", type=float, metavar="HZ", help="the signal's highest frequency"
    )
    add("--noise", type=float, metavar="SIGMA", help="the noise's standard deviation")
    add = parser.add_argument_group("mending the waveform").add_argument
    add("--fill", action="store_true", help="fill missing and spoiled samples in from the model")
    add("--lowpass", action="store_true", help="fill, and remove noise beyond the bandwidth")
    add("--calibrate", action="store_true", help="find the board's faults, and take them out")
    add("--calibration", metavar="REPORT", help="take out those that an earlier --json reported")
    add = parser.add_argument_group("the method").add_argument
    add("--method", choices=METHODS, default="auto", help="auto is the sequence search (default)")
    add("--solver", choices=["direct", "pgd"], default="direct", help="for b2r2 (default direct)")
    add(
        "--paths",
        type=int,
        default=_core.DEFAULT_PATHS,
        metavar="N",
        help="the widest beam (default %(default)s)",
    )
    add(
        "--workers",
        type=int,
        default=1,
        metavar="N",
        help="threads for each file; -1 for every core",
    )
    add = parser.add_argument_group("more than one converter").add_argument
    add("--joint", action="store_true", help="the channels are related: decode them together")
    add("--fuse", action="store_true", help="the columns are converters that watch one signal")
    add("--marks", metavar="COLUMN", help="a column or variable with the fold bit, or its sign")
    add_input_arguments(parser).add_argument(
        "--reference", metavar="NAME", help="a column or variable with the true signal"
    )
    add = parser.add_argument_group("writing").add_argument
    add(
        "--output-dtype",
        metavar="TYPE",
        help="the type to write; refused if it cannot hold the result",
    )
    add(
        "--with",
        dest="with_",
        action="append",
        choices=EXTRAS,
        help="write this beside the samples; it may be repeated",
    )
    add("--normalise", action="store_true", help="scale audio to fit its full scale")
    add("--output-variable", metavar="PATH", help="the dataset to write in an HDF5 file")
    add("--suffix", metavar="EXT", help="the format of the files in an output folder")
    add("--json", action="store_true", help="print the report as JSON")
    add_executor_arguments(parser, jobs=1)


def _slope_end(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor 'none'") from None


def run(options: argparse.Namespace) -> Exit:
    keywords = {
        field.name: getattr(options, field.name)
        for field in dataclasses.fields(Settings)
        if field.init
    }
    if options.threshold and len(options.threshold) == 1:
        keywords["threshold"] = options.threshold[0]
    output = options.output
    many = len(options.inputs) > 1 or Path(output).is_dir() or output.endswith(("/", os.sep))
    if many:
        if options.plot or "-" in (*options.inputs, output):
            raise ValueError("with an output folder, --plot and pipes cannot be used")
        if Path(output).suffix.lower() in _formats.WRITTEN and not Path(output).is_dir():
            raise ValueError(f"several inputs need a folder as the output, not {output}")
        with executor_for(options) as executor:
            reports = unfold_files(
                options.inputs, output, suffix=options.suffix, executor=executor, **keywords
            )
    elif options.suffix or options.scheduler:
        raise ValueError("--suffix and --scheduler need a folder as the output")
    else:
        reports = [_unfold_one(options.inputs[0], output, options.plot, keywords)]

    console = sys.stderr if output == "-" else sys.stdout
    for report in reports:
        if "error" in report:
            print(f"unmod: {report['error']}", file=sys.stderr)
        elif not options.json:
            print("\n".join(_describe(report)), file=console)
        for warning in report.get("warnings", ()):
            print(f"unmod: warning: {report['input']}: {warning}", file=sys.stderr)
    if options.json:
        print(json.dumps(reports if many else reports[0], allow_nan=False), file=console)
    if any("error" in report for report in reports):
        return Exit.BAD_INPUT
    return Exit.TRUSTED if all(report["ok"] for report in reports) else Exit.UNTRUSTED


def _unfold_one(
    source: str, target: str, plot: str | None, keywords: dict[str, Any]
) -> dict[str, Any]:
    if "-" not in (source, target):
        return unfold_file(source, target, plot=plot, **keywords)
    settings = Settings(**keywords)
    as_text = settings.dtype is None and settings.output_dtype is None

    def standard_output(plan: Plan) -> contextlib.nullcontext[Sink]:
        if plan.normalised or (plan.extras and not as_text):
            raise ValueError("standard output takes --with only as text, and never --normalise")
        sink = text_sink if as_text else raw_sink
        return contextlib.nullcontext(sink(sys.stdout.buffer, plan))

    if source != "-":
        written = _formats.TEXT if as_text else _formats.RAW
        report = _pipeline.unfold_to(source, standard_output, settings, written, plot)
    elif plot:
        raise ValueError("--plot needs a file, not standard input")
    else:
        pipe = cast(io.BufferedIOBase, sys.stdin.buffer)
        if target != "-":
            _formats.to_write(target)
            _refuse_redirected_input(target)
        to_file = functools.partial(_write.open_sink, target)
        report = _pipe.unfold_pipe(pipe, standard_output if target == "-" else to_file, settings)
    return {**report, "output": target}


def _refuse_redirected_input(target: str) -> None:
    with contextlib.suppress(OSError):
        if os.path.samestat(os.fstat(sys.stdin.fileno()), Path(target).stat()):
            raise ValueError(f"{target} is the input, which is never written over")


def _describe_waveform(report: dict[str, Any]) -> Iterator[str]:
    if faults := report.get("calibration"):
        yield from (f"  board: {finding}" for finding in faults["findings"])
    for tone in report.get("tones", ()):
        where = f" in {tone['column']}" if report["channels"] > 1 else ""
        scale, unit = (report["rate"], "Hz") if report["rate"] else (1, "cycles a sample")
        figures = tone["calibrated"] or tone["unfolded"]
        lines = [figures[key] for key in ("frequency", "second_frequency") if key in figures]
        heading = f"  {'a tone' if len(lines) == 1 else 'two tones'}{where} at "
        heading += f"{' and '.join(f'{scale * line:.6g}' for line in lines)} {unit}"
        start, stop = tone["samples"]
        whole = stop - start == report["samples"]
        yield heading if whole else f"{heading}, measured on samples {start}-{stop - 1} alone"
        for stage in filter(tone.get, ("unfolded", "calibrated")):
            shown = (
                f"{label} {value:.1f} {units}"
                for key, label, units in _TONE_FIGURES
                if (value := tone[stage].get(key)) is not None
            )
            yield f"    {stage + ':':<12}{', '.join(shown)}"
    # Only who has a board on the bench expects these figures.
    for each in report["unmeasured"] if faults or "doubt_interval" in report else ():
        yield f"  no SINAD for {each['column']}: {each['reason']}"


def _describe(report: dict[str, Any]) -> Iterator[str]:
    channels = f" in {report['channels']} channels" if report["channels"] > 1 else ""
    rate = f" at {report['rate']:g} Hz" if report["rate"] else ""
    yield f"{report['input']} -> {report['output']}: {report['samples']:,} samples{channels}{rate}"
    repaired = f"{report['repaired']:,} repaired" if report["repaired"] else "no fold was found"
    yield f"  {repaired}; {report['in_doubt']:,} in doubt"
    yield from (f"  {line}" for line in report.get("advice", ()))
    if "gain" in report:
        yield f"  the output was scaled by {report['gain']:.6g}"
    yield from (f"  note: {note}" for note in report["notes"])
    figures = [f"method {report['method']}"]
    if report["threshold"]:
        origin = "estimated" if report["threshold_estimated"] else "given"
        figures.append(f"threshold {report['threshold']:.6g} ({origin})")
    if "thresholds" in report:
        figures.append("thresholds " + " and ".join(f"{each:.6g}" for each in report["thresholds"]))
        if None not in report.get("offsets", [None]):
            figures.append("offsets " + " and ".join(f"{each:.2g}" for each in report["offsets"]))
    figures += [f"{name} {report[name]:.3g}" for name in ("margin", "noise") if report[name]]
    if report["risk"] is not None:
        figures.append(f"risk {report['risk']:.2%}")
    yield f"  {', '.join(figures)}; {report['seconds']:.2f} s on {report['instruction_set']}"
    if truth := report["reference"]:
        error = "none" if truth["mse_db"] is None else f"{truth['mse_db']:.1f} dB"
        yield (
            f"  against the reference: error {error}, "
            f"after an offset of {truth['offset'] or 0:.4g}; "
            f"{truth['wrong']:,} of {truth['compared']:,} samples wrong by a fold"
        )
    yield from _describe_waveform(report)
    if not report["anchored"] and (report["threshold"] or "thresholds" in report):
        yield (
            "  the level is a guess: it may be off by whole steps"
            if report["channels"] == 1
            else "  the channels' levels are unknown: each may be off by whole steps of its own"
        )
    if report["ok"]:
        yield f"  {report['reason']}"
        return
    yield f"  {min(report['trusted_fraction'], 0.9999):.2%} trusted: {report['reason']}"
    shown = [
        f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in report["untrusted"][:_STRETCHES_SHOWN]
    ]
    more = report["untrusted_count"] - len(shown)
    yield f"  untrusted samples: {', '.join(shown)}" + (
        f", and {more:,} more stretches" if more else ""
    )
