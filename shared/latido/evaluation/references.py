"""The labels that come with the public sets."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from latido.arrays import BoolArray, FloatArray, StrArray
from latido.formats.wfdb_annotations import BEAT_LABELS

VENTRICULAR_RHYTHMS = ("VT", "VF", "VFL")


@dataclass(frozen=True)
class Reference:
    """A WFDB annotation file's beats and rhythm notes."""

    beat_s: FloatArray
    label: StrArray
    """N, S, V or Q, and F for a fusion of N and V."""
    change_s: FloatArray
    rhythm: StrArray
    """The rhythm that begins at each change."""

    def rhythm_at(self, time_s: FloatArray) -> StrArray:
        """An empty name before the first note."""
        return np.append("", self.rhythm)[np.searchsorted(self.change_s, time_s, side="right")]

    def in_af(self, time_s: FloatArray) -> BoolArray:
        """Atrial flutter is not AF."""
        return np.isin(self.rhythm_at(time_s), ["AFIB", "AF"])


def read_reference(record: Path, extension: str = "atr") -> Reference:
    import wfdb

    notes = wfdb.rdann(str(record), extension)
    time_s, symbols = notes.sample / notes.fs, np.array(notes.symbol)
    is_beat = np.isin(symbols, list(BEAT_LABELS))
    labels = ["F" if symbol == "F" else BEAT_LABELS[symbol] for symbol in symbols[is_beat]]
    beat_s, first = np.unique(time_s[is_beat], return_index=True)
    changes = [
        (time, {"[": "VF", "]": "N"}.get(symbol) or note.strip("(\0 "))
        for time, symbol, note in zip(time_s, notes.symbol, notes.aux_note, strict=True)
        if symbol in ("[", "]") or note.startswith("(")
    ]
    return Reference(
        beat_s,
        np.array(labels, dtype="U1")[first],
        np.array([time for time, _ in changes]),
        np.array([name for _, name in changes], dtype=np.str_),
    )


@dataclass(frozen=True)
class Waves:
    """One ludb lead's marks: a row of onset, peak and end, in seconds, for each wave."""

    p: FloatArray
    qrs: FloatArray


def read_waves(record: Path, lead: str) -> Waves:
    import wfdb

    notes = wfdb.rdann(str(record), lead)
    symbols = "".join(notes.symbol)

    def rows(peak: str) -> FloatArray:
        found = [
            notes.sample[i - 1 : i + 2]
            for i in range(1, len(symbols))
            if symbols[i - 1 : i + 2] == f"({peak})"
        ]
        return np.asarray(np.reshape(found, (-1, 3)) / notes.fs)

    return Waves(rows("p"), rows("N"))


def ludb_rhythm(record: Path) -> str:
    """The header's rhythm, such as "Atrial fibrillation"."""
    header = record.with_suffix(".hea").read_text(encoding="utf-8", errors="replace")
    return header.split("Rhythm:")[1].split(".")[0].strip()


def cinc_labels(data: Path) -> dict[str, str]:
    """For each strip: N (normal), A (AF), O (other) or ~ (noisy)."""
    with (data / "cinc2017" / "REFERENCE-v3.csv").open(encoding="utf-8", newline="") as file:
        return {Path(row[0]).name: row[1] for row in csv.reader(file) if row}
