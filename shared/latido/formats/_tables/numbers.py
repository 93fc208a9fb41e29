"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from latido.arrays import FloatArray

_MISSING = re.compile(
    r"|[-–—.?!]+|[-+]?(?:nan|inf(?:inity)?|∞)|n/?[ad]|null|none|nulo|<na>|missing|#\S+", re.IGNORECASE
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)"
    r"(?P<exponent>[eE][-+]?\d+)? ?(?P<unit>[mμun]?[sV]|mv|uv)?"
)
_THOUSANDS = {mark: re.compile(rf"\s*-?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+\s*") for mark in ".,"}
_BOTH_MARKS = re.compile(r"\d{1,3}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


class BadCellError(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):  # Accountants' negatives.
        cell = "-" + cell[:-1].removeprefix("(")
    return _NUMBER.fullmatch(cell)


def is_number(cell: str) -> bool:
    return bool(_match(cell))


def unit_beside(cell: str) -> str:
    """The unit in a cell such as "812 ms"."""
    found = _match(cell)
    return (found and found["unit"]) or ""


def parse_numbers(cells: Sequence[str], unit: str = "") -> FloatArray:
    """A column's values, with NaN where one is missing. Cells may carry the column's `unit`."""
    joined = "\n".join(cells)
    marks = [mark for mark in ".," if mark in joined]
    grouping = next((mark for mark in marks if _groups_thousands(cells, mark)), "")
    if grouping or marks == [","]:
        cells = (joined.replace(grouping, "") if grouping else joined.replace(",", ".")).split("\n")
    try:
        values = np.array(cells, dtype=np.float64)
    except ValueError:
        if len(marks) == 2 and not grouping:
            cells = _without_groups(cells)
        values = np.array([_value(cell, row, unit) for row, cell in enumerate(cells)])
    values[np.isinf(values)] = np.nan
    return values


def _groups_thousands(cells: Sequence[str], mark: str) -> bool:
    """Whether 1.020 is a thousand and twenty: only if it stands among whole numbers such as 980."""
    if not all(_THOUSANDS[mark].fullmatch(cell) for cell in cells if mark in cell):
        return False
    return any(re.fullmatch(r"\s*-?[1-9]\d\d\s*", cell) for cell in cells)


def _without_groups(cells: Sequence[str]) -> Sequence[str]:
    """In a column with both marks, the one that comes last in a cell is the decimal mark."""
    both = next((cell for cell in cells if "." in cell and "," in cell), None)
    if both is None or not _BOTH_MARKS.search(both):
        return cells
    grouping = "." if both.rfind(",") > both.rfind(".") else ","
    grouped = re.compile(rf"(?<=\d)[{grouping}](?=\d{{3}}(?!\d))")
    return [grouped.sub("", cell) for cell in cells]


def _value(cell: str, row: int, unit: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip()
    if is_missing(cell):
        return np.nan
    found = _match(cell)
    if not found or (found["unit"] or unit).lower() != unit.lower():
        raise BadCellError(row)
    digits = re.sub("[ ']", "", found["digits"]).replace(",", ".")
    if digits.count(".") > 1:
        raise BadCellError(row)
    return float(found["sign"] + digits + (found["exponent"] or ""))
