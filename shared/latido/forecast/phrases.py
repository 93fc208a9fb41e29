"""A forecast in words, for the command line and the plot."""

from latido.forecast.results import Forecast, Undefined

TRUST = (
    "The risk holds only for people known to have paroxysmal AF. Most onsets come with no alert, "
    "and most alerts with no onset."
)
_UNDEFINED: dict[Undefined, str] = {
    "af": "AF is under way",
    "unreadable": "the last 30 s are mostly unreadable",
    "too_short": "it needs 45 beats",
}


def risk_text(found: Forecast) -> str:
    if found.undefined:
        return f"No forecast: {_UNDEFINED[found.undefined]}"
    return f"{found.risk:.0%} risk of AF in the next 30 minutes"
