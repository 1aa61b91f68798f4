"""Lines that a program printed: after a monitor's time stamp or a tag, or as labelled values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ._cells import Dialect, is_comment

_TIME = r"(?:\d{4}[-/]\d\d[-/]\d\d[ T])?\d{1,2}:\d\d:\d\d"
# As serial monitors write them; as Python's logging does; and with only a space after them.
_MARKED = re.compile(rf"\s*\[?({_TIME}(?:[.,:]\d{{1,9}})?)(?:\]:?| ?-?>| -(?= )|:(?= ))\s*")
_LOGGED = re.compile(rf"({_TIME},\d{{3}})(?:[,;]| -(?= )| )\s*")
_SPACED = re.compile(rf"({_TIME}(?:\.\d{{1,9}})?) +")
_TAG = re.compile(r"\s*[^\W\d][\w ]{0,40}[:=>]\s*")
_PAIR = re.compile(
    r"(?<![\w.])([^\W\d][\w.()\[\]/°-]{0,40}(?: [^\W\d]\w{0,40}| \d{1,3}(?= ?[:=]))?) ?[:=] {0,20}"
    r"([+-]?(?:(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d+)?|nan|inf|ovf))"
    r"(?: ?((?:[^\W\d]|[°%])[\w/°]{0,9})(?![\w/.(\[]| ?(?:\d{1,3} ?)?[:=]))?",
    re.IGNORECASE,
)
_SAMPLED_LINES, _LONGEST = 200, 4096


def _pairs(line: str) -> dict[str, str]:
    """A unit becomes part of its label, so that volts and millivolts are never mixed."""
    return {
        f"{label} ({unit})" if unit else label: value.replace(",", ".").replace("ovf", "nan")
        for label, value, unit in _PAIR.findall(line[:_LONGEST])
    }


@dataclass
class Log:
    """Turns such lines into those of a plain table, one for one."""

    prefix: re.Pattern[str] | None
    tag: str
    labels: list[str]
    # Each value has a line to itself.
    is_staggered: bool
    dialect: Dialect | None
    _row: dict[str, str] = field(default_factory=dict, init=False)
    _skipped: set[str] = field(default_factory=set, init=False)

    @property
    def is_stamped(self) -> bool:
        return self.prefix is not None

    def split(self, lines: Sequence[str]) -> tuple[list[str], list[str]]:
        """Each line's time stamp, and the rest of it."""
        stamps, rests = _cut(self.prefix, lines)
        if not self.labels:
            return stamps, [
                line.lstrip().removeprefix(self.tag) if self.tag else line for line in rests
            ]
        return stamps, [self._tabulate(line) for line in rests]

    def _tabulate(self, line: str) -> str:
        pairs = _pairs(line)
        known = {label: value for label, value in pairs.items() if label in self.labels}
        if len(known) < len(pairs) or (line.strip() and not pairs):
            self._skipped.add(
                next(iter(pairs.keys() - known.keys()), "") if len(self._skipped) < 8 else ""
            )
        if self.is_staggered and known.keys() & self._row.keys():  # the row's last line was lost
            known, self._row = self._row, known
        elif self.is_staggered:
            self._row |= known
            known, self._row = (self._row, {}) if self.labels[-1] in known else ({}, self._row)
        return "\t".join([known.get(label, "nan") for label in self.labels]) if known else ""

    def notes(self) -> list[str]:
        rare = ", ".join(sorted(map(repr, self._skipped - {""})))
        return [
            *([f"the values labelled {rare} are too few, and were left out"] if rare else []),
            *(["lines with no labelled value were left out"] if "" in self._skipped else []),
        ]


def _cut(prefix: re.Pattern[str] | None, lines: Sequence[str]) -> tuple[list[str], list[str]]:
    # A spreadsheet may have put the stamp in quotes along with the first value.
    found = [prefix and prefix.match(line, line.startswith('"')) for line in lines]
    rests = [
        line[: own.pos] + line[own.end() :] if own else line
        for own, line in zip(found, lines, strict=True)
    ]
    return [own[1] if own else "" for own in found], rests


def _mostly(tests: Sequence[object]) -> bool:
    return 5 * sum(map(bool, tests)) > 3 * len(tests)


def _find_prefix(sample: Sequence[str]) -> re.Pattern[str] | None:
    if _mostly([_MARKED.match(line, line.startswith('"')) for line in sample]):
        return _MARKED
    # Three digits after a comma are milliseconds, and not a column, if they are padded with zeros.
    logged = [found for line in sample if (found := _LOGGED.match(line))]
    if 5 * len(logged) > 3 * len(sample) and any(found[1][-3] == "0" for found in logged):
        return _LOGGED
    # Where spaces separate the values too, the table's own reader will do.
    stamps, rests = _cut(_SPACED, sample)
    listed = [
        stamp and re.search(r"[,;:=]", rest) for stamp, rest in zip(stamps, rests, strict=True)
    ]
    return (
        _SPACED
        if _mostly(listed)
        and not _mostly(
            [re.match(r"[AP]M\b|[A-Z]{3}[,;]|[+-]\d\d:?\d\d[,;]|[,;]", rest) for rest in rests]
        )
        else None
    )


def find_log(lines: Sequence[str], decimal: str | None) -> Log | None:
    """None for a plain table."""
    ends = [*lines[:_SAMPLED_LINES], *lines[_SAMPLED_LINES:][-2 * _SAMPLED_LINES :]]
    content = [line for line in ends if line.strip() and not is_comment(line)]
    sample = [line[:_LONGEST] for line in content[len(content) // 3 :][-_SAMPLED_LINES:]]
    prefix = _find_prefix(sample)
    rests = _cut(prefix, sample)[1]
    rows = [_pairs(rest) for rest in rests]
    # "data: 1,2" may be a tag and two values.
    plain = [len(row) > 1 or "," not in rest for row, rest in zip(rows, rests, strict=True)]
    bare = [not re.search(r"(?<![\w.])\d", _PAIR.sub("", rest)) for rest in rests]
    if _mostly([all(tests) for tests in zip(rows, plain, bare, strict=True)]):
        counts = Counter(label for row in rows for label in row)
        common = {label for label, count in counts.items() if 10 * count >= max(counts.values())}
        opening = (
            label for line in _cut(prefix, content[:_SAMPLED_LINES])[1] for label in _pairs(line)
        )
        labels = [label for label in dict.fromkeys([*opening, *counts]) if label in common]
        is_staggered = len(labels) > 1 and _mostly([len(row) == 1 for row in rows])
        return Log(prefix, "", labels, is_staggered, Dialect("\t", "."))
    tags = Counter(
        found[0].strip()
        for rest in rests
        if (found := _TAG.match(rest)) and not re.search(r"\d$", found[0][:-1])
    )
    tag = next((tag for tag, count in tags.items() if 5 * count > 3 * len(rests)), "")
    # What a microcontroller prints has no decimal commas.
    commas = (
        (prefix in (_MARKED, _LOGGED) or tag)
        and decimal != ","
        and _mostly(
            ["," in rest and not re.search(r"[;\t]|\d +-?\d", rest.strip()) for rest in rests]
        )
    )
    return (
        Log(prefix, tag, [], False, Dialect(",", ".") if commas else None)
        if prefix or tag
        else None
    )
