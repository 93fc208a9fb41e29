"""Forecast along a whole recording that has been analysed."""

from latido.analysis import Analysis
from latido.forecast.forecaster import Forecaster
from latido.forecast.model import RiskModel, load_risk_model
from latido.forecast.results import Course, Forecast

_PIECE_S = 3600


def forecast(analysis: Analysis, model: RiskModel | None = None) -> tuple[Forecast, Course]:
    """The forecast at the end, and its course up to there."""
    model, forecaster, af = model or load_risk_model(), Forecaster(), analysis.af_probability
    pieces = [
        forecaster.add(analysis.beats.between(start_s, start_s + _PIECE_S), af[start_s:][:_PIECE_S], model)
        for start_s in range(0, len(af), _PIECE_S)
    ]
    return forecaster.forecast(model), Course.join(pieces)
