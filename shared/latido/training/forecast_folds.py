"""Measure the forecast on its own training sets, each patient with a model that never met them."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np

from latido.analysis import Analysis, analyze
from latido.arrays import FloatArray
from latido.evaluation import forecast_scores as scores
from latido.evaluation.bench import Bench
from latido.evaluation.forecast_tasks import analyze_times, false_alerts, onsets
from latido.evaluation.metrics import Figures
from latido.evaluation.onsets import FAR_S, afpdb_half_hours, afpdb_patient
from latido.forecast import HORIZON_S, RiskModel, forecast
from latido.formats import read_file
from latido.models import Bundle
from latido.training.forecast import FOLDS, build_forecast, fold_models
from latido.training.forecast_examples import Moments, afpdb_moments, ltafdb_moments

_RISK_BANDS = (0, 0.1, 0.2, 0.35, 0.5, 1)


def train_forecast(bench: Bench) -> Bundle:
    """The bundle, with its figures on its card."""
    days, half_hours = ltafdb_moments(bench.data), afpdb_moments(bench.data)
    bundle = build_forecast(days, half_hours)
    model = RiskModel.from_bundle(bundle)
    figures = cross_validate(bench, days, half_hours) | onsets(bench, model) | false_alerts(bench, model)
    return Bundle(bundle.card.model_copy(update={"figures": figures}), bundle.files)


def cross_validate(bench: Bench, days: Moments, half_hours: Moments) -> Figures:
    models, records = fold_models(days, half_hours), afpdb_half_hours(bench.data)
    readers: dict[str, Callable[[Path], Analysis]] = {
        "beats": lambda record: analyze_times(bench, record.with_suffix(".qrs")),
        "ECG": lambda record: analyze(read_file(record.with_suffix(".hea")), detector=bench.detector),
    }
    figures = {}
    for source, read in readers.items():
        values: dict[str, list[float]] = {"risk": [], "Markov rule": []}
        for record in (record for record in records if record.name.startswith("p")):
            course = forecast(read(record), models[afpdb_patient(record) % FOLDS])[1]
            values["risk"].append(course.risk[-1])
            values["Markov rule"].append(1 - course.stationary[-1, 0])
        for name, found in values.items():
            # The odd record of a pair is far from AF. A tie, or a missing value, counts as wrong.
            right = [[near > far] for far, near in zip(found[::2], found[1::2], strict=True)]
            figures[f"afpdb {name}, pairs from {source}"] = scores.hits(right)
    ends = half_hours.where(np.diff(half_hours.time_s, append=0) < 0)
    risk = _held_out_risk(ends, models)[[record.name.startswith("p") for record in records]]
    figures["afpdb risk, pairs without the AF detector"] = scores.hits(
        (risk[1::2] > risk[::2])[:, None].tolist()
    )
    controls = [
        forecast(readers["beats"](record), models[afpdb_patient(record) % FOLDS])[0]
        for record in records
        if record.name.startswith("n")
    ]
    figures["afpdb risk, alerts a day without AF"] = scores.per_day(
        [len(end.alerts_s) for end in controls], [end.duration_s for end in controls]
    )
    return figures | _ltafdb_figures(days, models)


def _held_out_risk(moments: Moments, models: list[RiskModel]) -> FloatArray:
    return np.asarray(np.choose(moments.patient % FOLDS, [model(moments.features) for model in models]))


def _ltafdb_figures(days: Moments, models: list[RiskModel]) -> Figures:
    """Here the annotators, not the detector, say when there is AF."""
    risk = _held_out_risk(days, models)
    settled = (days.time_s > HORIZON_S) & (days.since_af_s > HORIZON_S)
    at_onset = settled & (days.until_af_s <= 1)
    far = settled & (np.minimum(days.until_af_s, days.since_af_s) >= FAR_S)
    people = [days.patient == patient for patient in np.unique(days.patient)]
    figures = {
        "ltafdb risk, AUC at onset": scores.auc(
            [risk[own & at_onset] for own in people], [risk[own & far] for own in people]
        )
    }
    for low, high in pairwise(_RISK_BANDS):
        if (band := (risk >= low) & (risk < high)).any():
            followed = np.mean(days.until_af_s[band] <= HORIZON_S)
            figures[f"ltafdb risk {low:g} to {high:g}"] = (
                f"said {risk[band].mean():.2f}, AF followed {followed:.2f}; {band.mean():.0%} of the time"
            )
    return figures
