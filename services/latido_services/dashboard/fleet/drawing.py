"""The small SVG pictures on the models' pages."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from latido.arrays import true_runs
from latido.errors import LatidoError
from latido_services.dashboard.trace import trace
from latido_services.runtime.drift import DriftRow
from latido_services.runtime.runs import Disagreement
from latido_services.runtime.stores import Stores

_ROW_S, _MOST_S, _DRAWN_HZ = 15, 60, 125
_MONTHS, _MODELS = 12, 4
_SHARES: dict[str, Callable[[DriftRow], tuple[int, int]]] = {
    "agreement": lambda row: (row.agreed, row.judged),
    "af": lambda row: (row.af, row.recordings),
    "review": lambda row: (row.review, row.recordings),
    "unreadable": lambda row: (row.unreadable, row.recordings),
}


def strip_paths(stores: Stores, strip: Disagreement) -> list[str]:
    """A path for each 15 s, in hundredths of a second across, and within 50 either side of zero."""
    with suppress(LatidoError):  # The recording's own page reports a damaged file.
        if recording := stores.recordings.get(strip.recording_id):
            drawn = trace(stores, recording, strip.start_s, min(strip.duration_s, _MOST_S))
            samples = np.array(drawn.samples, dtype=np.float64)
            if drawn.fs and np.isfinite(samples).any():
                step = max(int(drawn.fs / _DRAWN_HZ), 1)
                heights = (-40 * samples / (np.nanpercentile(np.abs(samples), 99.8) or 1)).clip(-50, 50)[
                    ::step
                ]
                per_row, paths = round(_ROW_S * drawn.fs / step), []
                for row in np.split(heights, range(per_row, len(heights) - _DRAWN_HZ // 2, per_row)):
                    points = [
                        f"{100 * at * step / drawn.fs:.1f} {height:.0f}" for at, height in enumerate(row)
                    ]
                    paths.append("".join(f"M{' '.join(points[a:b])}" for a, b in true_runs(np.isfinite(row))))
                return paths
    return []


class Chart(NamedTuple):
    name: str
    top: float
    """The share at the top of its axis."""
    lines: list[list[tuple[float, float]]]
    """For each model, its points, each from 0 to 1 across and up."""


class Charts(NamedTuple):
    months: tuple[str, str]
    versions: list[str]
    charts: list[Chart]


def drift_charts(rows: Sequence[DriftRow]) -> Charts | None:
    """The latest models over the last year, from rows that have the latest month first."""
    rows = [row for row in rows if _count(rows[0].month) - _count(row.month) < _MONTHS]
    if not rows or rows[0].month == rows[-1].month:
        return None
    first, last = _count(rows[-1].month), _count(rows[0].month)
    versions, charts = list(dict.fromkeys(row.model_version for row in rows))[:_MODELS], []
    for name, parts in _SHARES.items():
        points = defaultdict(list)
        for row in rows:
            count, among = parts(row)
            if among and row.model_version in versions:
                points[row.model_version].append(
                    ((_count(row.month) - first) / (last - first), count / among)
                )
        highest = max((share for line in points.values() for _, share in line), default=1)
        top = next(top for top in (0.1, 0.2, 0.5, 1) if highest <= top)
        charts.append(Chart(name, top, [[(x, share / top) for x, share in points[one]] for one in versions]))
    return Charts((rows[-1].month, rows[0].month), versions, charts)


def _count(month: str) -> int:
    return 12 * int(month[:4]) + int(month[5:])
