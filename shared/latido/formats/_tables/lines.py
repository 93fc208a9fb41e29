"""A text file's lines, a block at a time, and the cells in them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from latido.errors import LatidoError
from latido.formats._text import encoding_of

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

_BLOCK_CHARS = 1 << 20
_HEAD_CHARS = 1 << 18
_HEAD_LINES = 1500
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
_COMMENT = re.compile(r"\s*(?:#(?![A-Z¡¿][A-Z/0¡ÚÓ]+[!?]?(?:[,;\t]|$))|//|%|```)")


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(65_536))
    return path.open(encoding=encoding, errors="replace")


def first_lines(path: Path) -> list[str]:
    with open_text(path) as file:
        text = file.read(_HEAD_CHARS)
    lines = text.split("\n", _HEAD_LINES)
    whole = len(text) < _HEAD_CHARS and len(lines) <= _HEAD_LINES
    return lines if whole or (len(text) == _HEAD_CHARS and len(lines) < 20) else lines[:-1]


def blocks(path: Path, skip: int) -> Iterator[tuple[int, str, bool]]:
    """Whole lines after the first `skip`: the first one's number, their text, and whether the file ends."""
    with open_text(path) as file:
        for _ in range(skip):
            file.readline()
        number, text = skip + 1, _block(file)
        while text:
            following = _block(file)
            if len(following) < _BLOCK_CHARS // 2:  # A footer must be seen with the rows above it.
                text, following = text + following, ""
            yield number, text, not following
            number, text = number + text.count("\n"), following


def _block(file: TextIO) -> str:
    text, rest = file.read(_BLOCK_CHARS), file.readline(_BLOCK_CHARS)
    if len(rest) == _BLOCK_CHARS:
        raise LatidoError("the table has a line of over a million characters; it is probably damaged")
    return text + rest


def is_comment(line: str) -> bool:
    """Spreadsheet errors such as #N/A are cells, not comments."""
    return bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without padding or quotes."""
    if separator == SPACES:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip().strip("'\ufeff\x1a") for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that spreadsheets add on the right."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
