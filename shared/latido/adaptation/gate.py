"""Decides whether a candidate may replace the active model."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from latido.adaptation.strips import Strips
from latido.af import Detector
from latido.af.episodes import AF_FROM
from latido.analysis.tally import POSSIBLE_AF
from latido.arrays import BoolArray, FloatArray, StrArray

FEWEST_TO_JUDGE = 10
"""Participants with AF, and without, among those held out."""
MOST_F1_LOST = 0.02
"""On the reference set."""
MOST_CAUGHT_LOST = 0.01
_RESAMPLES = 2000
_SUREST = 0.999
"""No answer counts as surer, so that one wrong label cannot decide the log loss."""
_MOST_GROWTH = 10
"""A gain that would need more than this many times the labels is taken to be none."""

Score = Literal["sensitivity", "caught", "specificity", "cleared", "f1", "log_loss"]
Rule = Literal["site_sensitivity", "site_gain", "reference_sensitivity", "reference_f1"]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True)


class Estimate(_Result):
    """With a 95% interval from resampling patients."""

    value: float
    low: float
    high: float


class Measure(_Result):
    active: Estimate
    candidate: Estimate
    change: Estimate


class Trial(_Result):
    """Two models on the same strips.

    `caught` is the share of AF that is called AF or goes to review as possible AF, and `cleared` is the
    share of the other strips that do neither.
    """

    strips: int
    af_strips: int
    patients: int
    scores: dict[Score, Measure]


class Shortfall(_Result):
    """How many more participants need a settled label."""

    with_af: int
    without_af: int

    def __bool__(self) -> bool:
        return bool(self.with_af or self.without_af)

    @classmethod
    def largest(cls, needs: Sequence["Shortfall"]) -> "Shortfall":
        return cls(with_af=max(one.with_af for one in needs), without_af=max(one.without_af for one in needs))


class Answers(NamedTuple):
    """For each strip: its label and patient, and each model's probability of AF."""

    is_af: BoolArray
    patient: StrArray
    active: FloatArray
    candidate: FloatArray

    @property
    def differ(self) -> BoolArray:
        """Where only one calls AF, or only one sends a strip with AF to review."""
        calls, reviews = ((self.active >= at) != (self.candidate >= at) for at in (AF_FROM, POSSIBLE_AF))
        return np.asarray(calls | (reviews & self.is_af))


def answer(detectors: Sequence[Detector], strips: Sequence[Strips]) -> Answers:
    """The active model and the candidate, each with the same strips in its own features."""
    active, candidate = (one.probabilities(model.head) for model, one in zip(detectors, strips, strict=True))
    return Answers(strips[0].is_af, strips[0].patient, active, candidate)


def shortfall(is_af: BoolArray, patient: StrArray, fewest: int, share: float = 1) -> Shortfall:
    """Given that only `share` of the newly labelled participants will join these."""
    with_af, without_af = (
        math.ceil(max(fewest - len(set(patient[is_af == label])), 0) / share - 1e-9)
        for label in (True, False)
    )
    return Shortfall(with_af=with_af, without_af=without_af)


def compare(answers: Answers) -> Trial:
    """The strips must hold both AF and other rhythms."""
    names, patient = np.unique(answers.patient, return_inverse=True)
    rng = np.random.default_rng(0)
    draws = np.ones((1 + _RESAMPLES, len(names)))
    for row in draws[1:]:
        row[:] = np.bincount(rng.integers(len(names), size=len(names)), minlength=len(names))

    def resampled(probability: FloatArray) -> dict[Score, FloatArray]:
        with np.errstate(invalid="ignore"):
            return {
                name: (draws @ np.bincount(patient, top)) / (draws @ np.bincount(patient, bottom))
                for name, (top, bottom) in _fractions(answers.is_af, probability).items()
            }

    active, candidate = resampled(answers.active), resampled(answers.candidate)
    scores = {
        name: Measure(
            active=_estimate(active[name]),
            candidate=_estimate(candidate[name]),
            change=_estimate(candidate[name] - active[name]),
        )
        for name in active
    }
    return Trial(strips=len(patient), af_strips=int(answers.is_af.sum()), patients=len(names), scores=scores)


def broken_rules(site: Trial | None, reference: Trial) -> list[Rule]:
    """With no trial at the site, only the reference set's rules can be judged.

    The gain is proved by the log loss, to which every strip adds. Calls change on too few of them.
    """
    holds: dict[Rule, bool] = {}
    if site:
        holds["site_sensitivity"] = _keeps_sensitivity(site)
        holds["site_gain"] = site.scores["log_loss"].change.high < 0 and site.scores["f1"].change.value >= 0
    holds["reference_sensitivity"] = _keeps_sensitivity(reference)
    holds["reference_f1"] = reference.scores["f1"].change.value >= -MOST_F1_LOST
    return [rule for rule, held in holds.items() if not held]


def shortfall_to_prove(answers: Answers, site: Trial, reference: Trial, share: float = 1) -> Shortfall | None:
    """For a candidate that lacks only proof of its gain: what would narrow the interval enough."""
    loss, f1 = site.scores["log_loss"].change, site.scores["f1"].change
    if broken_rules(site, reference) != ["site_gain"] or loss.value >= 0 or f1.value < 0:
        return None
    if (growth := ((loss.high - loss.value) / loss.value) ** 2) > _MOST_GROWTH:
        return None
    with_af, without_af = (
        math.floor(len(set(answers.patient[answers.is_af == label])) * (growth - 1) / share) + 1
        for label in (True, False)
    )
    return Shortfall(with_af=with_af, without_af=without_af)


def _keeps_sensitivity(trial: Trial) -> bool:
    sensitivity, caught = trial.scores["sensitivity"].change, trial.scores["caught"].change
    return sensitivity.value >= 0 and caught.value >= -MOST_CAUGHT_LOST


def _fractions(is_af: BoolArray, probability: FloatArray) -> dict[Score, tuple[FloatArray, FloatArray]]:
    """What each strip adds to each score's numerator and denominator."""
    af, called = is_af * 1.0, (probability >= AF_FROM) * 1.0
    of_label = np.where(is_af, probability, 1 - probability)
    return {
        "sensitivity": (af * called, af),
        "caught": (af * (probability >= POSSIBLE_AF), af),
        "specificity": ((1 - af) * (1 - called), 1 - af),
        "cleared": ((1 - af) * (probability < POSSIBLE_AF), 1 - af),
        "f1": (2 * af * called, af + called),
        "log_loss": (-np.log(of_label.clip(1 - _SUREST, _SUREST)), np.ones_like(af)),
    }


def _estimate(values: FloatArray) -> Estimate:
    low, high = np.nanpercentile(values[1:], [2.5, 97.5])
    return Estimate(value=round(values[0], 6), low=round(low, 6), high=round(high, 6))
