"""``unmod fold``."""

from __future__ import annotations

import argparse
import dataclasses

import numpy as np

from .. import _checks
from .._arrays import Array, Rows
from .._recover._modulo import fold
from .._tasks import progress_bar
from ..io._formats import to_write
from ..io._read import open_source
from ..io._run._blocks import spans
from ..io._run._pipeline import plan_for, refuse_overwriting
from ..io._run._settings import Settings
from ..io._source import Source
from ..io._write import open_sink
from ..signals import ModuloADC
from .common import Exit, add_column_argument, add_input_arguments

SUMMARY = "fold a signal, as a modulo ADC would"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN")
    add("-o", "--output", required=True, metavar="OUT")
    add("--threshold", type=float, required=True, metavar="L", help="fold into [-L, L)")
    add("--bits", type=int, metavar="B", help="quantise the result")
    add(
        "--snr", type=float, metavar="DB", help="add noise this far below the folded signal's power"
    )
    add("--seed", type=int, default=0, metavar="N", help="of the noise (default 0)")
    add_column_argument(parser)
    add_input_arguments(parser)


def _folded_power(source: Source, threshold: float) -> float:
    energy, count = 0.0, 0
    for span in spans(source):
        folded = fold(Rows("signal", source.read(*span), 0).data.astype(np.float64), threshold)
        energy += float(np.nansum(folded**2))
        count += int(np.isfinite(folded).sum())
    return energy / max(count, 1)


def _convert(adc: ModuloADC, block: Array, random: np.random.Generator) -> Array:
    rows = Rows("signal", block, 0)
    finite = np.isfinite(rows.data)
    folded = adc.sample(np.where(finite, rows.data, 0), seed=random).folded
    return rows.restore(np.where(finite, folded, np.nan))


def run(options: argparse.Namespace) -> Exit:
    adc = ModuloADC(options.threshold, snr_db=options.snr, bits=options.bits)
    random = np.random.default_rng(_checks.integer("seed", options.seed, 0))
    names = ("column", "variable", "rate", "dtype", "channels", "decimal", "time_axis")
    settings = Settings(**{name: getattr(options, name) for name in names})
    refuse_overwriting([options.input], options.output)
    to_write(options.output)
    with open_source(options.input, settings) as source:
        if options.snr is not None:  # one noise level for the whole file, not for each block
            noise = _folded_power(source, adc.threshold) ** 0.5 * 10 ** (-options.snr / 20)
            adc = dataclasses.replace(adc, snr_db=None, noise=noise)
        with (
            open_sink(options.output, plan_for(source, settings)) as sink,
            progress_bar(source.frames, "sample", None) as bar,
        ):
            for start, stop in spans(source):
                time = {"time": source.time(start, stop)} if source.time else {}
                sink({"signal": _convert(adc, source.read(start, stop), random), **time})
                bar.update(stop - start)
    print(
        f"{options.input} -> {options.output}: "
        f"{source.frames:,} samples folded at {adc.threshold:g}"
    )
    for note in source.notes:
        print(f"  note: {note}")
    return Exit.TRUSTED
