"""Build the default bundle: four networks and a head."""

from dataclasses import replace
from pathlib import Path

import torch

from latido.af.default_features import NAMES
from latido.af.detector import HEAD
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.af.frontend import FrontEnd
from latido.models import Bundle, Card
from latido.models.onnx import OnnxModel
from latido.training import encoder, head, rhythm, shapes, waves
from latido.training.corpus import Corpus
from latido.training.credits import CREDITS
from latido.training.examples import FOLDS
from latido.training.sklearn_export import export_classifier

_LIMITS = [
    "Screening and research software, not a certified medical device, and never tested prospectively.",
    "Trained on adults from public sets, none of them Latin American, and on no signal from an ADS1115.",
    "Atrial flutter is not counted as AF, and may be reported as either.",
    "AF with a regular ventricular rhythm, as under a pacemaker or heart block, is likely to be missed.",
    "Frequent premature atrial beats and noise are the usual causes of false AF.",
    "Probabilities are calibrated for a population in which about one strip in ten is AF.",
    "Beat times and kinds outside mitdb, ludb and ltafdb were model-labelled.",
]


def build_default(data: Path, work: Path, effort: float = 1.0, without: str | None = None) -> Bundle:
    """Train all of it, carrying on from the checkpoints in `work`. `without` leaves a whole set out."""
    torch.set_num_threads(1)
    corpus = Corpus(data, work, without)
    work = work / (f"effort-{effort:g}" + (f"-without-{without}" if without else ""))
    work.mkdir(parents=True, exist_ok=True)
    files = {
        "waves.onnx": waves.train(corpus, work, effort),
        "rhythm.onnx": rhythm.train(corpus, work, effort),
    }
    files["shapes.onnx"] = shapes.train(corpus, work, effort, *map(OnnxModel, files.values()))
    members = [encoder.train_fold(corpus, work, effort, fold) for fold in range(FOLDS)]
    files["encoder.onnx"] = encoder.export(members, corpus)
    front_end = FrontEnd.from_files(files)
    by_fold = [replace(front_end, encoder=OnnxModel(encoder.export([member], corpus))) for member in members]
    files[HEAD] = export_classifier(head.fit(head.collect(corpus, by_fold)), len(NAMES))
    card = Card(
        name="default" if without is None else f"default-without-{without.replace('_', '-')}",
        description="Networks for waves, beat shapes, rhythm and AF, joined by a logistic head.",
        features=DEFAULT_FEATURES,
        training_data=[credit for name, credit in CREDITS.items() if name != without],
        limits=_LIMITS,
    )
    return Bundle.of(card, files)
