"""Read the training part of each public set. No test record is opened here."""

import logging
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray, IntArray
from latido.beats.classic_qrs import pan_tompkins, wavelet
from latido.evaluation import splits
from latido.evaluation.matching import match
from latido.evaluation.references import (
    VENTRICULAR_RHYTHMS,
    Reference,
    cinc_labels,
    ludb_rhythm,
    read_reference,
    read_waves,
)
from latido.signal.conditioning import RATE_HZ, condition
from latido.signal.filters import band_limit, bridge_gaps
from latido.training.examples import UNLABELLED, Example, Rhythm, cached

log = logging.getLogger(__name__)
_PIECE_S = 60


class Corpus:
    """`corpus["mitdb"]` is that set's training examples, cached in the work folder."""

    def __init__(self, data: Path, work: Path, without: str | None = None) -> None:
        self.data = data
        self._work = work
        self._without = without
        self._load = cache(self._read)

    def __getitem__(self, dataset: str) -> list[Example]:
        return [] if dataset == self._without else self._load(dataset)

    def _read(self, dataset: str) -> list[Example]:
        def build() -> list[Example]:
            log.info("reading %s", dataset)
            paths = splits.records(self.data, dataset, test=False)
            return [example for path in paths for example in _READERS[dataset](path)]

        self._work.mkdir(parents=True, exist_ok=True)
        return cached(self._work / f"{dataset}.npz", build)


def _leads(record: Path) -> FloatArray:
    import wfdb

    read = wfdb.rdrecord(str(record))
    return np.array([band_limit(bridge_gaps(lead), read.fs, RATE_HZ) for lead in read.p_signal.T], np.float32)


def _example(record: Path, ecg: FloatArray, rhythm: Rhythm | IntArray, **labels: np.ndarray) -> Example:
    dataset = record.parent.name
    if isinstance(rhythm, Rhythm):
        rhythm = np.full(-(-ecg.shape[1] // RATE_HZ), rhythm)
    return Example(dataset, splits.patient(dataset, record.name), ecg, rhythm.astype(np.int8), **labels)


def _with_agreed_beats(record: Path, ecg: FloatArray, rhythm: Rhythm) -> Example:
    """Model-labelled beats, kept only where the two published detectors agree on every one."""
    signal = condition(ecg[0], RATE_HZ)
    first, second = (
        beats[(beats > 1.5) & (beats < ecg.shape[1] / RATE_HZ - 0.5)]
        for beats in (wavelet(signal), pan_tompkins(signal))
    )
    agreed = len(first) == len(second) == len(match(first, second, 0.06)[0]) > 4
    if not agreed or rhythm == Rhythm.NOISE:
        return _example(record, ecg, rhythm)
    steady = rhythm == Rhythm.SINUS and np.abs(np.diff(np.log(np.diff(first)))).max() < 0.2
    return _example(
        record, ecg, rhythm, beat_s=first, label=np.full(len(first), "N" if steady else UNLABELLED)
    )


def _rhythms(reference: Reference, seconds: int, sinus: Rhythm = Rhythm.SINUS) -> IntArray:
    time_s = np.arange(seconds) + 0.5
    names = reference.rhythm_at(time_s)
    return np.select(
        [
            reference.in_af(time_s),
            np.isin(names, VENTRICULAR_RHYTHMS),
            np.isin(names, ["N", "SBR", "B", "T"]),
        ],
        [Rhythm.AF, Rhythm.VENTRICULAR, sinus],
        np.where(np.isin(names, ["", "AFL"]), Rhythm.UNKNOWN, Rhythm.OTHER),
    )


def _mitdb(record: Path) -> Iterator[Example]:
    ecg, reference = _leads(record), read_reference(record)
    rhythm = _rhythms(reference, -(-ecg.shape[1] // RATE_HZ))
    yield _example(record, ecg, rhythm, beat_s=reference.beat_s, label=reference.label)


def _ltafdb(record: Path) -> Iterator[Example]:
    reference = read_reference(record)
    rhythm = _rhythms(reference, int(reference.beat_s[-1]) + 1)
    yield _example(
        record, np.empty((0, 0), np.float32), rhythm, beat_s=reference.beat_s, label=reference.label
    )


def _cudb(record: Path) -> Iterator[Example]:
    """Only the marked ventricular rhythms, and what comes before the first, can be relied on."""
    ecg, reference = _leads(record), read_reference(record)
    rhythm = _rhythms(reference, -(-ecg.shape[1] // RATE_HZ))
    ventricular = rhythm == Rhythm.VENTRICULAR
    before = np.cumsum(ventricular) == 0
    yield _example(
        record, ecg, np.select([ventricular, before], [Rhythm.VENTRICULAR, Rhythm.OTHER], Rhythm.UNKNOWN)
    )


_cinc_labels = cache(cinc_labels)


def _cinc2017(record: Path) -> Iterator[Example]:
    rhythms = {"N": Rhythm.SINUS, "A": Rhythm.AF, "O": Rhythm.OTHER, "~": Rhythm.NOISE}
    yield _with_agreed_beats(record, _leads(record), rhythms[_cinc_labels(record.parents[1])[record.name]])


def _afpdb(record: Path) -> Iterator[Example]:
    name = record.name
    if name[:3] in ("n27", "n28") or (name[0] == "n" and name.endswith("c")):
        return  # that patient, filed as free of AF, is known to have it
    in_af = name.endswith("c") and int(name[1:3]) % 2 == 0
    ecg = _leads(record)
    for start in range(0, ecg.shape[1] - RATE_HZ, _PIECE_S * RATE_HZ):
        piece = ecg[:, start : start + _PIECE_S * RATE_HZ]
        yield _with_agreed_beats(record, piece, Rhythm.AF if in_af else Rhythm.OTHER)


def _all_af(record: Path) -> Iterator[Example]:
    ecg = _leads(record)
    yield _with_agreed_beats(record, np.roll(ecg, -1, axis=0) if len(ecg) == 12 else ecg, Rhythm.AF)


def _ludb(record: Path) -> Iterator[Example]:
    """Each marked lead alone, then all twelve with the beats of lead II."""
    ecg, name = _leads(record), ludb_rhythm(record)
    rhythm = Rhythm.AF if "fibrillation" in name else Rhythm.OTHER
    for index, lead in ((0, "i"), (6, "v1"), (1, "ii")):
        waves = read_waves(record, lead)
        beats = {"beat_s": waves.qrs[:, 1], "label": np.full(len(waves.qrs), UNLABELLED)}
        marks = {"p_s": waves.p[:, 1], "p_onset_s": waves.p[:, 0], "qrs_onset_s": waves.qrs[:, 0]}
        yield _example(record, ecg[index : index + 1], rhythm, **beats, **marks)
    header = record.with_suffix(".hea").read_text(encoding="utf-8", errors="replace").lower()
    if name.startswith("Sinus") and not any(
        word in header for word in ("extrasystole", "pacing", "iii degree")
    ):
        rhythm, beats["label"] = Rhythm.SINUS, np.full(len(waves.qrs), "N")
    yield _example(record, ecg, rhythm, **beats)


def _nstdb(record: Path) -> Iterator[Example]:
    """The first half. The second is kept for measuring."""
    ecg = _leads(record)
    yield _example(record, ecg[:, : ecg.shape[1] // 2], Rhythm.NOISE)


_READERS: dict[str, Callable[[Path], Iterator[Example]]] = {
    "afpdb": _afpdb,
    "aftdb": _all_af,
    "chapman_af": _all_af,
    "cinc2017": _cinc2017,
    "cudb": _cudb,
    "ltafdb": _ltafdb,
    "ludb": _ludb,
    "mitdb": _mitdb,
    "nstdb": _nstdb,
}
