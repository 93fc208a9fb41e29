"""The risk that paroxysmal AF starts soon, beside the published Markov-chain rule."""

from latido.forecast.forecaster import ALERT_RISK, Forecaster
from latido.forecast.history import HORIZON_S
from latido.forecast.markov import ALARM_BELOW, STATES
from latido.forecast.model import RiskModel, load_risk_model
from latido.forecast.results import Course, Forecast
from latido.forecast.whole import forecast

__all__ = [
    "ALARM_BELOW",
    "ALERT_RISK",
    "HORIZON_S",
    "STATES",
    "Course",
    "Forecast",
    "Forecaster",
    "RiskModel",
    "forecast",
    "load_risk_model",
]
