"""Train the named models, and write their measured figures on their cards."""

import logging
from collections.abc import Iterator
from pathlib import Path

from latido.af import Detector, load_detector
from latido.errors import LatidoError
from latido.evaluation import splits
from latido.evaluation.bench import Bench, sharing_front_ends
from latido.evaluation.tasks import TASKS
from latido.models import Bundle
from latido.study.bundles import build_published
from latido.study.labelled import read_strips
from latido.study.methods import choose_methods
from latido.training.credits import CREDITS

log = logging.getLogger(__name__)
_MAY_BE_LEFT_OUT = ("afpdb", "aftdb", "chapman_af", "cinc2017")
_PUBLISHED_SETS = ("cinc2017", "mitdb")


def train_bundles(
    names: list[str], data: Path, work: Path, effort: float, without: str | None
) -> Iterator[Bundle]:
    published = choose_methods([name for name in names if name not in ("default", "forecast")])
    if without not in (None, *_MAY_BE_LEFT_OUT):
        raise LatidoError(f"--without takes one of {', '.join(_MAY_BE_LEFT_OUT)}, not {without!r}")
    if "default" in names or "all" in names:
        from latido.training.default import build_default

        yield from _measured(
            [build_default(data, work, effort, without)], data, "strips", "screening", "seconds"
        )
    if "forecast" in names:
        from latido.training.forecast_folds import train_forecast

        yield train_forecast(Bench(data, load_detector()))
    if published:
        strips = []
        for dataset in _PUBLISHED_SETS:
            training = {record.name for record in splits.records(data, dataset, test=False)}
            strips += read_strips(data / dataset, wanted=training.__contains__)
        bundles = []
        for name in published:
            log.info("training %s", name)
            bundles.append(build_published(name, strips, [CREDITS[dataset] for dataset in _PUBLISHED_SETS]))
        yield from _measured(bundles, data, "strips", "seconds")


def _measured(bundles: list[Bundle], data: Path, *tasks: str) -> Iterator[Bundle]:
    detectors = sharing_front_ends([Detector.from_bundle(bundle) for bundle in bundles])
    for bundle, detector in zip(bundles, detectors, strict=True):
        log.info("measuring %s", bundle.card.name)
        bench = Bench(data, detector)
        figures = {name: value for task in tasks for name, value in TASKS[task](bench).items()}
        yield Bundle(bundle.card.model_copy(update={"figures": figures}), bundle.files)
