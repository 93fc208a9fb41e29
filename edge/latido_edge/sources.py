"""Where a device's samples come from."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from latido.analysis import choose_lead
from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats import read_file
from latido.recording import Recording
from latido.simulation import Scenario, stream

_SIMULATED_FS_HZ = 250.0
_READ_AHEAD_S = 120


@dataclass(frozen=True)
class Source:
    """One lead, delivered about a second at a time, with NaN where samples are missing."""

    fs: float
    lead: str
    pieces: Iterator[FloatArray]
    in_millivolts: bool = True
    simulated: bool = False
    replayed: bool = False

    def paced(self, speed: float, stopping: threading.Event) -> Iterator[FloatArray]:
        """The pieces at `speed` times real time, or at once for a speed of 0, until told to stop."""
        due = time.monotonic()
        for piece in self.pieces:
            due += len(piece) / self.fs / speed if speed else 0
            if stopping.wait(max(due - time.monotonic(), 0)):
                return
            yield piece


def simulator(scenario: Scenario, seed: int) -> Source:
    """Rounded to microvolts, as an ADC would."""
    seconds = (np.round(second, 3) for second in stream(scenario, _SIMULATED_FS_HZ, seed))
    return Source(_SIMULATED_FS_HZ, "II", seconds, simulated=True)


def replay(path: Path, lead: str | None = None, fs: float | None = None) -> Source:
    """The lead of a file that `latido analyze` would read."""
    recording = read_file(path, fs)
    if not isinstance(recording, Recording):
        raise LatidoError(f"{path} is a list of beats; a replay needs a signal")
    index = choose_lead(recording, lead)
    return Source(
        recording.fs,
        recording.leads[index],
        _seconds(recording, index),
        recording.in_millivolts,
        recording.simulated,
        replayed=True,
    )


def _seconds(recording: Recording, lead: int) -> Iterator[FloatArray]:
    second = round(recording.fs)
    for start in range(0, recording.n_samples, _READ_AHEAD_S * second):
        samples = recording.read(lead, start, start + _READ_AHEAD_S * second)
        yield from np.split(samples, range(second, len(samples), second))
