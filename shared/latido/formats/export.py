"""Writes results for other tools: WFDB records, WFDB annotations and CSV."""

import csv
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latido.analysis.results import Episode, UnreadableSpan
from latido.arrays import FloatArray
from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats._leads import is_standard, standard_name
from latido.formats._wfdb_codes import AUX, CODES, NOISE, NOTE, RHYTHM, SKIP, SUB, UNREADABLE
from latido.recording import Recording, check_fs

__all__ = ["anonymous_lead", "wfdb_record", "write_annotations", "write_beats_csv", "write_spans_csv"]

_MAX_STEP = 0x3FF
_MAX_SKIP = 2**31 - 1
_MISSING_SAMPLE = -(2**15)


class _Mark(NamedTuple):
    sample: int
    code: int
    subtype: int = 0
    note: str = ""


def write_annotations(
    path: str | PathLike[str],
    beats: Beats,
    episodes: Sequence[Episode],
    unreadable: Sequence[UnreadableSpan],
    fs: float,
) -> None:
    """Write a WFDB annotation file that carries its own sampling rate.

    Beats are N, S, V or Q. An episode opens with the rhythm note `(AFIB` and closes with `(N`. Unreadable
    spans, and gaps between beats, open with a noise mark of subtype -1 and close with one of subtype 0.
    """
    check_fs(fs)
    samples = np.rint(beats.time_s * fs).astype(np.int64).tolist()
    marks = [_Mark(sample, CODES[label]) for sample, label in zip(samples, beats.label.tolist(), strict=True)]
    changes = {round(episode.end_s * fs): "(N" for episode in episodes}
    changes |= {round(episode.start_s * fs): "(AFIB" for episode in episodes}
    rhythm = [_Mark(sample, RHYTHM, note=note) for sample, note in changes.items()]
    # The sort is stable: at one sample, a rhythm note precedes the beat and a noise mark follows it.
    marks = sorted([*rhythm, *marks, *_noise_marks(beats, unreadable, fs)], key=lambda mark: mark.sample)
    resolution = _Mark(0, NOTE, note=f"## time resolution: {fs:.12g}")
    with _writing(path):
        Path(path).write_bytes(b"".join(_encode([resolution, *marks])))


def wfdb_record(name: str, strip: Recording, rhythm_note: str | None) -> dict[str, bytes]:
    """The files of a short record of the first lead, by name. They hold no date and no free text.

    The median is taken off, and the gain is the largest power of two that fits 16 bits. `rhythm_note`,
    such as `(AFIB`, holds throughout; without one the signal is marked as unreadable.
    """
    samples = strip.read(0)
    known = np.isfinite(samples)
    centred = samples[known] - (np.median(samples[known]) if known.any() else 0)
    gain = 2.0 ** np.floor(np.log2(32_000 / (np.abs(centred).max(initial=0) or 1)))
    digital = np.full(len(samples), _MISSING_SAMPLE, "<i2")
    digital[known] = np.rint(centred * gain)
    unit, checksum = "mV" if strip.in_millivolts else "NU", digital.sum(dtype=np.int16)
    header = (
        f"{name} 1 {strip.fs:.12g} {len(digital)}\n"
        f"{name}.dat 16 {np.format_float_positional(gain, trim='-')}/{unit} 16 0 {digital[0]} {checksum} 0 "
        f"{anonymous_lead(strip.leads[0])}\n" + "# simulated\n" * strip.simulated
    )
    mark = _Mark(0, RHYTHM, note=rhythm_note) if rhythm_note else _Mark(0, NOISE, UNREADABLE)
    return {
        f"{name}.hea": header.encode(),
        f"{name}.dat": digital.tobytes(),
        f"{name}.atr": b"".join(_encode([mark])),
    }


def anonymous_lead(name: str | None) -> str:
    """A standard lead's name, or else `ECG`: a file's own name for a channel can be anything, or anyone."""
    return standard_name(name) if name and is_standard(name) else "ECG"


def write_beats_csv(path: str | PathLike[str], beats: Beats) -> None:
    """Write a row for each beat. `read_file` reads it back, with its labels, P waves and gaps."""
    columns = {
        "time_s": _decimals(beats.time_s, 6),
        "label": beats.label.tolist(),
        "rr_ms": _decimals(beats.rr_s * 1000, 2),
        "p_s": _decimals(beats.p_s, 6),
        "pr_ms": _decimals(beats.pr_ms, 2),
        "gap_after": beats.gap_after.astype(int).tolist(),
    }
    _write_csv(path, list(columns), zip(*columns.values(), strict=True))


def write_spans_csv(
    path: str | PathLike[str], episodes: Sequence[Episode], unreadable: Sequence[UnreadableSpan]
) -> None:
    """Write a row for each AF episode and each unreadable span, in time order."""
    spans = [(e.start_s, e.end_s, "af", "confirmed" if e.confirmed else "unconfirmed") for e in episodes]
    spans += [(span.start_s, span.end_s, "unreadable", span.reason) for span in unreadable]
    rows = (
        (f"{start:.3f}", f"{end:.3f}", f"{end - start:.3f}", kind, detail)
        for start, end, kind, detail in sorted(spans)
    )
    _write_csv(path, ["start_s", "end_s", "duration_s", "kind", "detail"], rows)


def _noise_marks(beats: Beats, unreadable: Sequence[UnreadableSpan], fs: float) -> Iterator[_Mark]:
    spans = [(round(span.start_s * fs), round(span.end_s * fs)) for span in unreadable]
    samples = np.rint(beats.time_s * fs).astype(np.int64)
    marked = np.searchsorted(samples, [start for start, _ in spans], side="right") - 1
    unmarked = np.setdiff1d(np.flatnonzero(beats.gap_after[:-1]), marked)
    spans += [(int(samples[index]), int(samples[index + 1]) - 1) for index in unmarked]
    for start, end in sorted(spans):
        yield _Mark(start, NOISE, UNREADABLE)
        yield _Mark(end, NOISE)


def _word(code: int, value: int = 0) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _encode(marks: Iterable[_Mark]) -> Iterator[bytes]:
    now = 0
    for mark in marks:
        while mark.sample - now > _MAX_STEP:
            skip = min(mark.sample - now, _MAX_SKIP)
            yield _word(SKIP) + struct.pack("<HH", *divmod(skip, 1 << 16))
            now += skip
        yield _word(mark.code, mark.sample - now)
        now = mark.sample
        if mark.subtype:
            yield _word(SUB, mark.subtype)
        if mark.note:
            yield _word(AUX, len(mark.note)) + mark.note.encode() + bytes(len(mark.note) % 2)
    yield _word(0)


def _decimals(values: FloatArray, places: int) -> Iterator[str]:
    return ("" if np.isnan(value) else f"{value:.{places}f}" for value in values)


def _write_csv(path: str | PathLike[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with _writing(path), Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


@contextmanager
def _writing(path: str | PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LatidoError(f"cannot write {path}: {error.strerror}") from None
