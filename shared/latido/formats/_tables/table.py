"""A table's values, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._tables.headings import Role
from latido.formats._tables.layout import Column, Kind, Layout, fits
from latido.formats._tables.lines import SPACES, blocks, is_comment, split, trimmed
from latido.formats._tables.numbers import BadCellError, parse_numbers
from latido.formats._tables.plain import parse_plain
from latido.formats._tables.stamps import Clock

_MAX_FOOTER_ROWS = 10
_BLANK_LINES_FOR_GAP = 5
_MAX_LABEL_CHARS = 40


class Block(NamedTuple):
    line: Sequence[int]
    """Each row's line in the file."""
    values: dict[Column, NDArray[Any]]


class Table:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._layout = layout
        self.columns = layout.columns
        self.preamble = layout.preamble
        self.numeric = [column for column in self.columns if column.kind in (Kind.NUMBER, Kind.STAMP)]

    def named(self, *roles: Role) -> list[Column]:
        return [column for column in self.numeric if column.role in roles]

    @cached_property
    def opening(self) -> dict[Column, NDArray[Any]]:
        """The first block of every column, to judge what the table holds."""
        first = next(self.blocks(self.columns), None)
        if first is None:
            raise LatidoError("the table has no rows of numbers")
        return first.values

    def blocks(self, columns: Sequence[Column], *, blanks_are_gaps: bool = False) -> Iterator[Block]:
        """Empty rows are dropped or, with `blanks_are_gaps`, kept as missing values where there are many."""
        clocks = {column: Clock() for column in columns}
        for number, text, is_last in blocks(self._path, self._layout.first_line):
            if (plain := self._plain(text, columns)) is not None:
                yield Block(range(number, number + len(plain)), {c: plain[:, c.index] for c in columns})
                continue
            lines, cells = self._regular(number, text) or self._irregular(
                number, text, is_last, blanks_are_gaps
            )
            if lines:
                yield Block(lines, {c: _parse(c, cells[c.index], lines, clocks[c]) for c in columns})

    def _plain(self, text: str, columns: Sequence[Column]) -> FloatArray | None:
        if any(column.kind is not Kind.NUMBER for column in columns):
            return None
        return parse_plain(text, self._layout.separator, len(self.columns))

    def _regular(self, number: int, text: str) -> tuple[Sequence[int], list[list[str]]] | None:
        """Splits a block in one go if every line is a plain, full row."""
        separator, width = self._layout.separator, len(self.columns)
        if not text.endswith("\n") or not text.isascii() or any(mark in text for mark in (*"\"'#%`", "//")):
            return None
        text = text.replace(",\n" if width == 1 else f"{separator}\n", "\n")
        codes = np.frombuffer(text.encode(), "u1")
        ends = codes[(codes == ord(separator)) | (codes == ord("\n"))] == ord("\n")
        n_rows = len(ends) // width
        if len(ends) % width or ends.sum() != n_rows or not ends[width - 1 :: width].all():
            return None
        cells = text[:-1].replace(separator, "\n").split("\n")
        columns = [cells[index::width] for index in range(width)]
        has_blanks = "" in columns[0] or (" " in text and any(map(str.isspace, columns[0])))
        last = split(text[:-1].rpartition("\n")[2], separator)
        if has_blanks or not fits(last, self._kinds) or _is_total(last):
            return None
        return range(number, number + n_rows), columns

    def _irregular(
        self, number: int, text: str, is_last: bool, blanks_are_gaps: bool
    ) -> tuple[Sequence[int], list[list[str]]]:
        separator, width = self._layout.separator, len(self.columns)
        rows: dict[int, list[str]] = {}
        blank: list[int] = []
        for index, line in enumerate(text.removesuffix("\n").split("\n"), start=number):
            if is_comment(line):
                continue
            cells = trimmed(split(line.rstrip(",") if width == 1 else line, separator))
            if not cells and line != '""':  # That is how a missing value is written in a single column.
                blank.append(index)
                continue
            if blanks_are_gaps and len(blank) >= _BLANK_LINES_FOR_GAP:
                rows |= {skipped: [] for skipped in blank}
            rows[index], blank = cells, []
        if is_last:
            self._drop_footer(rows)
            _check_last_row(rows, text)
        elif blanks_are_gaps and len(blank) >= _BLANK_LINES_FOR_GAP:
            rows |= {skipped: [] for skipped in blank}
        for index, cells in rows.items():
            if len(cells) > width and not _is_remark(cells[width:], separator):
                raise LatidoError(f"line {index} has {len(cells)} values, but the table has {width} columns")
        columns = [[row[at] if at < len(row) else "" for row in rows.values()] for at in range(width)]
        return list(rows), columns

    @cached_property
    def _kinds(self) -> list[Kind]:
        return [column.kind for column in self.columns]

    def _drop_footer(self, rows: dict[int, list[str]]) -> None:
        """Totals and closing remarks start with a word where a number belongs."""
        for index in list(rows)[: -_MAX_FOOTER_ROWS - 1 : -1]:
            first = next((cell for cell in rows[index] if cell), "")
            if not _is_total(rows[index]) and (fits(rows[index], self._kinds) or first[:1].isdigit()):
                return
            del rows[index]


def _is_total(cells: Sequence[str]) -> bool:
    return "".join(cells).lower().startswith(("total", "sum", "mean", "media", "promedio", "average"))


def _is_remark(cells: Sequence[str], separator: str) -> bool:
    return (separator == SPACES and not cells[0][:1].isdigit()) or not any(
        c.isdigit() for c in "".join(cells)
    )


def _check_last_row(rows: dict[int, list[str]], text: str) -> None:
    widths = [len(cells) for cells in rows.values()]
    if len(widths) > 1 and text[-1] not in "\n,;\t" and widths[-1] < min(widths[:-1]):
        raise LatidoError(f"the table is cut short in the middle of line {max(rows)}; copy it again")


def _parse(column: Column, cells: Sequence[str], lines: Sequence[int], clock: Clock) -> NDArray[Any]:
    try:
        if column.kind is Kind.NUMBER:
            return parse_numbers(cells, column.unit)
        if column.kind is Kind.STAMP:
            return clock.parse(cells)
    except BadCellError as error:
        # The cell is not quoted, because stray text in an export is often the patient's name.
        expected = "number" if column.kind is Kind.NUMBER else "time"
        raise LatidoError(
            f"line {lines[error.row]}, column {column.index + 1} is not a {expected}; "
            "correct it, or write NaN there if the value is missing"
        ) from None
    return np.array([cell.strip()[:_MAX_LABEL_CHARS] for cell in cells])
