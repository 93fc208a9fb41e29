"""Dates and clock times in a column, as seconds. Only their differences mean anything."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from latido.arrays import FloatArray
from latido.formats._tables.numbers import BadCellError, is_missing

_DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[^\W\d]{3,10}\.?)[-/. ]\d{1,4}|[^\W\d]{3,10}\.? \d{1,2},? \d{4}"
_STAMP = re.compile(
    rf"\[?(?:(?P<date>{_DATE})(?:T|,?\s+|_))?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r"(?:\s?(?P<half>[ap])\.?\s?m\.?)?\s?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?"
    rf"(?: (?P<date_after>{_DATE}))?\]?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?P<zone>Z|[-+]\d\d:?\d\d)?")
_MONTHS = "jan ene|feb|mar|apr abr|may|jun|jul|aug ago|sep set|oct|nov|dec dic"
_MONTH = {name: n for n, names in enumerate(_MONTHS.split("|"), start=1) for name in names.split()}
_DAY_S = 86_400
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9)


def is_stamp(cell: str) -> bool:
    return ":" in cell and bool(_STAMP.fullmatch(cell))


class Clock:
    """Reads a column in order, so that it can follow midnight and tell 01/02 from 02/01."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._midnight_s = 0.0
        self._previous_s = -np.inf

    def parse(self, cells: Sequence[str]) -> FloatArray:
        with suppress(ValueError):
            return self._parse_iso(cells)
        return np.array([self._seconds(cell.strip(), row) for row, cell in enumerate(cells)])

    def _parse_iso(self, cells: Sequence[str]) -> FloatArray:
        """The common form, at NumPy's speed."""
        first, last = _ISO.fullmatch(cells[0]), _ISO.fullmatch(cells[-1])
        if not first or not last or first["zone"] != last["zone"]:
            raise ValueError
        bare = ("\n".join(cells) + "\n").replace(f"{first['zone'] or ''}\n", "\n")
        shapes = set(bare.translate(_DIGITS_TO_ZERO).splitlines())
        if not all((found := _ISO.fullmatch(shape)) and not found["zone"] for shape in shapes):
            raise ValueError
        moments = np.array(bare.split("\n")[:-1], dtype="datetime64[us]")
        start_s = self._seconds(cells[0], 0)
        return np.asarray(start_s + (moments - moments[0]) / np.timedelta64(1, "s"))

    def _seconds(self, cell: str, row: int) -> float:
        # Some writers leave out the time when it is midnight.
        stamp = _STAMP.fullmatch(cell) or _STAMP.fullmatch(f"{cell} 00:00:00")
        if not stamp:
            if is_missing(cell):
                return np.nan
            raise BadCellError(row)
        date = stamp["date"] or stamp["date_after"]
        has_hours = stamp["third"] or stamp["half"] or (date and not stamp["fraction"])
        parts = [int(stamp["first"]), int(stamp["second"]), int(stamp["third"] or 0)]
        hours, minutes, whole = parts if has_hours else [0, *parts[:2]]
        if stamp["half"]:
            hours = hours % 12 + 12 * (stamp["half"].lower() == "p")
        seconds = hours * 3600 + minutes * 60 + whole + float(f"0.{stamp['fraction'] or 0}")
        if stamp["zone"]:
            seconds -= int(stamp["zone"]) * 3600 + int(stamp["zone"][0] + (stamp["zone_minutes"] or "0")) * 60
        if date and date != self._date:
            self._midnight_s += _DAY_S * _days_between(self._date, date, row)
            self._date = date
        elif not date:
            turn_s = _DAY_S if has_hours else 3600
            if self._midnight_s + seconds < self._previous_s - turn_s / 2:
                self._midnight_s += turn_s
        self._previous_s = self._midnight_s + seconds
        return self._previous_s


def _days_between(earlier: str | None, later: str, row: int) -> int:
    """Of day-first and month-first, the reading that moves least."""
    if earlier is None:
        return 0
    moves = []
    for day_first in (True, False):
        with suppress(ValueError, KeyError):
            moves.append((_day(later, day_first) - _day(earlier, day_first)).days)
    if not moves:
        raise BadCellError(row)
    return min(moves, key=abs)


def _day(text: str, day_first: bool) -> datetime.date:
    a, b, c = re.findall(r"\w+", text.lower())
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    else:
        year, month, day = (c, b, a) if day_first else (c, a, b)
    return datetime.date(int(year) or 2000, int(month) if month.isdigit() else _MONTH[month[:3]], int(day))
