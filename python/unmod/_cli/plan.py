"""``unmod plan``."""

from __future__ import annotations

import argparse
import dataclasses
import json

from .._plan import plan
from .common import Exit

SUMMARY = "solve for the threshold, peak, oversampling or noise that a design needs"

_SOLVED = {
    "threshold": "at least",
    "peak": "at most",
    "oversampling": "at least",
    "noise": "at most",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the design: leave out the one to solve for").add_argument
    add("--threshold", type=float, metavar="L", help="half the fold step")
    add("--peak", type=float, metavar="P", help="the signal's largest magnitude")
    add("--oversampling", type=float, metavar="F", help="the rate over twice the bandwidth")
    add("--noise", type=float, metavar="SIGMA", help="the noise's standard deviation")
    add("--bits", type=int, metavar="B", help="quantisation, in place of the noise or beside it")
    add = parser.add_argument
    add("--length", type=int, default=4096, metavar="N", help="of a record (default %(default)s)")
    add(
        "--success",
        type=float,
        default=0.99,
        metavar="P",
        help="the chance that one is exact (default %(default)s)",
    )
    add("--json", action="store_true", help="print the plan as JSON")


def run(options: argparse.Namespace) -> Exit:
    given = {name: getattr(options, name) for name in (*_SOLVED, "bits", "length", "success")}
    found = plan(**given)
    status = Exit.TRUSTED if found.success >= options.success else Exit.UNTRUSTED
    if options.json:
        print(json.dumps(dataclasses.asdict(found), allow_nan=False))
        return status
    for name, bound in _SOLVED.items():
        solved = given[name] is None and (name != "noise" or options.bits is None)
        bits = f" ({found.bits} bits)" if name == "noise" and found.bits else ""
        print(f"{name:13}{f'{bound} ' if solved else ''}{getattr(found, name):.4g}{bits}")
    print(
        f"At a margin of {found.margin:.2f}, unfold gets {min(found.success, 0.9999):.2%} "
        f"of records of {found.length:,} samples exact.\n"
        f"It gains {found.gain_db:.1f} dB of dynamic range over an ordinary converter "
        "with the same bits.\n"
        f"IntegerStream would {'' if found.integer_stream else 'not '}do. "
        f"OnePathStream would {'' if found.one_path_stream else 'not '}do. "
        f"b2r2 would {'do, given a quiet end' if found.b2r2 else 'not do'}."
    )
    for note in filter(None, (found.integer_reason, found.one_path_reason)):
        print(f"  {note}.")
    print("The signal is taken to be Gaussian noise that fills its band.")
    if not found.calibrated:
        print("This lies outside the range that was compared with the decoder; simulate it.")
    return status
