"""From conversions, at whatever times the chip made them, to millivolts at exactly 250 Hz."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latido.arrays import FloatArray, median
from latido.messages.device import Contact
from latido_edge.adc.records import FAULT, MINUS_OFF, PLUS_OFF, RATE_HZ, VOLTS_A_STEP
from latido_edge.adc.settings import AdcSettings
from latido_edge.sources import Piece

RECORDS = np.dtype([("time_ns", "<i8"), ("result", "<i2"), ("flags", "<u2")])
Records = NDArray[Any]

_PIECE_SAMPLES = 50
_PERIOD_NS = 10**9 // RATE_HZ
_BRIDGED_S = 0.014
"""Two lost conversions in a row, even from a slow chip. Anything longer is a gap."""
_MARGIN_NS = 30_000_000
_RAIL_V = 0.06
_NOTCH_WIDTH_HZ = 2.0


def true_rate_hz(records: Records) -> float | None:
    """The chip's own rate by the monotonic clock, counting the conversions that were lost."""
    steps_ns = np.diff(records["time_ns"][records["flags"] & FAULT == 0]).astype(np.float64)
    steps_ns = steps_ns[steps_ns < _BRIDGED_S * 1e9]
    if len(steps_ns) < _PIECE_SAMPLES:
        return None
    return float(np.rint(steps_ns / median(steps_ns)).sum() / steps_ns.sum() * 1e9)


def rail_of(volts: FloatArray, settings: AdcSettings) -> FloatArray:
    """1 at the top of the front end's range, -1 at the bottom, and otherwise 0."""
    return np.asarray((volts >= settings.supply_v - _RAIL_V) * 1.0 - (volts <= _RAIL_V))


class Retimer:
    """Each conversion carries its own time, so neither the chip's clock nor a lost one shifts a beat."""

    def __init__(self, settings: AdcSettings) -> None:
        self._settings = settings
        self._records: Records = np.empty(0, RECORDS)
        self._next_ns: int | None = None
        self._rail = 0
        self._notch = _Notch(settings.mains_hz) if settings.mains_hz else None

    def push(self, records: Records) -> Iterator[Piece]:
        if not len(records):
            return
        good = records[records["flags"] & FAULT == 0]
        self._records = np.concatenate([self._records, good])
        if self._next_ns is None:
            self._next_ns = int(records["time_ns"][0])
        while self._next_ns + _PIECE_SAMPLES * _PERIOD_NS + _MARGIN_NS <= records["time_ns"][-1]:
            start_ns, self._next_ns = self._next_ns, self._next_ns + _PIECE_SAMPLES * _PERIOD_NS
            times_ns = self._records["time_ns"]
            near = self._records[: np.searchsorted(times_ns, self._next_ns + _MARGIN_NS)]
            self._records = self._records[np.searchsorted(times_ns, self._next_ns - _MARGIN_NS) :]
            yield self._piece(near, start_ns)

    def _piece(self, near: Records, start_ns: int) -> Piece:
        is_off = near["flags"] & (PLUS_OFF | MINUS_OFF) > 0
        attached = near[~is_off]
        volts = _resampled((attached["time_ns"] - start_ns) / 1e9, attached["result"] * VOLTS_A_STEP)
        # A tall beat may touch a rail. Only an amplifier that stays on one has nothing to say.
        before, self._rail = self._rail, int(rail_of(volts, self._settings).mean() / 0.9)
        contact: Contact = "good"
        if len(near) < _PIECE_SAMPLES // 2:
            contact = "no_adc"
        elif is_off.mean() > 0.1:
            contact = "lead_off"
        elif self._rail and self._rail == before:
            contact = "saturated"
        if contact in ("lead_off", "saturated"):
            volts[:] = np.nan
        millivolts = (volts - self._settings.supply_v / 2) * 1000 / self._settings.gain
        return Piece(np.round(self._notch.filter(millivolts) if self._notch else millivolts, 3), contact)


def _resampled(times_s: FloatArray, values: FloatArray) -> FloatArray:
    """By cubic Hermite curves, which keep an R wave's height where straight lines would cut it."""
    grid_s = np.arange(_PIECE_SAMPLES) / RATE_HZ
    if len(times_s) < 2:
        return np.full(_PIECE_SAMPLES, np.nan)
    left = (np.searchsorted(times_s, grid_s, "right") - 1).clip(0, len(times_s) - 2)
    span_s, slopes = times_s[left + 1] - times_s[left], np.gradient(values, times_s)
    x, rise = (grid_s - times_s[left]) / span_s, values[left + 1] - values[left]
    bend = (1 - x) * (slopes[left] * span_s - rise) - x * (slopes[left + 1] * span_s - rise)
    return np.where(
        (span_s <= _BRIDGED_S) & (x >= 0) & (x <= 1), values[left] + x * (rise + (1 - x) * bend), np.nan
    )


class _Notch:
    """Takes out the mains. A gap starts it afresh, at the level of the first sample after it."""

    def __init__(self, mains_hz: float) -> None:
        self._zero = -2 * math.cos(2 * math.pi * mains_hz / RATE_HZ)
        self._radius = 1 - math.pi * _NOTCH_WIDTH_HZ / RATE_HZ
        self._gain = (1 + self._radius * self._zero + self._radius**2) / (2 + self._zero)
        self._past = (math.nan,) * 4

    def filter(self, samples: FloatArray) -> FloatArray:
        x1, x2, y1, y2 = self._past
        filtered, zero, radius = [], self._zero, self._radius
        for x in samples.tolist():
            if math.isnan(y1):
                x1 = x2 = y1 = y2 = x
            y = self._gain * (x + zero * x1 + x2) - radius * (zero * y1 + radius * y2)
            x1, x2, y1, y2 = x, x1, y, y1
            filtered.append(y)
        self._past = x1, x2, y1, y2
        return np.array(filtered)
