"""The time stamps that serial monitors and logging libraries put in front of a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ._cells import mostly

_TIME = r"(?:\d{4}[-/]\d\d[-/]\d\d[ T])?\d{1,2}:\d\d:\d\d"


class Prefix(NamedTuple):
    """The pattern's group is the stamp, which ``as_time`` spells as a date or a time of day."""

    pattern: re.Pattern[str]
    as_time: Callable[[str], str] = str
    # A program printed what follows, so that has no decimal commas.
    is_printed: bool = True

    def match(self, line: str) -> re.Match[str] | None:
        # A spreadsheet may have put the stamp in quotes along with the first value.
        return self.pattern.match(line, line.startswith('"'))


def _uptime(seconds: str, decimals: int = 0) -> str:
    """As a time of day. The point may be left out of so many ``decimals``."""
    whole, _, fraction = f"{Decimal(seconds).scaleb(-decimals):f}".partition(".")
    minutes, second = divmod(int(whole), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}.{fraction}"


_MARKED = (
    # 10:00:00.010 -> and [10:00:00.010], from serial monitors
    Prefix(re.compile(rf"\s*\[?({_TIME}(?:[.,:]\d{{1,9}})?)(?:\]:?| ?-?>| -(?= )|:(?= ))\s*")),
    # [00:00:01.230,000], from Zephyr
    Prefix(re.compile(r"\[(\d+:\d\d:\d\d\.\d{3},\d{3})\] *"), lambda text: text.replace(",", "")),
    # [   12.340000], from Linux
    Prefix(re.compile(r"\[ *(\d{1,8}\.\d{3,9})\] +"), _uptime),
    # I (1230), in milliseconds, from ESP-IDF
    Prefix(re.compile(r"[EWIDV] \((\d{1,11})\) +"), lambda text: _uptime(text, decimals=3)),
)
# 10:00:00,010 from Python's logging; and a stamp with only a space after it.
_LOGGED = Prefix(re.compile(rf"({_TIME},\d{{3}})(?:[,;]| -(?= )| )\s*"))
_SPACED = Prefix(re.compile(rf"({_TIME}(?:\.\d{{1,9}})?) +"), is_printed=False)
_REST_OF_STAMP = re.compile(r"[AP]M\b|[A-Z]{3,4}[,;]|[+-]\d\d:?\d\d[,;]|[,;]")


def cut(prefix: Prefix | None, lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each line's time stamp, and the rest of it."""
    if prefix is None:
        return [""] * len(lines), list(lines)
    found = list(map(prefix.match, lines))
    rests = [
        line[: own.pos] + line[own.end() :] if own else line
        for own, line in zip(found, lines, strict=True)
    ]
    return [prefix.as_time(own[1]) if own else "" for own in found], rests


def find_prefix(sample: Sequence[str]) -> Prefix | None:
    for prefix in _MARKED:
        if mostly(map(prefix.match, sample)):
            return prefix
    # Three digits after a comma are milliseconds, and not a column, if they are padded with zeros.
    logged = list(map(_LOGGED.match, sample))
    if mostly(logged) and any(found and found[1][-3] == "0" for found in logged):
        return _LOGGED
    # Where spaces separate the values too, the table's own reader will do.
    stamps, rests = cut(_SPACED, sample)
    listed = [
        stamp and re.search(r"[,;:=]", rest) and not _REST_OF_STAMP.match(rest)
        for stamp, rest in zip(stamps, rests, strict=True)
    ]
    return _SPACED if mostly(listed) else None
