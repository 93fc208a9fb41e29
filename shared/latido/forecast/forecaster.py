"""Follow a recording second by second, in constant memory."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from latido.arrays import BoolArray, FloatArray
from latido.beats import Beats
from latido.forecast.history import HORIZON_S, History, Seconds
from latido.forecast.markov import ALARM_BELOW, STATES, SUSTAINED_S
from latido.forecast.model import RiskModel
from latido.forecast.results import Course, Forecast, Markov, Undefined

ALERT_RISK = 0.45
"""The lowest round level that, cross-validated, gave afpdb's people without AF one alert a day at most."""


def _new_alerts_s(time_s: FloatArray, risk: FloatArray, since_af_s: FloatArray, last_s: float) -> list[int]:
    """When the risk is high, unless AF or the alert at `last_s` came in the half-hour before."""
    candidates_s, alerts_s = time_s[(risk >= ALERT_RISK) & (since_af_s >= HORIZON_S)], []
    while len(candidates_s := candidates_s[candidates_s >= last_s + HORIZON_S]):
        last_s = candidates_s[0]
        alerts_s.append(int(last_s))
    return alerts_s


class Forecaster(BaseModel):
    """Its state is plain JSON, and how the recording is cut into pieces makes no difference."""

    format: Literal[1] = 1
    history: History = Field(default_factory=History)
    low_for_s: int = 0
    alerts_s: list[int] = Field(default_factory=list)
    risk: float | None = None
    undefined: Undefined | None = "too_short"
    markov: Markov = Markov(p_normal=None, alarm=False, alarm_count=0, stationary=None, ergodicity=None)

    def add(self, beats: Beats, af_probability: FloatArray, model: RiskModel) -> Course:
        """Take the next seconds' probabilities of AF, NaN where unreadable, and their beats."""
        if not len(af_probability):
            return Course.join([])
        time_s = self.history.seconds + 1.0 + np.arange(len(af_probability))
        seconds = self.history.add(beats, af_probability)
        risk = np.full(len(time_s), np.nan)
        risk[seconds.defined] = model(seconds.features[seconds.defined])
        self.undefined = _why_undefined(seconds)
        self.risk = None if self.undefined else round(float(risk[-1]), 5)
        self.alerts_s += _new_alerts_s(time_s, risk, seconds.since_af_s, max(self.alerts_s, default=-np.inf))
        return Course(risk, seconds.stationary, seconds.ergodicity, self._apply_rule(seconds), seconds.in_af)

    def forecast(self, model: RiskModel) -> Forecast:
        return Forecast(
            duration_s=self.history.seconds,
            risk=self.risk,
            undefined=self.undefined,
            alerts_s=self.alerts_s,
            markov=self.markov,
            model_version=model.card.version,
        )

    def _apply_rule(self, seconds: Seconds) -> BoolArray:
        count = np.arange(1, len(seconds.stationary) + 1)
        is_low = seconds.stationary[:, 0] < ALARM_BELOW
        low_for_s = count - np.maximum.accumulate(np.where(is_low, -self.low_for_s, count))
        self.low_for_s = int(low_for_s[-1])
        known, latest = np.isfinite(seconds.ergodicity[-1]), seconds.stationary[-1].round(4).tolist()
        self.markov = Markov(
            p_normal=latest[0] if known else None,
            alarm=self.low_for_s >= SUSTAINED_S,
            alarm_count=self.markov.alarm_count + int(np.sum(low_for_s == SUSTAINED_S)),
            stationary=dict(zip(STATES, latest, strict=True)) if known else None,
            ergodicity=round(float(seconds.ergodicity[-1]), 4) if known else None,
        )
        return np.asarray(low_for_s >= SUSTAINED_S)


def _why_undefined(seconds: Seconds) -> Undefined | None:
    if seconds.in_af[-1]:
        return "af"
    if seconds.unreadable[-1]:
        return "unreadable"
    return "too_short" if seconds.too_short[-1] else None
