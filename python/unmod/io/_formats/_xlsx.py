"""Excel's workbooks, through openpyxl. A sheet is then read as a text table is."""

from __future__ import annotations

import datetime
import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from .._source import FileFormatError, Input, Source, check_fits_in_memory
from .._table._cells import Dialect, read_pieces
from .._table._reader import read_table


def _as_text(value: Any) -> str:
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    return "" if value is None else re.sub(r'[\x00-\x1f"]', " ", str(value))


def open_source(given: Input) -> Source:
    import openpyxl

    with zipfile.ZipFile(given.file) as archive:
        check_fits_in_memory(sum(entry.file_size for entry in archive.infolist()), "its content")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it skips
        book = openpyxl.load_workbook(given.file, read_only=True, data_only=True)
    given.stack.callback(book.close)
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        cells = itertools.chain.from_iterable(sheet.iter_rows(values_only=True))
        if any(type(value) in (int, float) for value in cells) or len(book.worksheets) == 1:
            sheets[sheet.title] = sheet
    wanted = given.choice.variable or (next(iter(sheets)) if len(sheets) == 1 else None)
    if wanted not in sheets:
        held = ", ".join(map(repr, sheets)) or "none"
        raise FileFormatError(f"choose a sheet as the variable; those with numbers are {held}")
    text = io.BytesIO()
    for row in sheets[wanted].iter_rows(values_only=True):
        text.write(("\t".join(map(_as_text, row)) + "\t\n").encode())
        check_fits_in_memory(text.tell(), "its sheet")
    text.seek(0)
    return read_table(*read_pieces(text), given.choice, Dialect("\t", "."))
