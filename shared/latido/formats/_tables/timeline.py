"""The sampling rate and the gaps that a column of times implies."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.errors import LatidoError
from latido.formats._tables.headings import Role
from latido.formats._tables.layout import Column, Kind
from latido.formats._tables.table import Table

_MAX_GAPS = 200_000
_CATCH_UP_TICKS = 64
_RATE_WINDOW_TICKS = 1000
_RATE_TOLERANCE = 0.1


class Timeline(NamedTuple):
    period: float
    """Between samples, in the column's own unit."""
    precision: float
    """The share by which rounding in the column can have moved `period`."""
    gaps: list[tuple[int, int]]
    """The first row after each gap, and the samples that are missing before it."""


def time_column(table: Table) -> Column | None:
    """The finest column that is named as time or, beside other columns, only ever rises."""
    found = []
    for column in table.named(Role.TIME, Role.COUNTER, Role.UNKNOWN):
        steps = np.diff(known(table.opening[column]))
        rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
        if column.role is Role.TIME:
            is_time = rising + falling > 0
        elif column.role is Role.COUNTER:
            is_time = rising > 0 and not falling
        else:
            coarse = column.index == 0 and rising > 2 and not falling
            is_time = coarse or (rising > len(steps) / 2 and falling <= len(steps) / 1000)
        if is_time:
            counts = (
                column.kind is Kind.NUMBER and not column.unit and typical_step(table.opening[column]) == 1
            )
            rank = (not counts, column.role is Role.TIME, not falling, rising, column.kind is Kind.NUMBER)
            found.append((rank, -column.index, column))
    return max(found)[2] if found else None


def known(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]


def typical_step(times: FloatArray) -> float:
    steps = np.diff(known(times))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def measure(blocks: Iterable[FloatArray], opening: FloatArray) -> Timeline:
    """Copes with rounded times, with packets that share one, and with rows that were logged late."""
    tick = typical_step(opening)
    if not tick:
        raise LatidoError("the time column runs backwards or stands still; sort the rows from first to last")
    steps = np.diff(known(opening))
    usual = max(1.5 * tick, tick + 6 * (float(np.quantile(steps[steps > 0], 0.9, method="lower")) - tick))
    elapsed = counted = 0.0
    jumps: list[tuple[int, float, int]] = []
    rates: list[float] = []
    for row, time in _ticks(blocks, tolerance=3 * tick):
        step, rows = np.diff(time), np.diff(row)
        is_gap = _lasting_jumps(row, time, usual)
        jumps += zip(row[1:][is_gap].tolist(), step[is_gap].tolist(), rows[is_gap].tolist(), strict=True)
        if len(jumps) > _MAX_GAPS:
            raise LatidoError(f"the time column jumps more than the limit of {_MAX_GAPS:,} times")
        # Rows that share the very first time may be only the end of that tick.
        steady = ~is_gap & ((row[:-1] > 0) | (rows == 1) | (len(rows) == 1))
        step, rows = step[steady], rows[steady]
        elapsed, counted = elapsed + step.sum(), counted + rows.sum()
        n_windows = len(step) // _RATE_WINDOW_TICKS
        if n_windows:
            windows = zip(np.array_split(rows, n_windows), np.array_split(step, n_windows), strict=True)
            rates += [count.sum() / span.sum() for count, span in windows]
    if not counted:
        raise LatidoError("the time column is too short or too uneven to give a sampling rate")
    period = float(elapsed / counted)
    if any(abs(rate * period - 1) > _RATE_TOLERANCE for rate in rates):
        raise LatidoError(
            "the time column is uneven: its sampling rate changes; resample it or split the file"
        )
    gaps = [(row, missing) for row, step, rows in jumps if (missing := round(step / period) - rows) > 0]
    resolution = min(tick, max(usual - 1.5 * tick, float(np.ptp(steps[steps <= usual]))))
    return Timeline(period, resolution * (len(jumps) + 1) / elapsed + 1e-7, gaps)


def _ticks(blocks: Iterable[FloatArray], tolerance: float) -> Iterable[tuple[IntArray, FloatArray]]:
    """The rows at which time moves on, and their times. Each part starts with the last one's end."""
    first, row, time = 0, np.empty(0, dtype=np.int64), np.empty(0)
    for block in blocks:
        present = np.flatnonzero(~np.isnan(block))
        row, time = np.append(row[-1:], present + first), np.append(time[-1:], block[present])
        first += len(block)
        latest = np.maximum.accumulate(time)
        if (back := latest - time > tolerance).any():
            raise LatidoError(
                f"the time column goes backwards at data row {row[back.argmax()] + 1}; "
                "sort the rows, or split the file there"
            )
        moves = np.diff(latest, prepend=-np.inf) > 0
        row, time = row[moves], latest[moves]
        if len(row) > 1:
            yield row, time


def _lasting_jumps(row: IntArray, time: FloatArray, usual: float) -> BoolArray:
    """A long step is a gap unless the rows that follow make up for it."""
    step, rows = np.diff(time), np.diff(row)
    ordinary = step <= usual
    period = step[ordinary].sum() / rows[ordinary].sum() if ordinary.any() else usual / 1.5
    lateness = time - time[0] - (row - row[0]) * period
    is_gap = ~ordinary
    for index in np.flatnonzero(is_gap):
        excess = step[index] - period
        remaining = lateness[index + 1 : index + 1 + _CATCH_UP_TICKS].min() - lateness[index]
        is_gap[index] = remaining > max(excess / 4, period / 2)
    return is_gap
