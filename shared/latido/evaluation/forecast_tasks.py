"""The forecast and the published rule, on sets that played no part in making either. Beat times only."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from latido.analysis import Analysis, analyze
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.evaluation import forecast_scores as scores
from latido.evaluation.bench import Bench
from latido.evaluation.metrics import Figures
from latido.evaluation.onsets import FAR_S, Onsets
from latido.evaluation.references import read_reference
from latido.forecast import HORIZON_S, Course, RiskModel, forecast
from latido.formats import read_file

_NEGATIVE_EVERY_S = 300
_EARLIER_S = 300


def onsets(bench: Bench, model: RiskModel | None = None) -> Figures:
    """The forecast on afdb: onsets after 30 AF-free minutes, against moments an hour or more from AF."""
    people = [_Patient(bench, record, model) for record in bench.records("afdb")]
    figures = {}
    for name, values in (("risk", _risk), ("Markov rule", _not_normal)):
        far = [values(one.course, one.far_s) for one in people]
        for when, by_s in (("at onset", 0), ("5 min before", _EARLIER_S)):
            before = [values(one.course, one.onsets_s - by_s) for one in people]
            figures[f"afdb {name}, AUC {when}"] = scores.auc(before, far)
    figures["afdb risk, AUC from 30 min alone"] = scores.auc(
        [one.from_half_hours(one.onsets_s) for one in people],
        [one.from_half_hours(one.far_s) for one in people],
    )
    for name in ("risk", "Markov rule"):
        leads_s = [scores.lead_times_s(one.warned_s[name], one.onsets_s) for one in people]
        figures[f"afdb {name}, onsets warned of"] = scores.hits([np.isfinite(lead_s) for lead_s in leads_s])
        figures[f"afdb {name}, median lead"] = scores.median_lead(leads_s)
        figures[f"afdb {name}, false a day"] = scores.per_day(
            [one.count_false(name) for one in people], [one.quiet_s for one in people]
        )
    return figures


def false_alerts(bench: Bench, model: RiskModel | None = None) -> Figures:
    """The forecast's alerts, and the published rule's alarms, in the healthy people of nsrdb."""
    found = [forecast(analyze_times(bench, r.with_suffix(".atr")), model) for r in bench.records("nsrdb")]
    lengths_s = [float(np.isfinite(course.risk).sum()) for _, course in found]
    return {
        "nsrdb risk, alerts a day": scores.per_day([len(end.alerts_s) for end, _ in found], lengths_s),
        "nsrdb Markov rule, alarms a day": scores.per_day(
            [end.markov.alarm_count for end, _ in found], lengths_s
        ),
    }


def folds(bench: Bench) -> Figures:
    """The forecast under cross-validation by patient on afpdb and ltafdb; it trains five models."""
    from latido.cli.options import needing

    with needing("study"):
        from latido.training.forecast_examples import afpdb_moments, ltafdb_moments
        from latido.training.forecast_folds import cross_validate

    return cross_validate(bench, ltafdb_moments(bench.data), afpdb_moments(bench.data))


def analyze_times(bench: Bench, annotations: Path) -> Analysis:
    beats = read_file(annotations)
    assert isinstance(beats, Beats)
    return analyze(Beats.at(beats.time_s), detector=bench.detector)


class _Patient:
    def __init__(self, bench: Bench, record: Path, model: RiskModel | None) -> None:
        self._analysis, self._model = analyze_times(bench, record.with_suffix(".qrs")), model
        self._af = Onsets.of(read_reference(record))
        end, self.course = forecast(self._analysis, model)
        time_s = np.arange(1.0, end.duration_s + 1)
        self.onsets_s = self._af.after_quiet(HORIZON_S)
        self.onsets_s = self.onsets_s[self.onsets_s <= end.duration_s]
        far_s = time_s[HORIZON_S - 1 :: _NEGATIVE_EVERY_S]
        self.far_s = far_s[np.minimum(self._af.until_s(far_s), self._af.since_s(far_s)) >= FAR_S]
        self._quiet = np.minimum(self._af.until_s(time_s), self._af.since_s(time_s)) > HORIZON_S
        self.quiet_s = float(self._quiet.sum())
        self.warned_s = {
            "risk": np.array(end.alerts_s, dtype=float),
            "Markov rule": time_s[self.course.alarm],
        }

    def count_false(self, name: str) -> int:
        """Warnings that begin over half an hour from any AF."""
        warned_s = self.warned_s[name]
        return int(self._quiet[_row(warned_s[np.diff(warned_s, prepend=-np.inf) > 1])].sum())

    def from_half_hours(self, ends_s: FloatArray) -> FloatArray:
        """The risk from only the 30 minutes before each moment."""
        beats, af, risks = self._analysis.beats, self._analysis.af_probability, []
        for end_s in ends_s.astype(np.int64).tolist():
            start_s = end_s - HORIZON_S
            piece = replace(
                self._analysis,
                beats=beats.between(start_s, end_s).shifted(-start_s),
                af_probability=af[start_s:end_s],
            )
            risks.append(forecast(piece, self._model)[1].risk[-1])
        return np.array(risks)


def _row(time_s: FloatArray) -> list[int]:
    """Of the last second that has ended by each time."""
    return [int(at_s) - 1 for at_s in time_s]


def _risk(course: Course, time_s: FloatArray) -> FloatArray:
    return course.risk[_row(time_s)]


def _not_normal(course: Course, time_s: FloatArray) -> FloatArray:
    return 1 - course.stationary[_row(time_s), 0]
