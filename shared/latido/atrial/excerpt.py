"""Chooses the minutes and the leads of a recording from which the indices are made."""

import math
from dataclasses import dataclass

import numpy as np

from latido.analysis import Findings, analyze, choose_lead, storage
from latido.analysis.leads import may_be_ecg
from latido.arrays import FloatArray
from latido.atrial.results import LeadChoice
from latido.beats import Beats
from latido.errors import LatidoError
from latido.recording import Recording

MAX_S = 600
_MOST_LEADS = 12
_V1 = ("v1", "mv1", "mcl1", "c1")
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Excerpt:
    """At most `MAX_S` of the leads that may be chosen, and of the one in which beats are best seen."""

    samples: FloatArray
    fs: float
    leads: tuple[str, ...]
    candidates: tuple[int, ...]
    """In order of preference: the first `preferred` are compared, and the rest serve if those are useless."""
    preferred: int
    choice: LeadChoice
    rhythm_lead: int
    start_s: float
    is_whole: bool
    in_millivolts: bool
    simulated: bool

    def to_bytes(self) -> bytes:
        return storage.pack(_FORMAT, vars(self) | {"samples": self.samples.astype(np.float32)})

    @classmethod
    def from_bytes(cls, content: bytes) -> "Excerpt":
        return storage.unpack(
            content,
            _FORMAT,
            "ECG",
            lambda kept: cls(
                samples=kept["samples"].astype(np.float64),
                leads=tuple(kept["leads"].tolist()),
                candidates=tuple(kept["candidates"].tolist()),
                **{name: kept[name].item() for name in _SCALARS},
            ),
        )


_SCALARS = ("fs", "preferred", "choice", "rhythm_lead", "start_s", "is_whole", "in_millivolts", "simulated")


def cut_excerpt(
    source: Recording | Beats,
    lead: str | int | None = None,
    start_s: float | None = None,
    duration_s: float = MAX_S,
    findings: Findings | None = None,
) -> Excerpt:
    """Of a longer recording, the stretch from `start_s`, or else the one with most AF by its `findings`."""
    if isinstance(source, Beats):
        raise LatidoError("this is a list of beats, and atrial indices need the ECG signal itself")
    if not 0 < duration_s <= MAX_S:
        raise LatidoError(f"the stretch must last up to {MAX_S} s, not {duration_s:g} s")
    if start_s is not None and not 0 <= start_s < source.duration_s:
        raise LatidoError(
            f"the start must be within the recording's {source.duration_s:g} s, not {start_s:g} s"
        )
    candidates, preferred, choice = _candidates(source, lead)
    rhythm_lead = choose_lead(source)
    if start_s is None and source.duration_s > duration_s:
        start_s = _most_af_s(findings or analyze(source, rhythm_lead).findings, duration_s)
    first, size = round((start_s or 0) * source.fs), math.ceil(duration_s * source.fs)
    kept = sorted({*candidates, rhythm_lead})
    samples = np.array([source.read(index, first, first + size) for index in kept])
    return Excerpt(
        samples,
        source.fs,
        tuple(source.leads[index][:100] for index in kept),
        tuple(map(kept.index, candidates)),
        preferred,
        choice,
        kept.index(rhythm_lead),
        first / source.fs,
        samples.shape[1] == source.n_samples,
        source.in_millivolts,
        source.simulated,
    )


def is_v1(name: str) -> bool:
    return name.lower() in _V1


def _candidates(source: Recording, wanted: str | int | None) -> tuple[list[int], int, LeadChoice]:
    if wanted is not None:
        return [choose_lead(source, wanted)], 1, "asked"
    every = list(range(len(source.leads)))
    ecgs = [index for index in every if may_be_ecg(source.leads[index])] or every
    ecgs = sorted(ecgs, key=lambda index: not is_v1(source.leads[index]))[:_MOST_LEADS]
    if is_v1(source.leads[ecgs[0]]):
        return ecgs, 1, "v1"
    return ecgs, len(ecgs), "only" if len(ecgs) == 1 else "clearest"


def _most_af_s(findings: Findings, duration_s: float) -> float:
    """Readable time decides between stretches with as much AF, and then the earliest wins."""
    worth = np.ones(math.ceil(findings.duration_s), dtype=np.int64)
    for episode in findings.episodes:
        worth[int(episode.start_s) : int(episode.end_s)] = MAX_S
    for span in findings.unreadable:
        worth[int(span.start_s) : math.ceil(span.end_s)] = 0
    total, width = np.append(0, worth.cumsum()), math.ceil(duration_s)
    return float((total[width:] - total[:-width]).argmax()) if len(worth) > width else 0.0
