"""What the commands share: exit statuses, input options, and where work runs."""

from __future__ import annotations

import argparse
import contextlib
import enum
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from .. import _checks
from .._extras import require


class Exit(enum.IntEnum):
    TRUSTED = 0
    BAD_INPUT = 2
    UNTRUSTED = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def add_input_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading")
    add = group.add_argument
    add(
        "--column",
        action="append",
        metavar="NAME",
        help="a column, by name or number from 1; repeat it for several",
    )
    add("--variable", metavar="NAME", help="a variable of a .npz or .mat file")
    add("--rate", type=float, metavar="HZ", help="the sample rate, in place of the file's")
    add("--dtype", metavar="TYPE", help="read raw samples of this type, such as int16 or '>f4'")
    add("--channels", type=int, default=1, metavar="N", help="interleaved channels of raw samples")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="'.' or ',', where text leaves it unclear",
    )
    return group


def add_executor_arguments(parser: argparse.ArgumentParser, jobs: int) -> None:
    group = parser.add_argument_group("spreading the work").add_mutually_exclusive_group()
    group.add_argument(
        "--jobs",
        type=int,
        default=jobs,
        metavar="N",
        help=f"processes on this machine; -1 for every core (default {jobs})",
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's cluster"
    )


@contextlib.contextmanager
def executor_for(options: argparse.Namespace) -> Iterator[Executor | None]:
    if options.scheduler:
        distributed = require("distributed", "dask", "--scheduler")
        with distributed.Client(options.scheduler, set_as_default=False) as client:
            yield client.get_executor(pure=False)
    elif (jobs := _checks.workers(options.jobs, "jobs")) == 1:
        yield None
    else:
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            yield pool
