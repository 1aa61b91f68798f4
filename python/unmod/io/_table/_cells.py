"""Bytes to lines, lines to cells and cells to numbers, as instruments and spreadsheets have it."""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

from ... import _core
from .._source import FileFormatError, check_fits_in_memory

LONGEST_LINE = 1 << 20
# What old loggers fill the last block of a file with.
_PADDING = "\0\x1a"
# In bytes. A piece stays in the cache, and one odd line slows down only its own piece.
_PIECE = 1 << 16

_MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32"}
_MARKS |= {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
# What stands for a missing sample: in general, from instruments, and from spreadsheets and Windows.
_MISSING = {"", "-", "--", "?", "na", "n/a", "nan", "null", "none"}
_MISSING |= {"∞", "-∞", "+∞", "ovld", "overload"}
_MISSING |= {"#n/a", "#nv", "#num!", "#value!", "#div/0!", "#ref!", "1.#qnan", "-1.#ind", "1.#inf"}
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?", re.ASCII),
}
_LONGEST_CELL = 4096  # of those that span lines
_QUOTED_ROW = re.compile(
    rf'^(?:(?:[^"\n]*[,;\t])?"(?:[^"]|""){{0,{_LONGEST_CELL}}}"(?=[,;\t\n]))+[^"\n]*$', re.MULTILINE
)
_TRAILING_COMMENT = re.compile(r'(?<=[\d.])\s+(?:#\s|!)(?=[^"]*(?:"[^"]*"[^"]*)?$).*')


class Piece(NamedTuple):
    """Whole lines that end in LF, but for a text's last, and the number of the first."""

    number: int
    text: str


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show it by a mark or by their zeros."""
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked or head.rstrip(b"\0").count(0) <= len(head) // 4:
        return marked
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def decode(blocks: Iterator[bytes], encoding: str, strict: bool, live: bool) -> Iterator[Piece]:
    """``encoding`` is for text that is not a wide one. A ``live`` line cannot grow without end."""
    head = b""
    while len(head) < 64 and (data := next(blocks, b"")):
        head += data
    wide, number, pending = _wide_encoding(head[:4096]), 1, ""
    errors = "strict" if strict and not wide else "replace"
    plain = codecs.getincrementaldecoder(wide or encoding)(errors)
    decoder = io.IncrementalNewlineDecoder(plain, translate=True)
    for data in itertools.chain([head.removeprefix(codecs.BOM_UTF8)], blocks, [b""]):
        pending += (text := decoder.decode(data, not data))
        if live:
            check_line_lengths(pending, number)
        if data and "\n" not in text:
            continue
        end = pending.rfind("\n") + 1 if data else len(pending.rstrip(_PADDING))
        if data and '"' in pending and pending.count('"', 0, end) % 2:  # a cell is still open
            start = pending.rfind("\n", 0, pending.rfind('"', 0, end)) + 1
            end = start if end - start < _LONGEST_CELL else end
        text, pending = pending[:end].lstrip("\ufeff"), pending[end:]
        breaks, is_binary = _core.scan_text(text)
        if is_binary:
            number += [_core.scan_text(line)[1] for line in text.split("\n")].index(True)
            advice = "for raw samples, give the dtype"
            raise FileFormatError(f"line {number} holds binary data; {advice}")
        yield Piece(number, _with_cells_on_one_line(text))
        number += breaks


def read_pieces(file: BinaryIO) -> list[Piece]:
    """Code pages differ only in letters, so the numbers never depend on one."""

    def blocks() -> Iterator[bytes]:
        file.seek(0)
        while data := file.read(_PIECE):
            check_fits_in_memory(file.tell(), "its text")
            yield data

    try:
        return list(decode(blocks(), "utf-8", strict=True, live=False))
    except UnicodeDecodeError:
        return list(decode(blocks(), "cp1252", strict=False, live=False))


def _with_cells_on_one_line(text: str) -> str:
    """A quoted cell may hold line breaks. They move to its row's end, to keep the lines' count."""

    def joined(found: re.Match[str]) -> str:
        return found[0].replace("\n", " ") + "\n" * found[0].count("\n")

    is_broken = '"' in text and any(line.count('"') % 2 for line in text.split("\n"))
    return _QUOTED_ROW.sub(joined, text) if is_broken else text


def check_line_lengths(text: str, first_number: int = 1) -> None:
    lines = text.split("\n") if len(text) > LONGEST_LINE else ()
    for number, line in enumerate(lines, first_number):
        if len(line) > LONGEST_LINE:
            raise FileFormatError(f"line {number} is over the limit of {LONGEST_LINE:,} characters")


def is_comment(line: str) -> bool:
    """Whether a line starts as a comment does. A spreadsheet's ``#N/A`` is a missing sample."""
    is_marked = line.lstrip().startswith(("#", ";", "%", "!", "//"))
    return is_marked and (re.split(r"[,;\t]", line.strip())[0].lower() or "#") not in _MISSING


def content(lines: Iterable[str]) -> list[str]:
    """Without blank lines and comments. In ``;0,5`` the semicolon may end an empty cell."""
    filled = (line for line in lines if line.strip(" \t,;"))
    return [line for line in filled if not is_comment(line) or re.match(r";+[+-]?\d", line)]


def mostly(tests: Iterable[object]) -> bool:
    results = list(map(bool, tests))
    return 5 * sum(results) > 3 * len(results)


class Dialect(NamedTuple):
    separator: str | None  # None stands for runs of spaces
    decimal: str

    def cells(self, line: str) -> list[str]:
        """The line's cells, without those that only trailing separators make."""
        if "!" in line or "#" in line:
            line = _TRAILING_COMMENT.sub("", line)
        cells = line.split(self.separator)
        if '"' in line:
            delimiter = self.separator or " "
            with contextlib.suppress(csv.Error):
                (cells,) = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it marks a missing one, or None if it is text."""
        if self.decimal == "." and _NUMBER.fullmatch(cell):
            return float(cell)
        text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).lower()
        text = text.replace("−", "-").removeprefix("'")
        if text in _MISSING:
            return math.nan
        plain = text.replace(",", ".") if self.decimal == "," and "." not in text else text
        if _NUMBER.fullmatch(plain) and (self.decimal == "." or "." not in text):
            return float(plain)
        if _GROUPED[self.decimal].fullmatch(text):
            whole, _, fraction = text.partition(self.decimal)
            return float(f"{re.sub(r'[^0-9-]', '', whole)}.{fraction}")
        return None

    def is_value(self, cell: str) -> bool:
        """Whether the cell is a number that is not missing."""
        return (value := self.number(cell)) is not None and not math.isnan(value)
