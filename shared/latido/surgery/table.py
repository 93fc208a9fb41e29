"""Reads a hospital's table of patients, in Spanish or English."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from latido.atrial.results import INDICES
from latido.errors import LatidoError
from latido.recording import check_fs
from latido.surgery.cohort import MAX_CODE_CHARACTERS, MAX_PATIENTS, Frozen, Member, Procedure
from latido.surgery.headings import role_of, unit_factor, without_unit
from latido.surgery.outcomes import parse_outcome, speaks_of_termination
from latido.surgery.sheets import Grid, readings
from latido.surgery.variables import (
    MAX_EXTRAS,
    MAX_NAME_CHARACTERS,
    Cell,
    as_text,
    fold,
    is_missing,
    parse_value,
    quoted,
    yes_or_no,
)

_SUMMARY_ROWS = ("total", "totals", "totales", "mean", "average", "media", "promedio")
_HEADING_ROWS, _MOST_PROBLEMS = 30, 8


class Row(Frozen):
    member: Member
    file: str | None
    lead: str | None
    fs: float | None


class Table(Frozen):
    rows: list[Row]
    columns: dict[str, str]
    """Each heading that was used, and what it was taken for."""
    ignored: list[str]
    extras: list[str]
    """The hospital's own variables that it holds."""


@dataclass(frozen=True)
class _Column:
    position: int
    heading: str


def read_table(
    path: Path, procedure: Procedure, extras: Sequence[str] = (), optional: Sequence[str] = ()
) -> Table:
    """Unknown columns, such as names, are dropped, unless they are among `extras` or `optional`.

    Any cell that cannot be understood refuses the whole table, with its row and column.
    """
    own = {fold(name): name for name in check_extras([*optional, *extras])}
    grid, top = _find_table(readings(path))
    columns, ignored = _columns(grid[top], own)
    if absent := [name for name in extras if own[fold(name)] not in columns]:
        raise LatidoError(f"the table has no column {quoted(absent[0])}")
    body = [
        (number, cells)
        for number, cells in enumerate(grid[top + 1 :], top + 2)
        if any(map(fold, cells)) and cells != grid[top] and not _is_remark(cells)
    ]
    if not 0 < len(body) <= MAX_PATIENTS:
        raise LatidoError(f"the table has {len(body):,} patients; it must have 1 to {MAX_PATIENTS:,}")
    width = max(position for position, cell in enumerate(grid[top]) if as_text(cell)) + 1
    if sex := columns.get("female"):
        _spell_out_sex(sex, [cells for _, cells in body if len(cells) > sex.position])
    if (outcome := columns.get("outcome")) and procedure is not Procedure.SPONTANEOUS_TERMINATION:
        said = (cells[outcome.position] for cells in grid[top:] if len(cells) > outcome.position)
        if any(map(speaks_of_termination, said)):
            raise LatidoError(
                "these outcomes are of AF that stops by itself, so the cohort's procedure must be "
                "spontaneous termination; after a procedure, write SR or AF"
            )
    rows, problems, seen = [], [], dict[tuple[str, str], int]()
    for number, cells in body:
        try:
            if len(cells) > len(grid[top]) and any(map(as_text, cells[width:])) and _is_split(cells):
                raise LatidoError("it has more cells than the heading; put decimal commas in quotes")
            rows.append(row := _row(cells, columns))
            for what, key in (("patient", row.member.code), ("ECG file", row.file)):
                if key and (first := seen.setdefault((what, key.casefold()), number)) != number:
                    raise LatidoError(f"it has the same {what} as row {first}")
        except LatidoError as error:
            problems.append(f"row {number}: {error}")
    if problems:
        more = f"\nand {len(problems) - _MOST_PROBLEMS} more rows" * (len(problems) > _MOST_PROBLEMS)
        raise LatidoError("the table was not read:\n" + "\n".join(problems[:_MOST_PROBLEMS]) + more)
    return Table(
        rows=rows,
        columns={column.heading: role for role, column in columns.items()},
        ignored=ignored,
        extras=[name for name in own.values() if name in columns],
    )


def check_extras(names: Iterable[str]) -> list[str]:
    """Without repeats, and without those that Latido knows anyway."""
    extras: dict[str, str] = {}
    for name in map(as_text, names):
        if not fold(name) or len(name) > MAX_NAME_CHARACTERS or not name.isprintable():
            raise LatidoError(f"a variable's name must have 1 to {MAX_NAME_CHARACTERS} characters")
        if role_of(name) or name in INDICES:
            raise LatidoError(f"{quoted(name)} is a column that Latido knows, so it need not be named")
        extras.setdefault(fold(name), name)
    if len(extras) > MAX_EXTRAS:
        raise LatidoError(f"a cohort may have {MAX_EXTRAS} variables of its own, not {len(extras)}")
    return list(extras.values())


def check_code(code: str) -> str:
    code = as_text("".join(letter for letter in code if letter.isprintable() or letter.isspace()))
    code = re.sub("^'(?=[-=+@])", "", unicodedata.normalize("NFC", code))  # as an exported table guards it
    if not fold(code) or len(code) > MAX_CODE_CHARACTERS:
        raise LatidoError(f"a patient needs a code of 1 to {MAX_CODE_CHARACTERS} characters")
    return code


def _is_remark(cells: list[Cell]) -> bool:
    first = next(as_text(cell) for cell in cells if as_text(cell))
    return first.startswith("# ") or fold(first) in _SUMMARY_ROWS


def _is_split(cells: list[Cell]) -> bool:
    """Only text can have been cut at the wrong comma."""
    return all(isinstance(cell, str) for cell in cells)


def _find_table(grids: list[Grid]) -> tuple[Grid, int]:
    """The heading is the row with the most columns that are known. Titles may come before it."""
    found = []
    for grid in grids:
        rows = [{role_of(cell) for cell in cells if cell} - {None} for cells in grid[:_HEADING_ROWS]]
        scores = [len(roles) if "code" in roles else 0 for roles in rows]
        if max(scores, default=0) > 1:
            found.append((grid, scores.index(max(scores))))
    if not found:
        raise LatidoError(
            "no row of headings was found; the table needs a column 'patient' ('paciente') and at least one "
            "other, such as 'ecg', 'outcome' ('resultado') or 'age' ('edad')"
        )
    if len(found) > 1:
        raise LatidoError("the file holds more than one table of patients; save the one to import by itself")
    return found[0]


def _columns(headings: list[Cell], own: dict[str, str]) -> tuple[dict[str, _Column], list[str]]:
    columns, ignored = dict[str, _Column](), []
    for position, heading in enumerate(as_text(cell)[:200] for cell in headings):
        role = role_of(heading) or own.get(fold(heading))
        if role in columns:
            raise LatidoError(
                f"the columns {quoted(columns[role].heading)} and {quoted(heading)} mean the same to Latido; "
                "remove or rename one"
            )
        if role:
            columns[role] = _Column(position, heading)
        elif heading:
            ignored.append(heading)
    return columns, ignored


def _spell_out_sex(column: _Column, rows: list[list[Cell]]) -> None:
    """M is male beside F, but mujer beside H or V. Numbers say nothing unless the heading does."""
    cells = [cells[column.position] for cells in rows]
    letters = set(map(fold, cells))
    is_spanish = bool(letters & {"h", "v", "hombre", "varon"})
    if "m" in letters and is_spanish == bool(letters & {"f", "female", "femenino"}):
        raise LatidoError(f"in {quoted(column.heading)}, M may be male or mujer; write the words in full")
    says_which = without_unit(column.heading) in ("female", "woman", "mujer")
    if not says_which and any(yes_or_no(cell) is not None for cell in cells):
        raise LatidoError(
            f"{quoted(column.heading)} does not say which sex 1 is; write female or male (mujer or hombre), "
            "or head the column 'female' ('mujer') if 1 is a woman"
        )
    for row in rows:
        if fold(row[column.position]) == "m":
            row[column.position] = "female" if is_spanish else "male"


def _row(cells: list[Cell], columns: dict[str, _Column]) -> Row:
    texts, clinical, outcome, fs = dict[str, str](), {}, None, None
    for role, column in columns.items():
        cell = cells[column.position] if column.position < len(cells) else ""
        try:
            if role in ("code", "ecg", "lead"):
                texts[role] = "" if role != "code" and is_missing(cell) else as_text(cell)
            elif role == "outcome":
                outcome = parse_outcome(cell, without_unit(column.heading))
            elif role == "fs":
                if (fs := parse_value("fs", cell)) is not None:
                    check_fs(fs)
            elif (value := parse_value(role, cell, unit_factor(role, column.heading))) is not None:
                clinical[role] = value
        except LatidoError as error:
            raise LatidoError(f"in {quoted(column.heading)}, {error}") from None
    member = Member(code=check_code(texts["code"]), outcome=outcome, clinical=clinical)
    return Row(member=member, file=texts.get("ecg") or None, lead=texts.get("lead") or None, fs=fs)
