"""Turns the channels that a reader found into one Recording."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._guards import MAX_CHANNELS, reading
from latido.formats._leads import distinct_names, is_ecg, millivolts_per
from latido.recording import Recording, check_fs

_READ_AHEAD = 1 << 19
_CACHED_LEADS = 3

Read = Callable[[int, int], FloatArray]


@dataclass(frozen=True)
class Channel:
    """One signal, at its own rate and in its own unit."""

    name: str
    unit: str
    fs: float
    n_samples: int
    read: Read
    """Given a start and a stop inside the channel, returns those samples."""

    @classmethod
    def of(cls, name: str, unit: str, fs: float, samples: FloatArray) -> "Channel":
        return cls(name, unit, fs, len(samples), lambda start, stop: samples[start:stop])


@dataclass(frozen=True)
class Stretch:
    """Samples with no break among them, placed from `start` onwards."""

    start: int
    n_samples: int
    read: Read


def spliced(stretches: Sequence[Stretch]) -> Read:
    """Reads stretches that are in order as one signal, with NaN between them."""
    starts = [stretch.start for stretch in stretches]

    def read(start: int, stop: int) -> FloatArray:
        samples = np.full(stop - start, np.nan)
        for stretch in stretches[max(bisect_right(starts, start) - 1, 0) : bisect_right(starts, stop)]:
            first, last = max(start, stretch.start), min(stop, stretch.start + stretch.n_samples)
            if first < last:
                samples[first - start : last - start] = stretch.read(
                    first - stretch.start, last - stretch.start
                )
        return samples

    return read


def assemble(channels: Sequence[Channel], kind: str) -> Recording:
    """A recording at the ECG's own rate, with voltages in mV. `kind` names the format in errors."""
    if len(channels) > MAX_CHANNELS:
        raise LatidoError(f"the {kind} has {len(channels)} channels; the limit is {MAX_CHANNELS}")
    if not any(channel.n_samples for channel in channels):
        raise LatidoError(f"the {kind} holds no samples")
    ecg = (
        [channel for channel in channels if is_ecg(channel.name)]
        or [channel for channel in channels if millivolts_per(channel.unit)]
        or channels
    )
    fs = max(channel.fs for channel in ecg)
    check_fs(fs)
    n_samples = max(round(channel.n_samples * fs / channel.fs) for channel in ecg)

    def fetch(lead: int, start: int, stop: int) -> FloatArray:
        channel = channels[lead]
        with reading(kind):
            samples = _at_rate(channel, fs, start, stop) * (millivolts_per(channel.unit) or 1.0)
        samples[np.isinf(samples)] = np.nan
        return samples

    return Recording(
        fs,
        distinct_names([channel.name for channel in channels]),
        n_samples,
        _ReadAhead(fetch, n_samples),
        in_millivolts=all(millivolts_per(channel.unit) for channel in ecg),
    )


def _padded(channel: Channel, start: int, stop: int) -> FloatArray:
    end = min(stop, channel.n_samples)
    found = np.asarray(channel.read(start, end), dtype=np.float64) if start < end else np.empty(0)
    return found if end == stop else np.concatenate([found, np.full(stop - start - len(found), np.nan)])


def _at_rate(channel: Channel, fs: float, start: int, stop: int) -> FloatArray:
    if channel.fs == fs:
        return _padded(channel, start, stop)
    position = np.arange(start, stop) * (channel.fs / fs)
    first = int(position[0])
    last = max(min(int(position[-1]) + 2, channel.n_samples), first + 1)
    samples = np.interp(position, np.arange(first, last), _padded(channel, first, last))
    return np.where(position < channel.n_samples, samples, np.nan)


class _ReadAhead:
    """Serves a reader that walks through a lead from large pieces, and any other with what it asks."""

    def __init__(self, fetch: Callable[[int, int, int], FloatArray], n_samples: int) -> None:
        self._fetch = fetch
        self._n_samples = n_samples
        self._pieces: dict[int, tuple[int, FloatArray]] = {}

    def __call__(self, lead: int, start: int, stop: int) -> FloatArray:
        first, piece = self._pieces.get(lead, (-1, np.empty(0)))
        end = first + len(piece)
        if stop - start > 2 * _READ_AHEAD:
            return self._fetch(lead, start, stop)
        if not first <= start <= end:
            first, piece = start, self._fetch(lead, start, stop)
        elif stop > end:
            ahead = self._fetch(lead, end, min(stop + _READ_AHEAD, self._n_samples))
            first, piece = start, np.concatenate([piece[start - first :], ahead])
        others = [item for item in self._pieces.items() if item[0] != lead]
        self._pieces = dict([*others[1 - _CACHED_LEADS :], (lead, (first, piece))])
        return piece[start - first : stop - first].copy()
