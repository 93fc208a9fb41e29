"""The heartprint of Lerma and Glass: how ventricular beats fall among sinus beats."""

from latido.heartprint.results import Heartprint, Indices
from latido.heartprint.settings import ColourMap, Exclusion, Period, Settings
from latido.heartprint.whole import day_and_night, heartprint

__all__ = [
    "ColourMap",
    "Exclusion",
    "Heartprint",
    "Indices",
    "Period",
    "Settings",
    "day_and_night",
    "heartprint",
]
