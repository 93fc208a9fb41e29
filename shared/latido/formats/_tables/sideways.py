"""Tables that run across the page: a line for each lead, or one line of RR intervals."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from latido.formats._guards import MEGABYTE, check_size
from latido.formats._tables.lines import SPACES, open_text, split, trimmed
from latido.formats._tables.numbers import is_number

_MAX_LINES = 19
_MIN_VALUES = 20


def is_sideways(lines: Sequence[str]) -> bool:
    filled = [line for line in lines if line.strip()]
    if not 0 < len(filled) <= _MAX_LINES:
        return False
    return any(sum(map(is_number, _cells(line[:2000]))) >= _MIN_VALUES + len(filled) for line in filled)


def turn(path: Path, target: Path) -> Path:
    """Writes the table upright, below any short lines that it had."""
    check_size(path, 16 * MEGABYTE, "table written in rows")
    with open_text(path) as file:
        lines = [(line, _cells(line)) for line in file]
    with target.open("w", encoding="utf-8") as upright:
        upright.writelines(line.rstrip("\n") + "\n" for line, cells in lines if len(cells) < _MIN_VALUES)
        long = [cells for _, cells in lines if len(cells) >= _MIN_VALUES]
        upright.writelines(
            "\t".join(c or "nan" for c in row) + "\n" for row in zip_longest(*long, fillvalue="")
        )
    return target


def _cells(line: str) -> list[str]:
    line = line.strip().strip("[]")
    separator = next((mark for mark in "\t;" if mark in line), ",")
    if separator == "," and len(re.findall(r"\d +[-\d]", line)) > _MIN_VALUES / 2:
        separator = SPACES
    return trimmed(split(line, separator))
