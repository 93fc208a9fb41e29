"""Finds what separates a table's cells."""

import re
from collections.abc import Sequence

from latido.formats._tables.headings import Role, role_of
from latido.formats._tables.lines import SPACES, is_comment, split, trimmed
from latido.formats._tables.numbers import is_number
from latido.formats._tables.preamble import stated_unit
from latido.formats._tables.stamps import is_stamp

ONE_COLUMN = "\t"
_INTEGERS = re.compile(r"([-+−]?\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?")


def find_separator(lines: Sequence[str]) -> str:
    numeric = [line.strip(" ") for line in lines if re.search(r"\d", line) and not is_comment(line)]
    body = numeric[len(numeric) // 2 :]

    def most(found: Sequence[object]) -> bool:
        return sum(map(bool, found)) > len(found) / 2

    bare = [re.sub(r'"[^"]*"', '""', line) for line in body]
    for separator in "\t;|":
        if most([separator in line for line in bare]):
            return separator
    if most([_is_spaced(line) for line in body]):
        return SPACES
    if not any("," in line for line in bare):
        spaced = most([" " in line and not is_number(line) and not is_stamp(line) for line in bare])
        return SPACES if spaced else ONE_COLUMN
    return ONE_COLUMN if _commas_are_decimal(lines) else ","


def _is_spaced(line: str) -> bool:
    """Whether spaces separate cells that may hold decimal commas, as in "0,004 0,125"."""
    cells = split(line, SPACES)
    if len(cells) < 2 or "," not in line or ", " in line or " ," in line or is_number(line):
        return False
    return all(is_number(cell) or is_stamp(cell) or len(cell) == 1 for cell in cells) and "." not in line


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    """Whether "519,350" is one number or two."""
    start = next((index for index, line in enumerate(lines) if _INTEGERS.fullmatch(line.strip(" ,"))), None)
    if start is None:
        return False
    rows = [line.strip().rstrip(",") for line in lines[start:] if re.search(r"\d", line)]
    found = [match for row in rows if (match := _INTEGERS.fullmatch(row))]
    pairs = [(match[1], match[2]) for match in found if match[2]]
    if len(found) < 0.9 * len(rows) or not pairs:
        return False
    above = [line for line in lines[:start] if line.strip(" ,")]
    if any(re.match(r"[-−]0,|.*,0\d", match[0]) for match in found):
        return True
    heading = trimmed(split(above[-1], ",")) if above else []
    if any(map(stated_unit, above)) and len({first for first, _ in pairs}) < len(pairs):
        return True
    if len(heading) == 2 and any(role_of(cell) is not Role.UNKNOWN for cell in heading):
        return False
    if len(pairs) < 0.95 * len(found) or {first for first, _ in pairs} <= {"0", "1", "2"}:
        return True
    wholes = [int(first.replace("−", "-")) for first, _ in pairs]
    if len(heading) == 1 and role_of(heading[0]) in (Role.RR, Role.TIME):
        return True
    # Decimals of two or more places would often start with a zero, and none did.
    return wholes != sorted(wholes) and all(len(second) == 1 for _, second in pairs)
