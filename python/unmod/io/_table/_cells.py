"""Bytes to lines, lines to cells and cells to numbers, as instruments and spreadsheets have it."""

from __future__ import annotations

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ... import _core
from .._source import FileFormatError, check_fits_in_memory

LONGEST_LINE = 1 << 20
# What old loggers fill the last block of a file with.
PADDING = "\0\x1a"
# In bytes. A piece stays in the cache, and one odd line slows down only its own piece.
_PIECE = 1 << 16

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_MISSING = {
    "",
    "-",
    "--",
    "?",
    "na",
    "n/a",
    "nan",
    "null",
    "none",
    "∞",
    "-∞",
    "+∞",
    "ovld",
    "overload",
}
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
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#\s|!).*")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show it by a mark or by their zeros."""
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked or head.rstrip(b"\0").count(0) <= len(head) // 4:
        return marked
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def count_lines(text: str, first_number: int = 1) -> int:
    """The line breaks in ``text``, which must hold no binary data."""
    breaks, binary = _core.scan_text(text)
    if binary:
        lines = enumerate(text.split("\n"), first_number)
        number = next(number for number, line in lines if _core.scan_text(line)[1])
        raise FileFormatError(f"line {number} holds binary data; for raw samples, give the dtype")
    return breaks


def _decoded(file: BinaryIO, encoding: str, errors: str) -> Iterator[str]:
    """The text in pieces that end with a line break, but for the last."""
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    pending: list[str] = []
    while data := file.read(_PIECE):
        check_fits_in_memory(file.tell(), "its text")
        text = decoder.decode(data)
        end = (text.rfind("\n") + 1) or (text.rstrip("\r").rfind("\r") + 1)
        if end:
            yield "".join([*pending, text[:end]])
            pending = []
        pending.append(text[end:])
    yield "".join([*pending, decoder.decode(b"", True)]).rstrip(PADDING)


def read_pieces(file: BinaryIO) -> tuple[list[str], int]:
    """A file's text in pieces of whole lines that end in LF, and the number of lines.

    Code pages differ only in letters, so the numbers never depend on one.
    """
    head = file.read(4096)
    wide = wide_encoding(head)
    try:
        file.seek(0)
        pieces = list(_decoded(file, wide or "utf-8", "replace" if wide else "strict"))
    except UnicodeDecodeError:
        file.seek(len(codecs.BOM_UTF8) * head.startswith(codecs.BOM_UTF8))
        pieces = list(_decoded(file, "cp1252", "replace"))
    pieces[0] = pieces[0].lstrip("\ufeff")
    lines = 1
    for index, piece in enumerate(pieces):
        if "\r" in piece:
            plain = piece.replace("\r\r\n", "\n").replace("\r\n", "\n")
            pieces[index] = plain.replace("\r", "\n")
        lines += count_lines(pieces[index], lines)
    for index, piece in enumerate(pieces):
        if '"' in piece:
            start = piece.rfind("\n", 0, piece.rfind('"')) + 1
            is_open = piece.count('"') % 2 and len(piece) - start < _LONGEST_CELL
            if is_open and index + 1 < len(pieces):
                piece, pieces[index + 1] = piece[:start], piece[start:] + pieces[index + 1]
            pieces[index] = _with_cells_on_one_line(piece)
    return pieces, lines


def _with_cells_on_one_line(text: str) -> str:
    """A quoted cell may hold line breaks. They move to its row's end, to keep the lines' count."""

    def joined(found: re.Match[str]) -> str:
        return found[0].replace("\n", " ") + "\n" * found[0].count("\n")

    is_broken = any(line.count('"') % 2 for line in text.split("\n"))
    return _QUOTED_ROW.sub(joined, text) if is_broken else text


def check_line_lengths(text: str, first_number: int = 1) -> None:
    for number, line in enumerate(
        text.split("\n") if len(text) > LONGEST_LINE else (), first_number
    ):
        if len(line) > LONGEST_LINE:
            raise FileFormatError(f"line {number} is over the limit of {LONGEST_LINE:,} characters")


def is_comment(line: str) -> bool:
    """Whether a line starts as a comment does. A spreadsheet's ``#N/A`` is a missing sample."""
    text = line.lstrip()
    return text.startswith(("#", ";", "%", "!", "//")) and re.split(r"[,;\t]", text)[
        0
    ].lower() not in (_MISSING - {""})


class Dialect(NamedTuple):
    separator: str | None  # None stands for runs of spaces
    decimal: str

    def cells(self, line: str) -> list[str]:
        """The line's cells, without those that only trailing separators make."""
        if "!" in line or "#" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if '"' in line:
            try:
                reader = csv.reader(
                    [line.strip(" ")], delimiter=self.separator or " ", skipinitialspace=True
                )
                cells = next(reader)
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(self.separator)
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
