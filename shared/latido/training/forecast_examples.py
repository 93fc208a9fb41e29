"""The moments that the forecast learns from: ltafdb's days and afpdb's half-hours, as beat times alone."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from latido.arrays import BoolArray, FloatArray, IntArray
from latido.beats import Beats
from latido.evaluation.onsets import Onsets, afpdb_half_hours, afpdb_patient, all_records, leads_to_af
from latido.evaluation.references import read_reference
from latido.forecast.history import HORIZON_S, History
from latido.formats import read_file

STEP_S = 10
_CHUNK_S = 3600


@dataclass(frozen=True, eq=False)
class Moments:
    """Parallel arrays. The times to and from AF are the annotators', and are infinite where there is none."""

    features: FloatArray
    patient: IntArray
    time_s: FloatArray
    until_af_s: FloatArray
    since_af_s: FloatArray

    @classmethod
    def join(cls, parts: list["Moments"]) -> "Moments":
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def where(self, wanted: BoolArray) -> "Moments":
        return Moments(*(getattr(self, f.name)[wanted] for f in fields(self)))


def ltafdb_moments(data: Path) -> Moments:
    """Every 10 s outside AF whose next half-hour is known, and the last second before each onset."""
    parts = []
    for patient, record in enumerate(all_records(data, "ltafdb")):
        reference = read_reference(record)
        time_s = np.arange(1.0, reference.beat_s[-1])
        onsets = Onsets.of(reference)
        until_s, since_s = onsets.until_s(time_s), onsets.since_s(time_s)
        known = (since_s > 0) & ((time_s < time_s[-1] - HORIZON_S) | (until_s <= HORIZON_S))
        if not (wanted := known & ((time_s % STEP_S == 0) | (until_s <= 1))).any():
            continue
        af = np.where(time_s > reference.beat_s[0], reference.in_af(time_s - 0.5), np.nan)
        features = np.concatenate(list(_features(Beats.at(reference.beat_s), af)))
        wanted &= np.isfinite(features).all(axis=1)
        columns = (features, np.full(len(time_s), patient), time_s, until_s, since_s)
        parts.append(Moments(*(column[wanted] for column in columns)))
    return Moments.join(parts)


def afpdb_moments(data: Path) -> Moments:
    """Every 10 s of each half-hour, counted back from its end."""
    parts = []
    for record in afpdb_half_hours(data):
        beats = read_file(record.with_suffix(".qrs"))
        assert isinstance(beats, Beats)
        features = np.concatenate(list(_features(beats, np.zeros(int(beats.time_s[-1]) + 1))))
        time_s = np.arange(len(features), 0, -STEP_S)[::-1]
        time_s = time_s[np.isfinite(features[time_s - 1]).all(axis=1)]
        never = np.full(len(time_s), np.inf)
        patient = afpdb_patient(record)
        until_s = len(features) + 1.0 - time_s if leads_to_af(record) else never
        parts.append(Moments(features[time_s - 1], np.full(len(time_s), patient), time_s, until_s, never))
    return Moments.join(parts)


def _features(beats: Beats, af: FloatArray) -> Iterator[FloatArray]:
    """NaN where the risk is undefined."""
    history = History()
    for start_s in range(0, len(af), _CHUNK_S):
        seconds = history.add(beats.between(start_s, start_s + _CHUNK_S), af[start_s : start_s + _CHUNK_S])
        yield np.where(seconds.defined[:, None], seconds.features, np.nan).astype(np.float32)
