"""Read a labelled set as strips.

A set is a folder of WFDB records with rhythm annotations, a CSV table beside the files it names, or a
zip archive of the latter, such as a site's registry.
"""

import logging
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from latido.af import load_detector
from latido.af.feature_sets import FeatureSet
from latido.af.stretch import Stretch
from latido.analysis import choose_lead
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.errors import LatidoError
from latido.evaluation import splits
from latido.evaluation.references import read_reference
from latido.formats import read_file
from latido.formats._archive import unpack_all
from latido.recording import Recording
from latido.study.choices import LONGEST_STRIP_S
from latido.study.label_table import read_label_table

log = logging.getLogger(__name__)
MOST_STRIPS = 100_000

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Strip:
    name: str
    patient: str
    is_af: bool
    stretch: Stretch
    simulated: bool = False

    def features(self, feature_set: FeatureSet) -> FloatArray:
        """A row for each of the windows that tile the strip."""
        if feature_set.needs_signal and self.stretch.morphology is None:
            raise LatidoError(f"{self.name} is a list of beats, and a chosen method needs the ECG signal")
        width = feature_set.window_s
        centres = np.arange(max(self.stretch.seconds // width, 1)) * width + (width - 1) // 2
        return feature_set(self.stretch, self.stretch.windows(centres, width))


def read_strips(
    source: Path,
    seconds: int = 30,
    fs: float | None = None,
    wanted: Callable[[str], bool] = lambda _: True,
    most: int | None = None,
) -> list[Strip]:
    """Annotated records are cut into strips of `seconds` with one rhythm. `wanted` picks files by name.

    Of more than `most` strips, that many are taken at random, and the same ones each time.
    """
    if zipfile.is_zipfile(source):
        with tempfile.TemporaryDirectory() as scratch:
            unpack_all(source, folder := Path(scratch, source.name), most_files=3 * MOST_STRIPS + 10)
            return read_strips(folder, seconds, fs, wanted, most)
    tables = (
        [source] if source.is_file() else sorted([*source.glob("labels.csv"), *source.glob("REFERENCE*.csv")])
    )
    log.info("reading %s", source.name or source)
    found = _listed(tables[-1], fs, wanted, most) if tables else _annotated(source, seconds, wanted)
    strips = []
    for strip in found:
        strips.append(strip)
        if len(strips) > MOST_STRIPS:
            raise LatidoError(f"{source.name or source} has more than the limit of {MOST_STRIPS:,} strips")
    if not strips:
        raise LatidoError(
            f"{source.name or source} has no labelled strips; "
            "it needs a labels.csv, or WFDB records with .atr files"
        )
    return _some(strips, most)


def _some(items: list[_Item], most: int | None) -> list[_Item]:
    return [items[index] for index in np.sort(np.random.default_rng(0).permutation(len(items))[:most])]


def _listed(
    table: Path, fs: float | None, wanted: Callable[[str], bool], most: int | None
) -> Iterator[Strip]:
    for name, is_af, patient in _some([row for row in read_label_table(table) if wanted(row[0])], most):
        try:
            source = read_file(table.parent / name, fs)
            yield Strip(
                name, patient, is_af, _stretch(source), isinstance(source, Recording) and source.simulated
            )
        except LatidoError as error:
            raise LatidoError(f"{table.name} names {name}: {error}") from error


def _stretch(source: Recording | Beats) -> Stretch:
    duration_s = source.duration_s if isinstance(source, Recording) else float(source.time_s.max(initial=0))
    if not 1 <= duration_s <= LONGEST_STRIP_S:
        raise LatidoError(
            f"it lasts {duration_s:.0f} s, and a strip with one label must last 1 to {LONGEST_STRIP_S} s"
        )
    if isinstance(source, Beats):
        return load_detector().front_end.read_beats(source, int(duration_s) + 1)
    return load_detector().front_end.read(source.read(choose_lead(source)), source.fs)


def _annotated(folder: Path, seconds: int, wanted: Callable[[str], bool]) -> Iterator[Strip]:
    for record in (path.with_suffix("") for path in sorted(folder.glob("*.atr")) if wanted(path.stem)):
        recording, reference = read_file(f"{record}.hea"), read_reference(record)
        assert isinstance(recording, Recording)
        lead, patient = choose_lead(recording), splits.patient(folder.name, record.name)
        for start_s in range(0, int(recording.duration_s) - seconds + 1, seconds):
            in_af = reference.in_af(start_s + np.arange(seconds) + 0.5)
            if in_af.all() or not in_af.any():
                samples = recording.read(
                    lead, round(start_s * recording.fs), round((start_s + seconds) * recording.fs)
                )
                stretch = load_detector().front_end.read(samples, recording.fs)
                yield Strip(f"{record.name}@{start_s}", patient, bool(in_af[0]), stretch, recording.simulated)
