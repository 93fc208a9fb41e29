"""Tables with a row for each sample."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._channels import Channel, Stretch, assemble, spliced
from latido.formats._guards import ASK_FOR_FS
from latido.formats._leads import is_standard
from latido.formats._tables.headings import Role, seconds_per
from latido.formats._tables.intervals import could_be_intervals
from latido.formats._tables.layout import Column, Kind
from latido.formats._tables.spool import Spool
from latido.formats._tables.table import Table
from latido.formats._tables.timeline import Timeline, known, measure, time_column, typical_step
from latido.recording import MIN_FS_HZ, Recording, check_fs

_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 86_400.0)
_MAX_GUESSED_HZ = 10_000
_EPOCH_MS = 1e11
_AGREEMENT = 0.02


def read_samples(table: Table, fs: float | None) -> Recording:
    time = time_column(table) if len(table.numeric) > 1 else None
    signals = _signals(table, time)
    fs = table.preamble.fs or fs
    unit_s = _time_unit(time, table.opening[time], fs) if time else None
    if fs is None and unit_s is None:
        raise LatidoError(_why_no_rate(table, signals, time))
    spools = {column: Spool() for column in signals}

    def times() -> Iterator[FloatArray]:
        for block in table.blocks([*signals, time] if time else signals, blanks_are_gaps=not time):
            for column, spool in spools.items():
                spool.append(block.values[column])
            yield block.values[time] if time else np.empty(0)

    gaps: list[tuple[int, int]] = []
    if time:
        timeline = measure(times(), table.opening[time])
        gaps, fs = timeline.gaps, _rate(timeline, unit_s, fs) if unit_s else fs
    else:
        list(times())
    assert fs is not None
    check_fs(fs)
    alone = len(signals) == 1
    channels = [
        _channel(_name(column, table, alone), column.unit or table.preamble.unit, fs, spool, gaps)
        for column, spool in spools.items()
    ]
    return assemble(channels, "table")


def _signals(table: Table, time: Column | None) -> list[Column]:
    def counts(column: Column) -> bool:
        """A second clock or a row number, which may wrap round."""
        steps = np.diff(known(table.opening[column]))
        return len(table.numeric) > 1 and steps.size > 0 and (steps > 0).mean() > 0.9

    signals = [
        column
        for column in table.numeric
        if column != time
        and column.role not in (Role.TIME, Role.RR, Role.HEART_RATE, Role.LABEL)
        and not (column.role in (Role.COUNTER, Role.UNKNOWN) and counts(column))
    ]
    if not signals:
        raise LatidoError("the table has no column of ECG samples or RR intervals")
    if len(signals) == 2 and table.preamble.unit and table.preamble.lead and not signals[0].name:
        return signals[:1]  # One lead, whose decimal commas a spreadsheet took for separators.
    return signals


def _name(column: Column, table: Table, alone: bool) -> str:
    """What stands above a single column may be a title that names the patient."""
    if not alone:
        return column.name
    if is_standard(column.name) or (column.role is not Role.UNKNOWN and re.fullmatch(r"\w+", column.name)):
        return column.name
    return table.preamble.lead


def _time_unit(time: Column, opening: FloatArray, fs: float | None) -> float | None:
    """Seconds in the column's unit, or None if it only counts samples."""
    if time.kind is Kind.STAMP:
        return 1.0
    if stated := seconds_per(time.unit):
        return stated
    if time.role is Role.COUNTER or (typical_step(opening) == 1 and _never_repeats(opening)):
        return 1e-3 if np.nanmin(opening) > _EPOCH_MS else None
    # The rates that an ECG can have span less than a factor of 1000, so at most one unit fits.
    period = measure([opening], opening).period
    unit = next((unit for unit in _UNITS_S if MIN_FS_HZ <= 1.001 / (period * unit) <= _MAX_GUESSED_HZ), None)
    return unit or (None if fs else 1.0)


def _never_repeats(times: FloatArray) -> bool:
    return bool(np.diff(known(times)).all())


def _rate(timeline: Timeline, unit_s: float, given: float | None) -> float:
    """The measured rate, unless a given or a whole one fits the times as well."""
    measured = 1 / (timeline.period * unit_s)
    if given and abs(given / measured - 1) <= max(min(2 * timeline.precision, _AGREEMENT), 1e-4):
        return given
    if measured < MIN_FS_HZ * 0.999:
        raise LatidoError(
            f"the table's rows are {1 / measured:g} s apart, too far for ECG samples; "
            "for a list of beats, head the column of intervals 'RR (ms)'"
        )
    whole = abs(round(measured) / measured - 1) <= max(timeline.precision, 1e-6)
    return float(round(measured)) if whole else round(measured, 4)


def _why_no_rate(table: Table, signals: Sequence[Column], time: Column | None) -> str:
    if time and time.role is not Role.COUNTER:
        return (
            "the times could be milliseconds or sample numbers, "
            f"so the sampling rate is unknown; {ASK_FOR_FS}"
        )
    reason = f"the table states no sampling rate; {ASK_FOR_FS}"
    if len(signals) == 1 and could_be_intervals(table.opening[signals[0]]):
        return f"{reason}. If these are RR intervals, add a first line that says RR"
    return reason


def _channel(name: str, unit: str, fs: float, spool: Spool, gaps: Sequence[tuple[int, int]]) -> Channel:
    def stretch(first: int, last: int, shift: int) -> Stretch:
        return Stretch(
            first + shift, last - first, lambda start, stop: spool.read(first + start, first + stop)
        )

    edges = [0, *(row for row, _ in gaps), spool.size]
    shifts = np.cumsum([0, *(missing for _, missing in gaps)]).tolist()
    stretches = [stretch(*rows, shift) for rows, shift in zip(pairwise(edges), shifts, strict=True)]
    return Channel(name, unit, fs, spool.size + shifts[-1], spliced(stretches))
