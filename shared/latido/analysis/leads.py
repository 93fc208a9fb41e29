"""Choose the lead to analyse."""

import re

import numpy as np

from latido.af import load_detector
from latido.errors import LatidoError
from latido.recording import Recording

_PREFERRED = (
    "ii",
    "mlii",
    "i",
    "mli",
    "v5",
    "v1",
    "v2",
    "iii",
    "mliii",
    "avf",
    "v4",
    "v3",
    "v6",
    "avr",
    "avl",
)
_ECG = re.compile(r"e[ck]g|^(ml|mv|mcl|cm|cc|cs|d)[0-9i]+$|^v[0-9]?$")
_NOT_ECG = re.compile(
    r"pleth|ppg|resp|abp|art|bp|cvp|pap|sp?o2|sao2|eeg|emg|eog|flow|thor|abd|acc|temp|marker"
)
_PROBE_S = 30
_PROBES = 3
_MOST_PROBED = 12
_GOOD = 0.7


def may_be_ecg(name: str) -> bool:
    return not _NOT_ECG.search(name.lower())


def choose_lead(recording: Recording, wanted: str | int | None = None) -> int:
    """The index of the lead with that name or index; with neither, of the likeliest lead with good signal.

    Names decide the order of trial, lead II first, and the signal itself decides whether a lead will do.
    """
    if wanted is not None:
        return _named(recording.leads, wanted)
    if len(recording.leads) == 1:
        return 0
    scores: dict[int, float] = {}
    for lead in sorted(range(len(recording.leads)), key=lambda i: _rank(recording.leads[i]))[:_MOST_PROBED]:
        if scores and not may_be_ecg(recording.leads[lead]):
            break
        scores[lead] = _score(recording, lead)
        if scores[lead] >= _GOOD:
            break
    return max(scores, key=lambda lead: scores[lead])


def _named(leads: tuple[str, ...], wanted: str | int) -> int:
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for names, name in ((leads, text), (tuple(lead.casefold() for lead in leads), text.casefold())):
            if name in names:
                return names.index(name)
    if text.isdecimal() and len(text) < 9 and int(text) < len(leads):
        return int(text)
    choices = ", ".join(f"{name} ({index})" for index, name in enumerate(leads))
    raise LatidoError(f"there is no lead {text!r}; give --lead one of: {choices}")


def _rank(name: str) -> int:
    name = name.lower().removeprefix("ecg").removeprefix("ekg").strip(" _-:") or "ecg"
    if name in _PREFERRED:
        return _PREFERRED.index(name)
    return len(_PREFERRED) + (
        0 if _ECG.search(name) or name.isdecimal() else 2 if _NOT_ECG.search(name) else 1
    )


def _score(recording: Recording, lead: int) -> float:
    """The readable share of a few probes, times how sure the beats in them are."""
    size = round(_PROBE_S * recording.fs)
    count = min(_PROBES, max(recording.n_samples // size, 1))
    scores = [0.0] * count
    for probe in range(count):
        start = max(round((probe + 0.5) / count * recording.n_samples) - size // 2, 0)
        if len(samples := recording.read(lead, start, start + size)) >= recording.fs:
            stretch = load_detector().front_end.read(samples, recording.fs)
            if stretch.morphology and len(stretch.beats) >= stretch.seconds / 3:
                scores[probe] = float(stretch.readable.mean() * stretch.morphology.qrs_strength.mean())
    return float(np.mean(scores))
