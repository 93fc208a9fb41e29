"""Excel workbooks. Each sheet is written out as text, so that one reader interprets every table."""

import datetime
import warnings
from pathlib import Path
from typing import Any

import openpyxl

from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats import _tables
from latido.formats._guards import MAX_CHANNELS, MEGABYTE
from latido.recording import Recording

_MAX_ROWS = 1 << 20
_MAX_TEXT_BYTES = 400 * MEGABYTE
_MIN_DATA_ROWS = 20


def read(path: Path, scratch: Path, fs: float | None) -> Recording | Beats:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        texts = [scratch / f"sheet{index}" for index in range(len(sheets))]
        sizes = [_write_out(sheet, text) for sheet, text in zip(sheets, texts, strict=True)]
    # Covers, notes and summaries are short. Two long sheets could be two patients.
    if (n_long := sum(size >= max(_MIN_DATA_ROWS, max(sizes) / 10) for size in sizes)) > 1:
        raise LatidoError(
            f"the workbook has {n_long} sheets of data; save the one to analyse as its own file"
        )
    return _tables.read(texts[sizes.index(max(sizes))], fs)


def _write_out(sheet: Any, target: Path) -> int:
    """Returns the number of rows that hold a digit."""
    sheet.reset_dimensions()  # Some writers state a wrong size, which would hide rows.
    with_digits = size = 0
    with target.open("w", encoding="utf-8") as text:
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            line = "\t".join(map(_cell, row[: MAX_CHANNELS * 32])).rstrip("\t")
            size += text.write(line + "\n") + len(row)
            if number >= _MAX_ROWS or size > _MAX_TEXT_BYTES:
                raise LatidoError("the sheet expands beyond the limit; save it as CSV")
            with_digits += any(map(str.isdigit, line))
    return with_digits


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        return f"{value:.16e}" if value % 1 else f"{value:.0f}"  # Never mistaken for grouped thousands.
    return "" if value is None else str(value).replace("\t", " ").replace("\n", " ").replace("\r", " ")
