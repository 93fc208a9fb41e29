"""One run, in a process of its own: read the labelled strips, fit, and go through the gate."""

import hashlib
import os
import sys
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

import latido
from latido.adaptation import gate
from latido.adaptation.choices import DEFAULT_METHOD, fewest_to_train
from latido.adaptation.inspection import holds_rows
from latido.adaptation.public import PublicSet
from latido.adaptation.seal import Seal
from latido.adaptation.self_test import strict
from latido.adaptation.strips import UNREADABLE, Strips, describe
from latido.af import Detector
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.models import Bundle, load_bundle
from latido_services.retraining.runner import fail
from latido_services.retraining.selection import HELD_OUT_ONE_IN, select_labels
from latido_services.runtime.fleet import Fleet
from latido_services.runtime.models import Comparison, Model, Models, installed_bundle
from latido_services.runtime.runs import Disagreement, Run, RunLabel, Runs
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

_SPANS = {"reading": (0.0, 0.6), "comparing": (0.65, 0.95)}
"""Of the progress bar."""


class Job:
    def __init__(self, settings: Settings, stores: Stores, run: Run) -> None:
        self._stores = stores
        self._run = run
        self._runs = Runs(stores.redis)
        self._models = Models(stores.redis, stores.blobs)
        active = Fleet(stores.redis).plan().active
        self._active = self._models.bundle_of(active) if active else installed_bundle(settings.model)

    def carry_out(self) -> None:
        labels = self._labels()
        training, held_out = ([one for one in labels if one.held_out == side] for side in (False, True))
        self._note(status="reading", code_version=_code_version(), held_out_labels=len(held_out))
        if method := self._run.method:
            self._note(training_labels=len(training))
            needs = (
                _shortfall(training, fewest_to_train(method), 1 - 1 / HELD_OUT_ONE_IN),
                _shortfall(held_out, gate.FEWEST_TO_JUDGE, 1 / HELD_OUT_ONE_IN),
            )
            if any(needs):
                self._note(status="needs_labels", shortfall=gate.Shortfall.largest(needs))
                return
            candidate = self._train(method, training)
        else:
            candidate = self._models.bundle_of(self._run.version or "")
        if candidate.card.version != self._active.card.version:
            self._judge(candidate, held_out)
        self._note(status="done", progress=1)

    def _labels(self) -> list[RunLabel]:
        """A repeat trains on the earlier run's labels, but its gate uses those that stand now."""
        run = self._run
        if run.code_version is None:
            labels = select_labels(self._stores)
            if run.repeats:
                labels = [one for one in labels if one.held_out]
                labels += [one for one in self._runs.labels(run.repeats) if not one.held_out]
            self._runs.set_labels(run.id, labels)
        return self._runs.labels(run.id)

    def _train(self, method: str, labels: list[RunLabel]) -> Bundle:
        from latido.adaptation.training import features_of, train_candidate

        base = self._base() if method == DEFAULT_METHOD else load_bundle()
        _, (strips,) = self._read(labels, [(Detector.from_bundle(base), features_of(method))])
        self._note(status="fitting")
        candidate = train_candidate(method, base, strips, self._run.seed)
        self._note(version=candidate.card.version)
        if not (unfit := holds_rows(candidate)):
            self._models.keep_files(candidate)
        if not self._models.get(candidate.card.version):
            run = self._run
            self._models.save(Model(card=candidate.card, trained_in=run.id, base=run.base, holds_rows=unfit))
        return candidate

    def _base(self) -> Bundle:
        """Never a model trained here, or an erased participant would live on through it."""
        if card := self._run.base:
            return self._models.bundle(card)
        active = self._models.get(self._active.card.version)
        if active and active.base:
            base = self._models.bundle(active.base)
        else:
            base = self._active if self._active.card.features == DEFAULT_FEATURES else load_bundle()
            self._models.keep_files(base)
        self._note(base=base.card)
        return base

    def _judge(self, candidate: Bundle, labels: list[RunLabel]) -> None:
        self._note(status="comparing")
        model = self._models.get(candidate.card.version)
        assert model
        seal = Seal.of(candidate)
        detectors = [strict(Detector.from_bundle(bundle)) for bundle in (self._active, candidate)]
        reference = PublicSet.load("reference")
        reference_trial = gate.compare(
            gate.answer(detectors, reference.in_common(*(one.card.features for one in detectors)))
        )
        site_trial, lacking = None, _shortfall(labels, gate.FEWEST_TO_JUDGE, 1 / HELD_OUT_ONE_IN) or None
        if not lacking:
            labels, strips = self._read(labels, [(one, one.card.features) for one in detectors])
            site_trial = gate.compare(answers := gate.answer(detectors, strips))
            self._runs.set_disagreements(self._run.id, _disagreements(labels, answers))
            lacking = gate.shortfall_to_prove(answers, site_trial, reference_trial, 1 / HELD_OUT_ONE_IN)
        comparison = Comparison(
            run_id=self._run.id,
            against=self._active.card.version,
            site=site_trial,
            shortfall=lacking,
            reference=reference_trial,
            own_networks=not all(reference.is_read_as(one.card) for one in detectors),
            broken=tuple(gate.broken_rules(site_trial, reference_trial)),
            seal_sha256=self._models.keep_seal(seal),
        )
        self._models.save(model.model_copy(update={"comparison": comparison, "problem": None}))

    def _read(
        self, labels: list[RunLabel], readers: Sequence[tuple[Detector, str]]
    ) -> tuple[list[RunLabel], list[Strips]]:
        """The labels whose recordings are still there, and their strips as each reader sees them."""
        rows: list[list[FloatArray]] = [[] for _ in readers]
        kept, noted_at, (first, last) = [], time.monotonic(), _SPANS[self._run.status]
        for number, label in enumerate(labels):
            if signal := self._signal(label):
                kept.append(label)
                for found, (detector, features) in zip(rows, readers, strict=True):
                    found.append(describe(detector.front_end.read(*signal), features))
            if time.monotonic() - noted_at > 1:
                self._note(progress=round(first + (last - first) * number / len(labels), 2))
                noted_at = time.monotonic()
        is_af, participants = [one.rhythm == "af" for one in kept], [one.participant for one in kept]
        if all(is_af) or not any(is_af):
            raise LatidoError("too many of its recordings were erased while it ran")
        return kept, [Strips.of(found, is_af, participants) for found in rows]

    def _signal(self, label: RunLabel) -> tuple[FloatArray, float] | None:
        recordings = self._stores.recordings
        if not (recording := recordings.get(label.recording_id)) or not (fs := recording.origin.fs):
            return None
        waveform = Waveform(self._stores.blobs, label.recording_id, recording.coverage)
        try:
            return waveform.read(
                round(label.start_s * fs), round((label.start_s + label.duration_s) * fs)
            ), fs
        except LatidoError:
            if recordings.get(label.recording_id):
                raise
            return None

    def _note(self, **news: object) -> None:
        self._run = self._runs.update(self._run, **news)


def _shortfall(labels: list[RunLabel], fewest: int, share: float) -> gate.Shortfall:
    is_af = np.array([one.rhythm == "af" for one in labels], dtype=bool)
    return gate.shortfall(is_af, np.array([one.participant for one in labels], np.str_), fewest, share)


def _disagreements(labels: list[RunLabel], answers: gate.Answers) -> list[Disagreement]:
    def shown(probability: float) -> float | None:
        return None if probability == UNREADABLE else round(probability, 4)

    return [
        Disagreement(**label.model_dump(), active=shown(active), candidate=shown(candidate))
        for label, active, candidate, differ in zip(
            labels, answers.active, answers.candidate, answers.differ, strict=True
        )
        if differ
    ]


def _code_version() -> str:
    """The release, a digest of the library's source, and the packages that fit and export."""
    digest = hashlib.sha256()
    for file in sorted(Path(latido.__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    packages = ", ".join(f"{name} {version(name)}" for name in ("scikit-learn", "skl2onnx"))
    return f"latido {version('latido')}+{digest.hexdigest()[:8]}, {packages}"


def _main(run_id: str) -> None:
    os.nice(5)
    settings = Settings.load()
    stores = Stores(settings)
    runs = Runs(stores.redis)
    if run := runs.get(run_id):
        try:
            Job(settings, stores, run).carry_out()
        except LatidoError as error:
            fail(stores, runs.get(run_id) or run, str(error))


if __name__ == "__main__":
    _main(sys.argv[1])
