"""Fit the forecast: a score that tells the minutes before AF from quiet hours, then its calibration."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from latido.arrays import FloatArray
from latido.evaluation.onsets import FAR_S
from latido.forecast import HORIZON_S, RiskModel
from latido.forecast.history import AF_NAMES, FEATURES, NAMES
from latido.forecast.model import HEAD
from latido.models import Bundle, Card
from latido.training.credits import CREDITS
from latido.training.forecast_examples import Moments
from latido.training.sklearn_export import export_classifier

FOLDS = 5
_NEAR_S = 100
"""Signs of AF gather in its last minutes, so a moment's weight fades this fast with the time still to go."""
_ABOUT_AF = np.isin(NAMES, AF_NAMES)
_LIMITS = [
    "Research software, not a certified medical device, and never tested prospectively.",
    "Calibrated in people known to have paroxysmal AF. For anyone else the risk is far too high.",
    "Most onsets come with no alert, so a low risk never rules AF out.",
    "It reads beat times: ventricular beats, sinus arrhythmia and missed or false beats also raise it.",
    "Onsets of any length count, and most of those in ltafdb last under 30 s.",
]


def build_forecast(days: Moments, half_hours: Moments) -> Bundle:
    score = np.zeros(len(NAMES))
    score[~_ABOUT_AF] = _fit_score(days, half_hours)
    # Both steps are linear, so they fold into one logistic regression over the features.
    to_inputs = np.column_stack([score, np.eye(len(NAMES))[:, _ABOUT_AF]])
    head = LogisticRegression().fit(days.features @ to_inputs, days.until_af_s <= HORIZON_S)
    head.coef_, head.n_features_in_ = head.coef_ @ to_inputs.T, len(NAMES)
    card = Card(
        name="forecast",
        description="The risk of AF in the next 30 minutes, by logistic regression on the Markov state, "
        "premature beats and runs, HRV, the patient's own baseline and earlier AF.",
        features=FEATURES,
        training_data=[CREDITS["ltafdb"], CREDITS["afpdb"]],
        limits=_LIMITS,
    )
    return Bundle.of(card, {HEAD: export_classifier(make_pipeline(head), len(NAMES))})


def fold_models(days: Moments, half_hours: Moments) -> list[RiskModel]:
    """Model `k`, exported like the real one, has not met the patients whose number leaves `k` by `FOLDS`."""
    return [
        RiskModel.from_bundle(
            build_forecast(*(m.where(m.patient % FOLDS != fold) for m in (days, half_hours)))
        )
        for fold in range(FOLDS)
    ]


def _fit_score(days: Moments, half_hours: Moments) -> FloatArray:
    """Each set's onsets weigh as much as its quiet moments, in which no patient dominates."""
    quiet = (days.time_s > HORIZON_S) & (days.since_af_s > HORIZON_S)
    days = days.where(quiet & ((days.until_af_s <= HORIZON_S) | (days.until_af_s > FAR_S)))
    coming = days.until_af_s <= HORIZON_S
    before = np.exp(-days.until_af_s / _NEAR_S) + 10 * (days.until_af_s <= 1)
    far = ~coming / np.sqrt(np.bincount(days.patient, ~coming)[days.patient] + 240)
    # A patient's own far half-hour teaches more than a stranger's who has no AF at all.
    ending = np.isfinite(half_hours.until_af_s)
    kind = np.select([ending, np.isin(half_hours.patient, half_hours.patient[ending])], [1.5, 1], 0.25)
    late = np.exp((half_hours.time_s - half_hours.time_s.max()) / _NEAR_S)
    weights = 100 * np.concatenate([before / before.sum() + far / far.sum(), kind * late / late.sum()])

    features = np.concatenate([days.features, half_hours.features])[:, ~_ABOUT_AF].astype(np.float64)
    scaler = StandardScaler().fit(features)
    fitted = LogisticRegression(C=0.03).fit(scaler.transform(features), np.append(coming, ending), weights)
    return np.asarray(fitted.coef_[0] / scaler.scale_)
