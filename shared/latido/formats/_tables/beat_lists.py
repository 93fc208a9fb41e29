"""Tables with a row for each beat: RR intervals or beat times, with or without labels."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.arrays import BoolArray, FloatArray, IntArray, StrArray
from latido.beats.series import Beats, UnlabelledBeats
from latido.errors import LatidoError
from latido.formats._guards import ASK_FOR_FS, MAX_BEATS, check_duration
from latido.formats._leads import millivolts_per
from latido.formats._tables.beat_labels import label_column, to_labels
from latido.formats._tables.headings import Role, seconds_per
from latido.formats._tables.intervals import behaves_like_intervals, could_be_intervals, interval_unit
from latido.formats._tables.layout import Column, Kind
from latido.formats._tables.table import Table
from latido.formats._tables.timeline import known, time_column, typical_step

_Values = dict[Column, NDArray[Any]]
_CLOCK_SLACK_S = 1.5
_EPOCH_S = 1e8


def holds_beats(table: Table, fs: float | None) -> bool:
    if table.named(Role.GAP):
        return True
    if table.named(Role.ECG) or any(millivolts_per(column.unit) for column in table.numeric):
        return False
    return bool(_interval_column(table, fs) or _lists_beat_times(table))


def read_beats(table: Table, fs: float | None) -> Beats:
    labels = label_column(table)
    beats = _beats(table, labels, fs)
    return beats if labels else UnlabelledBeats.of(beats)


def _beats(table: Table, labels: Column | None, fs: float | None) -> Beats:
    rr = _interval_column(table, fs)
    time = next(iter(table.named(Role.TIME)), None) if table.named(Role.GAP) else time_column(table)
    extras = table.named(Role.GAP, Role.P_TIME, Role.PR)
    line, values = _load(table, [column for column in {rr, time, labels, *extras} if column])
    label = to_labels(values[labels], line) if labels else np.full(len(line), "N")
    if time and (not rr or table.named(Role.GAP)):
        time_s = values[time] * _beat_time_unit(time, values[time], table.preamble.fs or fs)
        return _from_times(time_s, label, line, {column.role: values[column] for column in extras})
    assert rr is not None
    rr_s = _in_seconds(rr, values[rr], line)
    clock_s = _clock(time, values[time]) if time and time != rr else None
    if labels and clock_s is not None and _runs_to_next_beat(rr_s, clock_s):
        return _from_intervals(rr_s, np.append(label, "N"), None)
    return _from_intervals(rr_s, np.append("N", label), clock_s)


def _interval_column(table: Table, fs: float | None) -> Column | None:
    time = time_column(table)
    if time and _is_sample_clock(time, table.opening[time]):
        return None
    if named := table.named(Role.RR):
        return named[0]
    for column in table.named(Role.UNKNOWN, Role.SIGNAL, Role.TIME, Role.COUNTER):
        values = table.opening[column]
        rises = len(values) > 2 and (np.diff(known(values)) >= 0).all() and typical_step(values) > 0
        if column.kind is Kind.STAMP or rises or not could_be_intervals(values):
            continue
        others = [other for other in table.numeric if other not in (column, time)]
        is_said = seconds_per(column.unit) or table.preamble.about_rr or label_column(table)
        if time and time != column and _keeps_pace(values, time, table.opening[time]):
            return column
        has_rate = (fs or table.preamble.fs) and not (label_column(table) and behaves_like_intervals(values))
        is_open = not others and (seconds_per(column.unit) or not has_rate)
        if is_open and (is_said or behaves_like_intervals(values)):
            return column
    return None


def _is_sample_clock(time: Column, values: FloatArray) -> bool:
    """Whether the column rises, and too slowly for beats."""
    values = known(values)
    unit = 1.0 if time.kind is Kind.STAMP else seconds_per(time.unit)
    if len(values) < 3 or (np.diff(values) < 0).mean() > 0.1:
        return False
    step = np.ptp(values) / (len(values) - 1)
    return bool(step * unit < 0.05 if unit else 1e-4 < step < 0.05 or 1 < step < 50)


def _keeps_pace(rr: FloatArray, time: Column, values: FloatArray) -> bool:
    """Whether time moves on by about one interval a row."""
    clock_s = _clock(time, values)
    if clock_s is None:
        return False
    return bool(0.8 < typical_step(clock_s) / (np.nanmedian(rr) * (interval_unit(rr) or 1)) < 1.25)


def _clock(time: Column, values: FloatArray) -> FloatArray | None:
    """The column in seconds, unless it counts rows or its unit cannot be told."""
    steps = np.diff(values)
    unit = 1.0 if time.kind is Kind.STAMP else seconds_per(time.unit)
    if not unit and time.role is not Role.COUNTER and len(np.unique(known(steps))) > 1:
        unit = interval_unit(steps)
    return values * unit if unit else None


def _lists_beat_times(table: Table) -> bool:
    time = time_column(table)
    if time is None or _is_sample_clock(time, table.opening[time]):
        return False
    steps = np.diff(known(table.opening[time]))
    if label_column(table):
        return typical_step(table.opening[time]) != 1 or time.role is Role.TIME
    alone = all(column.role in (Role.TIME, Role.COUNTER) for column in table.numeric if column != time)
    return alone and (len(np.unique(steps)) > 1 or time.role is Role.TIME) and bool((steps > 0).mean() > 0.9)


def _load(table: Table, columns: list[Column]) -> tuple[IntArray, _Values]:
    parts, n_rows = [], 0
    for block in table.blocks(columns):
        parts.append((np.asarray(block.line), block.values))
        n_rows += len(block.line)
        if n_rows > MAX_BEATS:
            raise LatidoError(f"the list has more than the limit of {MAX_BEATS:,} beats")
    values = {column: np.concatenate([part[column] for _, part in parts]) for column in columns}
    return np.concatenate([line for line, _ in parts]), values


def _beat_time_unit(time: Column, values: FloatArray, fs: float | None) -> float:
    if unit := 1.0 if time.kind is Kind.STAMP else seconds_per(time.unit):
        return unit
    if interval_unit(np.diff(values)) == 1:
        return 1.0
    if time.role is Role.TIME and not fs and interval_unit(np.diff(values)) and np.nanmin(values) > _EPOCH_S:
        return 1e-3
    if fs is None:
        raise LatidoError(
            f"the beat times could be milliseconds or sample numbers; head them 'time (ms)' or, "
            f"for sample numbers, name the sampling rate: {ASK_FOR_FS}"
        )
    return 1 / fs


def _from_times(time_s: FloatArray, label: StrArray, line: IntArray, extras: dict[Role, FloatArray]) -> Beats:
    kept = np.flatnonzero(~np.isnan(time_s) & (label != ""))
    if (back := np.diff(time_s[kept]) < 0).any():
        raise LatidoError(
            f"the beat times go backwards at line {line[kept[back.argmax() + 1]]}; sort the rows"
        )
    kept = kept[np.diff(time_s[kept], prepend=-np.inf) > 0]
    start_s = time_s[kept[0]] if kept.size and not 0 <= time_s[kept[0]] < 3600 and not extras else 0.0
    check_duration(time_s[kept].max(initial=start_s) - start_s)
    nothing = np.full(len(time_s), np.nan)
    gap_after = (extras.get(Role.GAP, nothing) > 0) | np.append(np.isnan(time_s[1:]), False)
    beats = Beats.at(time_s[kept] - start_s, label[kept], gap_after[kept])
    return replace(
        beats, p_s=extras.get(Role.P_TIME, nothing)[kept], pr_ms=extras.get(Role.PR, nothing)[kept]
    )


def _in_seconds(column: Column, rr: FloatArray, line: IntArray) -> FloatArray:
    if (rr < 0).any():
        raise LatidoError(
            f"line {line[(rr < 0).argmax()]} has a negative RR interval; correct it or write NaN"
        )
    if not (rr > 0).any():
        raise LatidoError("the list holds no RR intervals")
    stated, plausible = seconds_per(column.unit), interval_unit(rr)
    typical = float(np.median(rr[rr > 0]))
    # A heading can be wrong, or 1,020 be read as 1.02, but the slowest and fastest rhythms are real.
    unit = next(
        (unit for unit in (plausible, stated, 1.0, 1e-3) if unit and 0.15 <= typical * unit <= 6), None
    )
    if unit is None:
        raise LatidoError(
            f"the typical RR interval is {typical:g}, which fits neither seconds nor milliseconds"
        )
    if len(rr) > 10 and np.isclose(rr[-1], np.nansum(rr[:-1]), rtol=1e-6):
        raise LatidoError(f"line {line[-1]} is the total of the intervals above it; delete that line")
    if (tiny := (rr > 0) & (rr * unit < 0.005)).any():
        raise LatidoError(
            f"line {line[tiny.argmax()]} is too short for an RR interval; write all in one unit"
        )
    return rr * unit


def _runs_to_next_beat(rr_s: FloatArray, clock_s: FloatArray) -> bool:
    """Whether a row's interval follows its beat instead of ending at it, which decides whose label it is."""
    steps = np.diff(clock_s)
    return bool(np.nansum(np.abs(steps - rr_s[:-1])) < np.nansum(np.abs(steps - rr_s[1:])) / 2)


def _from_intervals(rr_s: FloatArray, label: StrArray, clock_s: FloatArray | None) -> Beats:
    """There is one more beat than intervals, and so one more label."""
    present = np.flatnonzero(rr_s > 0)
    rows = slice(present[0], present[-1] + 1)
    label, rr_s = label[present[0] : present[-1] + 2], rr_s[rows]
    missing = ~(rr_s > 0)
    rr_s = np.where(missing, np.median(rr_s[~missing]), rr_s)
    lost_s = np.zeros(len(rr_s)) if clock_s is None else _lost_time(rr_s, clock_s[rows])
    time_s = np.append(0, np.cumsum(rr_s + lost_s))
    check_duration(time_s[-1])
    gap_after: BoolArray = np.append(missing, False)
    # After a dropout, the next interval starts at a beat that has no row of its own.
    resumed = np.flatnonzero(lost_s)
    gap_after = np.insert(gap_after, resumed, True)
    time_s = np.insert(time_s, resumed + 1, time_s[resumed + 1] - rr_s[resumed])
    label = np.insert(label, resumed + 1, "N")
    is_beat = label != ""
    lost_beats = np.cumsum(np.append(False, gap_after[:-1]))[is_beat]
    return Beats.at(
        time_s[is_beat], label[is_beat], np.append(np.diff(lost_beats) > 0, False)[: is_beat.sum()]
    )


def _lost_time(rr_s: FloatArray, clock_s: FloatArray) -> FloatArray:
    """Before each interval, the time by which the clock ran ahead of the intervals for good."""
    lead_s = clock_s - np.cumsum(rr_s)
    if (np.diff(known(clock_s)) < -_CLOCK_SLACK_S).mean() > 0.25 or np.nansum(np.sign(np.diff(clock_s))) < 0:
        raise LatidoError("the time column runs backwards; sort the rows from first to last")
    lasting_s = np.fmin.accumulate(lead_s[::-1])[::-1]
    jump_s = np.diff(lasting_s, prepend=lasting_s[0])
    return np.where(jump_s > _CLOCK_SLACK_S + typical_step(clock_s), jump_s, 0.0)
