"""Finds the rows of an ECG trace, and its calibration pulses, among a page's strokes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latido.arrays import FloatArray

_TOUCHING_PT = 0.02
_STEP_RANGE_PT = (0.05, 1.0)
_MIN_ROW_SAMPLES = 10


class Row(NamedTuple):
    left: float
    right: float
    y: FloatArray

    @property
    def step(self) -> float:
        return (self.right - self.left) / (len(self.y) - 1)


class Pulse(NamedTuple):
    foot: float
    height: float


def find_rows(strokes: FloatArray) -> list[Row]:
    """Every unbroken line that moves right in small, even steps, from the top of the page down."""
    advance = strokes[:, 2] - strokes[:, 0]
    steps = strokes[(advance > _STEP_RANGE_PT[0]) & (advance < _STEP_RANGE_PT[1])]
    breaks = np.flatnonzero(np.abs(steps[1:, :2] - steps[:-1, 2:]).max(axis=1) > _TOUCHING_PT) + 1
    rows = []
    for chain in _chains(np.split(steps, breaks) if len(steps) else []):
        row = Row(chain[0, 0], chain[-1, 2], np.append(chain[0, 1], chain[:, 3]))
        even = np.abs(chain[:, 2] - chain[:, 0] - row.step).max() < row.step / 2
        if even and len(row.y) >= _MIN_ROW_SAMPLES:
            rows.append(row)
    return sorted(rows, key=lambda row: -np.median(row.y))


def _chains(pieces: Sequence[FloatArray]) -> list[FloatArray]:
    """Joins pieces whose ends meet, in whatever order they were drawn."""
    chains: list[list[FloatArray]] = []
    ending_at: dict[tuple[float, ...], list[FloatArray]] = {}
    for piece in sorted(pieces, key=lambda piece: piece[0, 0]):
        chain = ending_at.pop(tuple(piece[0, :2].round(2)), [])
        if not chain:
            chains.append(chain)
        chain.append(piece)
        ending_at[tuple(piece[-1, 2:].round(2))] = chain
    return [np.concatenate(chain) for chain in chains]


def find_pulses(strokes: FloatArray) -> list[Pulse]:
    """Every stroke up that is followed by a short one across and an equal one down, top first."""
    dx, dy = (strokes[:, 2:] - strokes[:, :2]).T
    upright, level = np.abs(dx) < _TOUCHING_PT, np.abs(dy) < _TOUCHING_PT
    joined = np.abs(strokes[1:, :2] - strokes[:-1, 2:]).max(axis=1) < _TOUCHING_PT
    rises = upright[:-2] & (dy[:-2] > 5) & joined[:-1]
    crosses = level[1:-1] & (dx[1:-1] > 3) & (dx[1:-1] < 45) & joined[1:]
    falls = upright[2:] & (np.abs(dy[2:] + dy[:-2]) < 0.1)
    at = np.flatnonzero(rises & crosses & falls)
    return sorted((Pulse(strokes[index, 1], dy[index]) for index in at), reverse=True)
