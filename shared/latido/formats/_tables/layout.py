"""Works out from its first lines where a table starts and what its columns hold."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import zip_longest

from latido.errors import LatidoError
from latido.formats._guards import MAX_CHANNELS
from latido.formats._tables.headings import Role, is_personal, is_unit, name_and_unit, role_of
from latido.formats._tables.lines import SPACES, is_comment, split, trimmed
from latido.formats._tables.numbers import is_missing, is_number, unit_beside
from latido.formats._tables.preamble import Preamble, read_preamble, stated_unit
from latido.formats._tables.separator import find_separator
from latido.formats._tables.stamps import is_stamp

_ROWS_TO_START = 5
_ROWS_FOR_KINDS = 100
_HEADING_LINES = 3
_MAX_PREAMBLE = 300


class Kind(Enum):
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()
    EMPTY = auto()


@dataclass(frozen=True)
class Column:
    index: int
    kind: Kind
    role: Role
    name: str
    unit: str


@dataclass(frozen=True)
class Layout:
    separator: str
    first_line: int
    """How many lines come before the data."""
    columns: tuple[Column, ...]
    preamble: Preamble


def kind_of(cell: str) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.EMPTY
    return Kind.STAMP if is_stamp(cell) else Kind.TEXT


def fits(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Whether a row has nothing but numbers and times where they belong."""
    return all(
        kind_of(cell) in (kind, Kind.EMPTY)
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in (Kind.NUMBER, Kind.STAMP)
    )


def find_layout(lines: Sequence[str]) -> Layout | None:
    """None if there are no rows of numbers."""
    separator = find_separator(lines)
    rows = {
        index: cells
        for index, line in enumerate(lines)
        if not is_comment(line) and (cells := trimmed(split(line, separator)))
    }
    kinds = _kinds(list(rows.values()))
    start = _first_row(rows, kinds)
    if start is None:
        return None
    above = {i: line for i, line in enumerate(lines[:start]) if line.strip(f' "{separator}')}
    headings, start = _headings(above, separator, kinds, start)
    body = [cells for index, cells in rows.items() if index >= start]
    if len(headings) == len(kinds) - 1 > 0 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        headings = ["row", *headings]  # R leaves its row numbers without a heading.
    _check_commas(separator, headings, body, kinds)
    kinds = _without_overflow(kinds, len(headings), body)
    if len(headings) > MAX_CHANNELS:
        raise LatidoError(f"the table has {len(headings):,} columns; the limit is {MAX_CHANNELS}")
    columns = tuple(
        _column(index, kind or Kind.EMPTY, heading or "", body)
        for index, (kind, heading) in enumerate(zip_longest(kinds, headings))
    )
    return Layout(
        separator, start, columns, read_preamble([line[:2000] for line in lines[:start][:_MAX_PREAMBLE]])
    )


def _kinds(rows: Sequence[Sequence[str]]) -> list[Kind]:
    """By majority in the later rows, which are past any title."""
    later = rows[len(rows) // 2 :]
    while len(later) > 1 and not any(map(is_number, later[-1])) and any(map(is_number, later[0])):
        later = later[:-1]
    width = max(map(len, later[:-1] or later), default=0)
    if width > MAX_CHANNELS:
        raise LatidoError(f"the table has {width:,} columns; the limit is {MAX_CHANNELS}")
    kinds = []
    for index in range(width):
        cells = [row[index] for row in later if len(row) > index and not is_missing(row[index])]
        counts = Counter(map(kind_of, cells[:_ROWS_FOR_KINDS]))
        # A lead that is missing at first leaves only its NaNs to judge by.
        marked = any(len(row) > index and row[index] for row in later) or width == 1
        kinds.append(max(Kind, key=counts.__getitem__) if counts else Kind.NUMBER if marked else Kind.EMPTY)
    return kinds


def _first_row(rows: dict[int, list[str]], kinds: Sequence[Kind]) -> int | None:
    """The first line of the first run of data rows, taking in any dirty row just after data began."""
    if not {Kind.NUMBER, Kind.STAMP} & set(kinds):
        return None
    numbers = list(rows)
    run = 0
    for position, index in enumerate(numbers):
        run = run + 1 if _is_data(rows[index], kinds) else 0
        if run == _ROWS_TO_START or (run and position >= len(numbers) - 2):
            first = position - run + 1
            break
    else:
        return None
    # Rows that were data but for a slip must be reported, not skipped as a title.
    earliest = first
    for position in range(first - 1, max(first - 2 * _ROWS_TO_START, -1), -1):
        cells = rows[numbers[position]]
        if len(cells) == len(kinds) and (_is_data(cells, kinds) or _is_nearly_data(cells, kinds)):
            earliest = position
        elif position < earliest - 1 or any(role_of(cell) is not Role.UNKNOWN for cell in cells):
            break
    return numbers[earliest]


def _is_nearly_data(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    wanted = [cell for cell, kind in zip(cells, kinds, strict=True) if kind in (Kind.NUMBER, Kind.STAMP)]
    has_digits = all(re.search(r"\b\d", cell) for cell in wanted)
    return has_digits and any(map(is_number, wanted)) and not read_preamble([" ".join(cells)]).fs


def _is_data(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    wanted = [cell for cell, kind in zip(cells, kinds, strict=False) if kind in (Kind.NUMBER, Kind.STAMP)]
    return fits(cells, kinds) and any(cell.strip("-–—.") for cell in wanted)


def _headings(
    above: dict[int, str], separator: str, kinds: Sequence[Kind], start: int
) -> tuple[list[str], int]:
    """The columns' headings, and the first data line, which moves up if that row was dirty."""
    settings_end = max((index for index, line in above.items() if stated_unit(line[:500])), default=-1)
    candidates = {
        index: _heading_cells(line, separator, len(kinds))
        for index, line in list(above.items())[-_HEADING_LINES:]
        if index > settings_end and len(line) < 20_000
    }
    units = next((cells for cells in list(candidates.values())[-1:] if _is_units(cells)), [])

    def score(index: int) -> tuple[bool, bool, int]:
        cells = candidates[index]
        return len(cells) == len(kinds), any(role_of(cell) is not Role.UNKNOWN for cell in cells), index

    named = [index for index, cells in candidates.items() if cells is not units and _is_heading(cells, kinds)]
    if not named:
        return units, start
    best = max(named, key=score)
    if not score(best)[1] and (len(kinds) == 1 or best != max(named)):
        return units, start
    dirty = [
        index
        for index, cells in candidates.items()
        if index > best and cells is not units and not is_comment(above[index]) and _is_dirty(cells, kinds)
    ]
    headings = [
        f"{name} ({unit.strip('[]()')})" if is_unit(unit.strip("[]()")) else name
        for name, unit in zip_longest(candidates[best], units, fillvalue="")
    ]
    return headings, min([start, *dirty])


def _heading_cells(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(?:#|%|//)\s*(?=[^\W\d])", "", line)
    cells = trimmed(split(line, separator))
    if separator == SPACES and len(cells) != width:
        attached = re.sub(r"\s+(?=[(\[#])", "\xa0", line)
        cells = trimmed(split(attached, separator))
    if width == 1 and len(cells) == 1:
        return [cells[0].rstrip(",;")]
    return cells


def _is_units(cells: Sequence[str]) -> bool:
    bare = [cell.strip("[]()") for cell in cells]
    others = [cell for cell in bare if not is_unit(cell)]
    return len(others) < len(bare) and all(
        not is_number(cell) and (role_of(cell) is Role.UNKNOWN or cell[0].isdigit()) for cell in others
    )


def _is_heading(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """Not a title, and not a setting such as "Name,..." or "Sample rate,250"."""
    if not cells or (len(cells) == 1 and len(kinds) > 1 and role_of(cells[0]) is not Role.RR):
        return False
    if any(kind_of(cell) in (Kind.NUMBER, Kind.STAMP) for cell in cells):
        return False
    numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind is Kind.NUMBER]
    if numeric and all(re.search(r"\b\d{2}", cell) and role_of(cell) is Role.UNKNOWN for cell in numeric):
        return False
    if len(kinds) == 1 and re.search(r"[,;:=]\s*\S|\d{3}", name_and_unit(cells[0])[0]):
        return False
    roles = [role_of(cell) for cell in cells[1:]]
    return not (is_personal(cells[0]) and all(role is Role.UNKNOWN for role in roles))


def _is_dirty(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    """A data row with a slip in it, as opposed to a setting or a second line of headings."""
    if len(cells) != len(kinds) or read_preamble([" ".join(cells)]).fs:
        return False
    filled = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.NUMBER and cell]
    return bool(filled) and all(re.search(r"\d", cell) for cell in filled)


def _check_commas(
    separator: str, headings: list[str], body: Sequence[list[str]], kinds: Sequence[Kind]
) -> None:
    if separator != "," or len(kinds) < 3:
        return
    numbers = [cell for row in body[:_ROWS_FOR_KINDS] for cell in row if is_number(cell)]
    if any("." in cell or "," in cell for cell in numbers):
        return
    overflows = bool(headings) and Kind.NUMBER in kinds[len(headings) :]
    if overflows or (not headings and any(re.fullmatch(r"0\d+|-0", cell) for cell in numbers)):
        raise LatidoError(
            "the table has more values than columns, as if commas were both separator and decimal mark; "
            "save it with semicolons or decimal points"
        )


def _without_overflow(kinds: list[Kind], n_headings: int, body: Sequence[Sequence[str]]) -> list[Kind]:
    """A stray separator in a few rows does not make a column: those rows are reported instead."""
    usual = max(sorted(map(len, body))[len(body) * 9 // 10], n_headings)
    return kinds[:usual] if Kind.NUMBER in kinds[usual:] else kinds


def _column(index: int, kind: Kind, heading: str, body: Sequence[Sequence[str]]) -> Column:
    name, unit = name_and_unit(heading)
    role = role_of(heading)
    if kind is Kind.NUMBER and not unit:
        cells = [row[index] for row in body[:_ROWS_FOR_KINDS] if len(row) > index]
        unit = next(filter(None, map(unit_beside, cells)), "")
    if kind is Kind.EMPTY and role in (Role.ECG, Role.SIGNAL, Role.RR, Role.P_TIME, Role.PR):
        kind = Kind.NUMBER
    return Column(index, kind, Role.TIME if kind is Kind.STAMP else role, name, unit)
