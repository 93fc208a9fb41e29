"""Kardia PDF reports. The trace is found by its geometry, so paper size and language do not matter."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._channels import Channel, assemble
from latido.formats._pdf_pages import Page, read_pages
from latido.formats._pdf_traces import Pulse, Row, find_pulses, find_rows
from latido.recording import Recording

_FS = 300.0
_PT_PER_MM = 72 / 25.4
_SPEEDS_MM_S = (25.0, 50.0, 12.5)
_SIX_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
_ANDROID_PITCH_PT = 90.0
_PULSE_ROOM_S = 1.0
_DAMAGED = "part of the trace in the PDF is missing; export it again from the Kardia app"


class _Sheet(NamedTuple):
    """A page with part of the trace on it."""

    text: str
    rows: list[Row]
    pulses: list[Pulse]


def read(path: Path, fs: float | None) -> Recording:
    pages = read_pages(path)
    sheets = _sheets(pages)
    zoom, pt_per_mv = _scale(sheets[0])
    rows = [row for sheet in sheets for row in sheet.rows]
    names = _SIX_LEADS if _has_six_leads(sheets, rows) else ("I",)
    _check_rows_are_whole(rows[:: len(names)])
    _check_no_page_is_missing(sheets, len(pages))
    heights = _above_baseline(sheets, _pitch(sheets, zoom, len(names)))
    channels = [
        Channel.of(
            name,
            "mV" if pt_per_mv else "",
            _FS,
            np.concatenate(heights[lead :: len(names)]) / (pt_per_mv or 1),
        )
        for lead, name in enumerate(names)
    ]
    return assemble(channels, "PDF")


def _sheets(pages: Sequence[Page]) -> list[_Sheet]:
    """The longest row sets the step, which tells the trace from RR and average-beat plots."""
    found = [find_rows(page.strokes) for page in pages]
    longest = max((row for rows in found for row in rows), key=lambda row: len(row.y), default=None)
    if longest is None or len(longest.y) < 2 * _FS:
        raise LatidoError(
            "the PDF has no ECG drawn as lines: it is a scan, a photo or not a Kardia report; "
            "export the original PDF from the Kardia app"
        )
    sheets = []
    for page, rows in zip(pages, found, strict=True):
        trace = [row for row in rows if abs(row.step / longest.step - 1) < 0.02]
        if trace:
            sheets.append(_Sheet(page.text, trace, find_pulses(page.strokes)))
    return sheets


def _stated(text: str, unit: str) -> float | None:
    found = re.search(rf"(\d+(?:[.,]\d+)?)\s*(?:mm|мм)\s*/\s*(?:{unit})", text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _scale(sheet: _Sheet) -> tuple[float, float | None]:
    """How much the page was resized, as when printed to fit other paper, and the points in 1 mV."""
    speed, gain = _stated(sheet.text, "s|\u0441"), _stated(sheet.text, "mV|м\u0432")
    pulse = sheet.pulses[0].height if sheet.pulses else None
    zooms = [1.0, pulse / ((gain or 10) * _PT_PER_MM)] if pulse else [1.0]
    for zoom in zooms:
        for mm_s in [speed] if speed else _SPEEDS_MM_S:
            if abs(mm_s * _PT_PER_MM * zoom / sheet.rows[0].step / _FS - 1) < 0.01:
                return zoom, gain * _PT_PER_MM * zoom if gain else pulse
    raise LatidoError(
        "the trace in the PDF is not drawn like a Kardia report's; export the recording as EDF, XML or CSV"
    )


def _has_six_leads(sheets: Sequence[_Sheet], rows: Sequence[Row]) -> bool:
    """Six leads come as groups of rows that start and end together. One lead's first row is indented."""
    grouped = all(len(sheet.rows) % 6 == 0 for sheet in sheets) and all(
        len({len(row.y) for row in rows[first : first + 6]}) == 1 for first in range(0, len(rows), 6)
    )
    if not grouped and re.search(r"\baVR\b.*\baVF\b", sheets[0].text, re.DOTALL):
        raise LatidoError(_DAMAGED)
    return grouped


def _check_rows_are_whole(rows: Sequence[Row]) -> None:
    """Joining rows across a hole would make a false interval."""
    left, right, step = min(row.left for row in rows), max(row.right for row in rows), rows[0].step
    late = any(row.left - left > _PULSE_ROOM_S * _FS * step for row in rows)
    if late or any(right - row.right > 3 * step for row in rows[:-1]):
        raise LatidoError(_DAMAGED)


def _check_no_page_is_missing(sheets: Sequence[_Sheet], n_pages: int) -> None:
    footer = re.compile(r"(?<![\d:/.-])(\d{1,2}) [^\W\d]{1,3} (\d{1,2})\s*$", re.MULTILINE)
    found = [footer.findall(sheet.text) for sheet in sheets]
    if all(found):
        numbers, total = [int(matches[-1][0]) for matches in found], int(found[0][-1][1])
        skips = any(after - before > 1 for before, after in pairwise(numbers))
        if skips or (numbers[-1] <= total and n_pages < total - 1 and len(sheets[0].rows) == 6):
            raise LatidoError("pages of the report are missing from the PDF; export it again whole")


def _pitch(sheets: Sequence[_Sheet], zoom: float, n_leads: int) -> float:
    """The distance between rows: measured from the trace, then set to the layout's exact value."""
    pulses = sheets[0].pulses
    if len(pulses) == len(sheets[0].rows) > 1:
        return (pulses[0].foot - pulses[-1].foot) / (len(pulses) - 1)
    pairs = [pair for sheet in sheets for pair in pairwise(sheet.rows)]
    if not pairs:
        return 0.0
    level = float(np.median([np.median(above.y) - np.median(below.y) for above, below in pairs]))
    drops = [above.y[-1] - below.y[0] for above, below in pairs] if n_leads == 1 else [level]
    measured = float(np.median(drops if len(drops) > 2 else [*drops, level]))
    square = 5 * _PT_PER_MM * zoom
    exact = min(
        round(measured / square) * square, _ANDROID_PITCH_PT * zoom, key=lambda pt: abs(pt - measured)
    )
    return exact if abs(exact - measured) < 2.5 else measured


def _above_baseline(sheets: Sequence[_Sheet], pitch: float) -> list[FloatArray]:
    """Each row's height over its baseline, which is the calibration pulse's foot moved down by rows."""
    heights: list[FloatArray] = []
    top = np.inf
    for sheet in sheets:
        lifted = [row.y + index * pitch for index, row in enumerate(sheet.rows)]
        levels = [float(np.median(row)) for row in lifted]
        if pitch and np.abs(np.diff(levels)).max(initial=0) > 0.3 * pitch:
            raise LatidoError(_DAMAGED)
        level = float(np.median(levels))
        # A page with no pulse is laid out like the one before, unless its trace lies well away from there.
        top = next(
            (foot for foot in [*(p.foot for p in sheet.pulses[:1]), top] if abs(foot - level) < 30), level
        )
        heights += [row - top for row in lifted]
    return heights
