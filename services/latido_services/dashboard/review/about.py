"""The public page. It shows only simulated traces, and reads nothing from the store."""

from functools import cache

import numpy as np
from fastapi import APIRouter, Request, Response

from latido.simulation import Scenario, simulate
from latido_services.dashboard.rendering import render

pages = APIRouter()
_FS, _SHOWN_S = 250, 8
_MM_A_SECOND, _MM_A_MILLIVOLT = 25, 10
_STRIPS: dict[str, tuple[Scenario, int, float]] = {
    "sinus": ("sinus", 3, 2),
    "af": ("paroxysmal-af", 3, 40),
    "atrial_ectopy": ("paroxysmal-af", 3, 5),
    "ventricular_ectopy": ("bigeminy", 3, 2),
    "unreadable": ("loose-leads", 3, 41),
}
"""Each one's scenario, seed and start in seconds."""


@pages.get("/about")
def about(request: Request) -> Response:
    return render(request, "review/about.html", None, strips=_strips(), width=_SHOWN_S * _MM_A_SECOND)


@cache
def _strips() -> dict[str, tuple[str, list[tuple[float, str]]]]:
    """Each trace as an SVG path in millimetres, with its beats' places and labels."""
    strips = {}
    for name, (scenario, seed, start_s) in _STRIPS.items():
        made = simulate(scenario, start_s + _SHOWN_S, _FS, seed)
        samples = made.samples[round(start_s * _FS) :]
        tenths = np.rint(np.clip(np.median(samples) - samples, -1.6, 1.2) * _MM_A_MILLIVOLT * 10).astype(int)
        path = f"M0 {tenths[0]}l" + " ".join(f"1 {step}" for step in np.diff(tenths))
        beats = [
            (round((time_s - start_s) * _MM_A_SECOND, 1), label)
            for time_s, label in zip(made.beats.time_s.tolist(), made.beats.label.tolist(), strict=True)
            if time_s > start_s and name != "unreadable"
        ]
        strips[name] = path, beats
    return strips
