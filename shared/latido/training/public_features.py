"""Makes the gate's reference set and the rehearsal set: `python -m latido.training.public_features DATA`."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latido.adaptation.public import SHIPPED, PublicSet
from latido.adaptation.strips import Strips, describe
from latido.af import Detector, load_detector
from latido.af.feature_sets import DEFAULT_FEATURES, FEATURE_SETS
from latido.arrays import FloatArray
from latido.evaluation import splits
from latido.evaluation.bench import read_lead
from latido.evaluation.references import cinc_labels, ludb_rhythm, read_reference

DATASETS = ("cinc2017", "mitdb", "afpdb", "chapman_af", "ludb")
_STRIP_S = 30
_STRIPS_A_RECORD = {"mitdb": 20, "afpdb": 3}
_BULKY = ("wavelet-1", "spectrogram-1", "moments-1")
_BULKY_ONE_IN = {True: 2, False: 8}
"""Of the strips with AF, and without."""


class PublicStrip(NamedTuple):
    patient: str
    is_af: bool
    samples: FloatArray
    fs: float


def public_strips(data: Path, dataset: str, *, test: bool) -> Iterator[PublicStrip]:
    """Lead I of the 12-lead sets, and strips of one rhythm spread over the long records."""
    labels = cinc_labels(data) if dataset == "cinc2017" else {}
    for record in splits.records(data, dataset, test=test):
        name, patient = record.name, splits.patient(dataset, record.name)
        if dataset == "afpdb" and not (name[0] == "p" and name.endswith("c")):
            continue  # only there is the rhythm known
        samples, fs = read_lead(record)
        if dataset not in _STRIPS_A_RECORD:
            in_ludb = dataset == "ludb" and "fibrillation" in ludb_rhythm(record)
            yield PublicStrip(
                patient, in_ludb or dataset == "chapman_af" or labels.get(name) == "A", samples, fs
            )
            continue
        reference = read_reference(record) if dataset == "mitdb" else None
        for start_s in np.linspace(0, len(samples) / fs - _STRIP_S, _STRIPS_A_RECORD[dataset]):
            in_af = (
                reference.in_af(start_s + np.arange(_STRIP_S) + 0.5)
                if reference
                else np.array([int(name[1:3]) % 2 == 0])
            )
            if in_af.all() or not in_af.any():
                strip = samples[round(start_s * fs) : round((start_s + _STRIP_S) * fs)]
                yield PublicStrip(patient, bool(in_af[0]), strip, fs)


def build_public_set(
    data: Path, detector: Detector, datasets: Sequence[str], kinds: Sequence[str], *, test: bool
) -> PublicSet:
    found: dict[str, list[tuple[FloatArray, bool, str, int]]] = defaultdict(list)
    strips = (strip for dataset in datasets for strip in public_strips(data, dataset, test=test))
    for number, (patient, is_af, samples, fs) in enumerate(strips):
        stretch = detector.front_end.read(samples, fs)
        for kind in kinds:
            if kind not in _BULKY or number % _BULKY_ONE_IN[is_af] == 0:
                found[kind].append((_compact(describe(stretch, kind), kind), is_af, patient, number))
    columns = {kind: list(zip(*found[kind], strict=True)) for kind in kinds}
    return PublicSet(
        detector.card.networks,
        {kind: Strips.of(*columns[kind][:3]) for kind in kinds},
        {kind: np.array(columns[kind][3]) for kind in kinds},
    )


def _compact(rows: FloatArray, kind: str) -> FloatArray:
    if kind in _BULKY and len(rows):
        rows = rows[len(rows) // 2][None]
    return (np.round(rows * 4) / 4 if kind == "spectrogram-1" else rows).astype(np.float16)


def _rebuild(data: Path) -> None:
    SHIPPED.mkdir(exist_ok=True)
    for name, kinds in (("reference", list(FEATURE_SETS)), ("rehearsal", [DEFAULT_FEATURES])):
        built = build_public_set(data, load_detector(), DATASETS, kinds, test=name == "reference")
        (SHIPPED / f"{name}.npz").write_bytes(built.to_bytes())


if __name__ == "__main__":
    _rebuild(Path(sys.argv[1] if sys.argv[1:] else "data"))
