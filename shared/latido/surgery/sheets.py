"""The cells of a small CSV file or Excel workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from latido.errors import LatidoError
from latido.formats._guards import MEGABYTE, check_size, reading
from latido.formats._text import decode, is_text
from latido.surgery.variables import Cell

_MAX_BYTES, _MAX_UNPACKED_BYTES = 10 * MEGABYTE, 100 * MEGABYTE
_MAX_ROWS, _MAX_COLUMNS, _MAX_SHEETS = 20_000, 500, 20
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
Grid = list[list[Cell]]


def readings(path: Path) -> list[Grid]:
    """Each visible sheet of a workbook, or a text split at each separator that it might use."""
    with reading("table"):
        check_size(path, _MAX_BYTES, "table")
        content = path.read_bytes()
        if content.startswith(b"PK"):
            return _sheets(content)
        if content.startswith(_OLD_EXCEL):
            raise LatidoError("the table is an old or password-protected workbook; save it as .xlsx or CSV")
        if not is_text(content[:65_536]):
            raise LatidoError("the table is neither CSV nor an .xlsx workbook")
        text = decode(content).replace("\x1a", "")
        return [
            _limited(csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True))
            for mark in ",;\t|"
        ]


def _sheets(content: bytes) -> list[Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise LatidoError("the table is an archive, but not an .xlsx workbook; save it as .xlsx or CSV")
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise LatidoError(
                f"the workbook expands beyond {_MAX_UNPACKED_BYTES // MEGABYTE} MB; save it as CSV"
            )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"][:_MAX_SHEETS]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some writers state a wrong size, which would hide rows.
        return [
            _limited([_cell(cell) for cell in row[:_MAX_COLUMNS]] for row in sheet.iter_rows())
            for sheet in sheets
        ]


def _limited(rows: Iterator[Any]) -> Grid:
    grid = [list(row[:_MAX_COLUMNS]) for row in islice(rows, _MAX_ROWS)]
    if any(cell != "" for row in rows for cell in row):
        raise LatidoError(f"the table has over {_MAX_ROWS:,} rows, so it is not a list of patients")
    return grid


def _cell(cell: Any) -> Cell:
    """What the user sees in it: 3.5% is 3.5, and a code padded with zeros keeps them."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if re.fullmatch("00+", cell.number_format or "") and value == int(value):
        return str(int(value)).zfill(len(cell.number_format))
    return float(value) * (100 if re.search(r'(?<!["\\])%', cell.number_format or "") else 1)
