"""Lines that a program printed: after a time stamp, in a frame of text, or with labels."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ._cells import Dialect, content, mostly
from ._layout import SURE_RUN
from ._prefixes import Prefix, cut, find_prefix

_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
# The frame around a list of values: "data: 1,2", "<inf> adc: [1, 2]", "b'1,2\r\n'", "$ADC,1,2*5F".
_OPENING = re.compile(
    r"(?:[^\d,;\t\"]|(?<=[^\W\d])\d{1,3}){0,80}(?:[:=>\[(<{]|b'| - )(?=\s*[+-]?\.?\d)|\$[A-Z]+(?=,)"
)
_CLOSING = re.compile(r"(?:(?:\\[rn]|[\])>}']){1,8};?|\*[\dA-F]{2})\s*$")
_PAIR = re.compile(
    r"(?<![\w.])([^\W\d][\w.()\[\]/°-]{0,40}(?: [^\W\d]\w{0,40}| \d{1,3}(?= ?[:=]))?) ?[:=] {0,20}"
    r"([+-]?(?:0x[\da-f]{1,13}|(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?|nan|inf|ovf))"
    r"(?: ?((?:[^\W\d]|[°%])(?:[^\W\d]|[/°]){0,9}[23]?)(?![\w/.(\[]| ?(?:\d{1,3} ?)?[:=]))?",
    re.IGNORECASE,
)
_LOOSE_DIGIT = re.compile(r"(?<![\w.])\d")
_MESSAGE = re.compile(r"\W*(?!(?:nan|inf|ovf|ovld|overload|null|none)\b)[^\W\d]{3}", re.IGNORECASE)
_SAMPLED_LINES, _LONGEST = 200, 4096
_MOST_NAMED = 8


def _as_number(value: str) -> str:
    if "x" in value.lower():
        return str(int(value, 16))
    return value.replace(",", ".").replace("ovf", "nan")


def _pairs(line: str) -> tuple[dict[str, str], bool]:
    """The values by label, and whether they are all of the line's numbers.

    A unit becomes part of its label, so that volts and millivolts are never mixed.
    """
    parts = _PAIR.split(line[:_LONGEST])
    pairs = {
        f"{label} ({unit})" if unit else label: value if value.isdigit() else _as_number(value)
        for label, value, unit in zip(parts[1::4], parts[2::4], parts[3::4], strict=True)
    }
    return pairs, len(pairs) == len(parts) // 4 and not _LOOSE_DIGIT.search(" ".join(parts[::4]))


def _without_colour(lines: Iterable[str]) -> list[str]:
    return [_COLOUR.sub("", line) if "\x1b" in line else line for line in lines]


@dataclass
class Log:
    """Turns such lines into those of a plain table, one for one."""

    prefix: Prefix | None
    dialect: Dialect | None
    opening: str = ""
    labels: list[str] = field(default_factory=list)
    # Each value has a line to itself.
    is_staggered: bool = False
    _row: dict[str, str] = field(default_factory=dict, init=False)
    _rows: int = field(default=0, init=False)
    _rare: set[str] = field(default_factory=set, init=False)
    _messages: int = field(default=0, init=False)
    _garbled: int = field(default=0, init=False)

    def split(self, lines: Sequence[str]) -> tuple[list[str], list[str]]:
        """Each line's time stamp, and the rest of it as a row."""
        stamps, rests = cut(self.prefix, _without_colour(lines))
        return stamps, list(map(self._tabulate if self.labels else self._unframe, rests))

    def _unframe(self, line: str) -> str:
        is_framed = bool(self.opening) and line.lstrip().startswith(self.opening)
        if is_framed:
            line = _CLOSING.sub("", line.lstrip()[len(self.opening) :].lstrip(" ,"))
        if not (_MESSAGE.match(line) or (self.opening and not is_framed)):
            self._rows += bool(line.strip())
        elif self._rows >= SURE_RUN:  # among the data, so it is no header
            self._messages += bool(line.strip())
            return ""
        return line

    def _tabulate(self, line: str) -> str:
        pairs, is_whole = _pairs(line)
        known = {label: value for label, value in pairs.items() if label in self.labels}
        self._messages += bool(line.strip() and not pairs)
        if len(self._rare) < _MOST_NAMED:
            self._rare |= pairs.keys() - known.keys()
        # Noise on the wire splits a number, or takes a line break and so runs two rows together.
        if known and not is_whole:
            known, self._garbled = dict.fromkeys(known, "nan"), self._garbled + 1
        if self.is_staggered and known.keys() & self._row.keys():  # the row's last line was lost
            known, self._row = self._row, known
        elif self.is_staggered:
            self._row |= known
            known, self._row = (self._row, {}) if self.labels[-1] in known else ({}, self._row)
        return "\t".join([known.get(label, "nan") for label in self.labels]) if known else ""

    def tags(self, lines: Sequence[str]) -> list[str]:
        """What each line with labelled values says besides."""
        parts = map(_PAIR.split, cut(self.prefix, _without_colour(lines))[1])
        return [" ".join(own[::4]).strip() for own in parts if own[1:] and not self.is_staggered]

    def notes(self) -> list[str]:
        rare = ", ".join(sorted(map(repr, self._rare)))
        said = {
            f"the values labelled {rare} are too few, and were left out": rare,
            f"lines with no values were left out: {self._messages}": self._messages,
            f"garbled lines were taken as missing samples: {self._garbled}": self._garbled,
        }
        return [note for note, applies in said.items() if applies]


def _labelled(prefix: Prefix | None, first: Sequence[str], rests: Sequence[str]) -> Log | None:
    """The ``first`` lines give the order of the labels."""
    found = [_pairs(rest) for rest in rests]
    rows = [row for row, _ in found]
    # "data: 1,2" may be a tag and two values.
    judged = zip(found, rests, strict=True)
    if not mostly(whole and len(row) > ("," in rest) for (row, whole), rest in judged):
        return None
    counts = Counter(label for row in rows for label in row)
    earliest = Counter(label for line in cut(prefix, first)[1] for label in _pairs(line)[0])
    if len(first) > 1 and max((earliest | counts).values()) < 2:
        return None  # as in "Sample 17: 2042", which is no label if it never comes again
    common = {label for label, count in counts.items() if 10 * count >= max(counts.values())}
    labels = [label for label in earliest | counts if label in common]
    is_staggered = len(labels) > 1 and mostly([len(row) == 1 for row in rows])
    return Log(prefix, Dialect("\t", "."), labels=labels, is_staggered=is_staggered)


def _common_opening(rests: Sequence[str]) -> str:
    found = [own[0] if (own := _OPENING.match(rest.lstrip())) else "" for rest in rests]
    opening = max(set(found), key=found.count, default="")
    # A bracket that closes within the line belongs to its first cell, as in "[1],0.5".
    is_closed = opening[-1:] not in "[(<{" or mostly(map(_CLOSING.search, rests))
    return opening if is_closed and mostly([own == opening for own in found]) else ""


def find_log(lines: Sequence[str], decimal: str | None) -> Log | None:
    """None for a plain table."""
    ends = [*lines[:_SAMPLED_LINES], *lines[_SAMPLED_LINES:][-2 * _SAMPLED_LINES :]]
    filled = [line[:_LONGEST] for line in content(_without_colour(ends))]
    sample = filled[len(filled) // 3 :][-_SAMPLED_LINES:]
    prefix = find_prefix(sample)
    rests = cut(prefix, sample)[1]
    if log := _labelled(prefix, filled[:_SAMPLED_LINES], rests):
        return log
    if not ((opening := _common_opening(rests)) or prefix):
        return None
    listed = ["," in rest and not re.search(r"[;\t]|\d +-?\d", rest.strip()) for rest in rests]
    is_printed = (opening or (prefix and prefix.is_printed)) and decimal != ","
    return Log(prefix, Dialect(",", ".") if is_printed and mostly(listed) else None, opening)
