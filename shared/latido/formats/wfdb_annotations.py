"""WFDB annotation files, read as lists of beats. Rhythm notes are ignored."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latido.arrays import BoolArray, IntArray
from latido.beats.series import Beats, UnlabelledBeats
from latido.errors import LatidoError
from latido.formats._guards import ASK_FOR_FS, MAX_BEATS, check_duration, check_size
from latido.formats._wfdb_codes import AUX, CHAN, NOISE, SKIP, SUB, SYMBOLS
from latido.formats._wfdb_header import read_header, sibling

__all__ = ["BEAT_LABELS"]

BEAT_LABELS = (
    dict.fromkeys("NLRBejn", "N")
    | dict.fromkeys("AaJS", "S")
    | dict.fromkeys("VEr", "V")
    | dict.fromkeys("F/fQ?", "Q")
)
"""The label for each WFDB symbol that marks a beat. No other symbol is a beat."""

_LABEL_OF_CODE = np.array([BEAT_LABELS.get(SYMBOLS.get(code, ""), "") for code in range(64)])
_LAST_TYPE = 49
_SAME_BEAT_S = 0.1
_NO_SIGNAL = 0x30
"""The bits of a noise mark's subtype which say that neither of the first two signals can be read."""
_RESOLUTION = re.compile(rb"## time resolution: *(\d+\.?\d*(?:[eE][-+]?\d+)?)")


class _Annotations(NamedTuple):
    sample: IntArray
    code: IntArray
    subtype: IntArray
    channel: IntArray


def looks_like_annotations(head: bytes) -> bool:
    """The format has no signature, so its words must be of known types, and most must move time on."""
    words = np.frombuffer(head, "<u2", len(head) // 2)
    words = words[_is_instruction(words)]
    words = words[words != 0]
    code = words >> 10
    marks = code[code < SKIP]
    known = np.isin(marks, list(SYMBOLS))
    return bool(marks.size and marks.max() <= _LAST_TYPE and (~known).sum() <= 1 + 0.2 * marks.size)


def read(path: Path, fs: float | None) -> Beats:
    check_size(path, 8 * MAX_BEATS, "annotation file")
    content = path.read_bytes()
    found = _parse(content)
    time_s = found.sample / _rate(path, content, fs)
    order = np.argsort(time_s, kind="stable")
    beats = order[(_LABEL_OF_CODE[found.code[order]] != "") & (time_s[order] >= 0)]
    step_s = np.diff(time_s[beats], prepend=-np.inf)
    other_channel = np.diff(found.channel[beats], prepend=0) != 0
    beats = beats[step_s > np.where(other_channel, _SAME_BEAT_S, 0)]
    check_duration(time_s[beats].max(initial=0))
    lost_s = time_s[(found.code == NOISE) & (found.subtype & _NO_SIGNAL == _NO_SIGNAL)]
    before_loss = np.searchsorted(time_s[beats], lost_s, side="right") - 1
    gap_after = np.isin(np.arange(len(beats)), before_loss)
    listed = Beats.at(time_s[beats], _LABEL_OF_CODE[found.code[beats]], gap_after)
    only_detected = path.suffix.lower() == ".qrs" and (listed.label == "N").all()
    return UnlabelledBeats.of(listed) if only_detected else listed


def _rate(path: Path, content: bytes, fs: float | None) -> float:
    if stated := _RESOLUTION.search(content[:256]):
        fs = float(stated[1])
    elif header := sibling(path, f"{path.stem}.hea"):
        fs = read_header(header).fs or fs
    if not fs:
        raise LatidoError(
            f"the annotation file states no sampling rate; put its .hea header beside it or {ASK_FOR_FS}"
        )
    return fs


def _is_instruction(words: IntArray) -> BoolArray:
    """False for the words that are the payload of a long interval or of a note."""
    instruction = np.ones(len(words), dtype=bool)
    carriers = np.flatnonzero(np.isin(words >> 10, (SKIP, AUX)))
    free = 0
    for index, word in zip(carriers.tolist(), words[carriers].tolist(), strict=True):
        if index >= free:
            free = index + 1 + (2 if word >> 10 == SKIP else ((word & 0xFF) + 1) // 2)
            instruction[index + 1 : free] = False
    return instruction


def _parse(content: bytes) -> _Annotations:
    words = np.frombuffer(content, "<u2", len(content) // 2)
    instruction = _is_instruction(words)
    ends = np.flatnonzero(instruction & (words == 0))
    if not ends.size:
        raise LatidoError("the annotation file is cut short: its end mark is missing; copy it again")
    if content[2 * ends[0] :].strip(b"\0\x1a"):
        raise LatidoError("the annotation file is damaged: it goes on after its end mark; copy it again")
    at = np.flatnonzero(instruction[: ends[0]])
    code, value = words[at] >> 10, (words[at] & 0x3FF).astype(np.int64)
    if ((code > _LAST_TYPE) & (code < SKIP)).any():
        raise LatidoError("the annotation file is damaged: it holds unknown types; copy it again")

    step = np.where(code < SKIP, value, 0)
    skips = at[code == SKIP]
    step[code == SKIP] = (words[skips + 1].astype(np.uint32) << 16 | words[skips + 2]).view(np.int32)
    is_mark = code < SKIP
    owner = np.cumsum(is_mark)  # Modifiers follow their annotation; entry 0 takes any that come first.
    subtype = np.zeros(is_mark.sum() + 1, dtype=np.int64)
    subtype[owner[code == SUB]] = value[code == SUB] & 0xFF
    changes = np.searchsorted(owner[code == CHAN], owner[is_mark], side="right")
    channel = np.append(0, value[code == CHAN])[changes]
    return _Annotations(np.cumsum(step)[is_mark], code[is_mark], subtype[1:], channel)
