"""Where a device's samples come from."""

import math
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latido.analysis import choose_lead
from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.messages.device import Contact
from latido.recording import Recording
from latido.simulation import Scenario, stream

PIECE_S = 0.25
_SIMULATED_FS_HZ = 250.0
_READ_AHEAD_S = 120


class Piece(NamedTuple):
    samples: FloatArray
    """NaN where they are missing."""
    contact: Contact = "good"


@dataclass(frozen=True)
class Source:
    """One lead, delivered a second or less at a time."""

    fs: float
    lead: str
    pieces: Generator[Piece, None, None]
    in_millivolts: bool = True
    simulated: bool = False
    replayed: bool = False

    def paced(self, speed: float, stopping: threading.Event) -> Iterator[Piece]:
        """The pieces at `speed` times real time, or as they come for a speed of 0, until told to stop."""
        due = time.monotonic()
        with closing(self.pieces):
            for whole in self.pieces:
                step = math.ceil(PIECE_S * self.fs * speed) or len(whole.samples)
                for start in range(0, len(whole.samples), step):
                    piece = whole._replace(samples=whole.samples[start : start + step])
                    due += len(piece.samples) / self.fs / speed if speed else 0
                    if stopping.wait(max(due - time.monotonic(), 0)):
                        return
                    yield piece


def simulator(scenario: Scenario, seed: int) -> Source:
    """Rounded to microvolts, as an ADC would."""
    seconds = (Piece(np.round(second, 3)) for second in stream(scenario, _SIMULATED_FS_HZ, seed))
    return Source(_SIMULATED_FS_HZ, "II", seconds, simulated=True)


def replay(path: Path, lead: str | None = None, fs: float | None = None) -> Source:
    """The lead of a file that `latido analyze` would read."""
    from latido.formats import read_file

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


def _seconds(recording: Recording, lead: int) -> Generator[Piece, None, None]:
    second = round(recording.fs)
    for start in range(0, recording.n_samples, _READ_AHEAD_S * second):
        samples = recording.read(lead, start, start + _READ_AHEAD_S * second)
        yield from map(Piece, np.split(samples, range(second, len(samples), second)))
