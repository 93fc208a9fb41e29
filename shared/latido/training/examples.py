"""Labelled signal in the form that training reads, and its cache on disk."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray, IntArray, StrArray
from latido.evaluation import splits

UNLABELLED = "?"
FOLDS = 3


class Rhythm(IntEnum):
    UNKNOWN = -1
    OTHER = 0
    SINUS = 1
    """Every N beat has a P wave."""
    AF = 2
    VENTRICULAR = 3
    NOISE = 4


def _none() -> FloatArray:
    return np.empty(0)


@dataclass(frozen=True)
class Example:
    dataset: str
    patient: str
    ecg: FloatArray
    """A row for each lead, band-limited at 100 Hz. Sets of beats alone have no rows."""
    rhythm: IntArray
    """A `Rhythm` for each second."""
    beat_s: FloatArray = field(default_factory=_none)
    """Empty where the beats are not known. Otherwise they are known from the first to the last."""
    label: StrArray = field(default_factory=lambda: np.empty(0, dtype="U1"))
    p_s: FloatArray = field(default_factory=_none)
    p_onset_s: FloatArray = field(default_factory=_none)
    qrs_onset_s: FloatArray = field(default_factory=_none)
    """Only ludb has these three."""


def fold_of(example: Example) -> int:
    return splits.draw(f"fold/{example.patient}", FOLDS)


def cached(path: Path, build: Callable[[], list[Example]]) -> list[Example]:
    """Load the examples from `path`, building and saving them first if it does not exist."""
    names = [f.name for f in fields(Example)]
    if not path.exists():
        examples = build()
        arrays = {}
        for name in names:
            values = [np.asarray(getattr(example, name)) for example in examples]
            arrays[name] = np.concatenate([value.ravel() for value in values])
            arrays[f"{name}_shape"] = np.array([value.shape for value in values], dtype=np.int64)
        partial = path.with_suffix(".partial.npz")
        np.savez(partial, allow_pickle=False, **arrays)
        partial.replace(path)
    with np.load(path) as stored:
        columns = []
        for name in names:
            shapes = stored[f"{name}_shape"]
            pieces = np.split(stored[name], np.cumsum(shapes.prod(axis=1))[:-1])
            columns.append([piece.reshape(shape)[()] for piece, shape in zip(pieces, shapes, strict=True)])
    return [Example(*values) for values in zip(*columns, strict=True)]
