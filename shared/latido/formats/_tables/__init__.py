"""Text tables of samples, RR intervals or beat times, Apple Watch exports among them."""

import tempfile
from pathlib import Path

from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats._guards import MEGABYTE, check_size
from latido.formats._tables.beat_lists import holds_beats, read_beats
from latido.formats._tables.layout import find_layout
from latido.formats._tables.lines import first_lines
from latido.formats._tables.samples import read_samples
from latido.formats._tables.sideways import is_sideways, turn
from latido.formats._tables.table import Table
from latido.recording import Recording

_MAX_BYTES = 32_000 * MEGABYTE


def read(path: Path, fs: float | None) -> Recording | Beats:
    check_size(path, _MAX_BYTES, "table")
    lines = first_lines(path)
    if not is_sideways(lines):
        return _read(path, lines, fs)
    with tempfile.TemporaryDirectory() as folder:
        upright = turn(path, Path(folder) / "table")
        return _read(upright, first_lines(upright), fs)


def _read(path: Path, lines: list[str], fs: float | None) -> Recording | Beats:
    layout = find_layout(lines)
    if layout is None:
        if lines and "gap_after" in lines[0]:  # The export of a recording in which no beat was found.
            return Beats.at([])
        raise LatidoError(
            "the file is text but has no rows of numbers; it should list samples or RR intervals"
        )
    table = Table(path, layout)
    return read_beats(table, fs) if holds_beats(table, fs) else read_samples(table, fs)
