"""The ``unmod`` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..io._run._pipeline import USER_ERRORS, describe_error
from . import compare, demo, fold, plan, reproduce, unfold
from .common import Exit, unwinding_on_termination


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="unmod",
        description="Recovers signals from modulo samples.",
        epilog="Exit status: 0 done and trusted; 3 written, with untrusted stretches; "
        "2 bad usage or input.",
    )
    parser.add_argument("--version", action="version", version=f"unmod {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in (unfold, fold, plan, demo, reproduce, compare):
        name = module.__name__.rpartition(".")[2]
        # Without abbreviations, a new option can never make an old command line ambiguous.
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        with unwinding_on_termination():
            return int(options.run(options))
    except BrokenPipeError:
        # The reader has gone. Keep Python from failing again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except USER_ERRORS as error:
        print(f"unmod: {describe_error(error)}", file=sys.stderr)
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        print("unmod: interrupted", file=sys.stderr)
        return Exit.INTERRUPTED
