"""The test recordings and a detector's analyses of them, each made only once."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from latido.af import Detector
from latido.af.frontend import FrontEnd
from latido.af.stretch import Stretch
from latido.analysis import Analysis, Findings, analyze
from latido.arrays import BoolArray, FloatArray
from latido.evaluation import splits
from latido.formats import read_file
from latido.recording import Recording


class Bench:
    def __init__(self, data: Path, detector: Detector) -> None:
        self.data = data
        self.detector = detector
        self._analyses: dict[tuple[Path, int], Analysis] = {}

    def records(self, dataset: str) -> list[Path]:
        return splits.records(self.data, dataset, test=True)

    def analysis(self, record: Path, lead: int = 0) -> Analysis:
        if (record, lead) not in self._analyses:
            self._analyses[record, lead] = self.analyze(*read_lead(record, lead))
        return self._analyses[record, lead]

    def analyze(self, samples: FloatArray, fs: float) -> Analysis:
        return analyze(Recording.from_array(samples, fs), detector=self.detector)


Task = Callable[[Bench], dict[str, str]]


def read_lead(record: Path, lead: int = 0) -> tuple[FloatArray, float]:
    recording = read_file(record.with_suffix(".hea"))
    assert isinstance(recording, Recording)
    return recording.read(lead), recording.fs


def resample(samples: FloatArray, fs: float, to_fs: float) -> tuple[FloatArray, float]:
    """With SciPy's filter, so that the test does not share the analysis's own."""
    from scipy.signal import resample_poly

    ratio = Fraction(to_fs / fs).limit_denominator(1000)
    return resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line"), to_fs


def in_episode(findings: Findings, time_s: FloatArray) -> BoolArray:
    edges = [edge for episode in findings.episodes for edge in (episode.start_s, episode.end_s)]
    return np.asarray(np.searchsorted(edges, time_s, side="right") % 2 == 1)


@dataclass(frozen=True)
class _Remembering(FrontEnd):
    seen: dict[bytes, Stretch] = field(default_factory=dict)

    def read(self, samples: FloatArray, fs: float) -> Stretch:
        key = hashlib.blake2b(np.append(samples, fs).tobytes()).digest()
        if key not in self.seen:
            self.seen[key] = super().read(samples, fs)
        return self.seen[key]


def sharing_front_ends(detectors: list[Detector]) -> list[Detector]:
    """The same detectors, but those with one front end run it once between them."""
    shared: dict[FrontEnd, FrontEnd] = {}
    for front_end in (detector.front_end for detector in detectors):
        shared[front_end] = _Remembering(**vars(front_end)) if front_end in shared else front_end
    return [replace(detector, front_end=shared[detector.front_end]) for detector in detectors]
