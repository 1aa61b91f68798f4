"""Bytes to lines, lines to cells and cells to numbers, as instruments and spreadsheets have it."""

from __future__ import annotations

import codecs
import csv
import math
import re
import unicodedata
from typing import NamedTuple

from ._source import FileFormatError

LONGEST_LINE = 1 << 20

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
_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show it by a mark or by their zeros."""
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked or head.rstrip(b"\0").count(0) <= len(head) // 4:
        return marked
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def without_binary(text: str) -> str:
    """Text without the padding that may end it. Other control characters mean it is not text."""
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if control := re.search(r"[\x00-\x08\x0e-\x1a]", text):
        line = len(_LINE_END.findall(text, 0, control.start())) + 1
        raise FileFormatError(f"line {line} holds binary data; for raw samples, give the dtype")
    return text


def decode(data: bytes) -> str:
    """The text of a file. Code pages differ only in letters, so the numbers never depend on one."""
    encoding = wide_encoding(data[:4096])
    try:
        text = data.decode(encoding or "utf-8-sig", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return without_binary(text)


def split_lines(text: str) -> list[str]:
    """The lines, of which the last is empty if the text ends with a line break."""
    lines = _LINE_END.split(text) if "\r" in text else text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise FileFormatError(f"line {number} is over the limit of {LONGEST_LINE:,} characters")
    return lines


def is_comment(line: str) -> bool:
    """Whether a line starts as a comment does. A spreadsheet's ``#N/A`` is a missing sample."""
    text = line.lstrip()
    return text.startswith(("#", ";", "%", "//")) and re.split(r"[,;\t]", text)[0].lower() not in (
        _MISSING - {""}
    )


class Dialect(NamedTuple):
    separator: str | None  # None stands for runs of spaces
    decimal: str

    def cells(self, line: str) -> list[str]:
        """The line's cells, without those that only trailing separators make."""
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
