"""Many heartprints as one CSV table."""

import csv
import io
from collections.abc import Iterable
from functools import reduce

from latido.heartprint.results import Indices

_COLUMNS = (
    *("analysed_s", "beat_count", "nn_mean_ms", "nn_sd_ms", "ci_mean_ms", "ci_sd_ms", "pvc_count"),
    *("pvc_per_hour", "nib_mode", "snib", "coupling.kind", "coupling.share", "patterns.repetitive"),
    *(
        "patterns.bigeminy.count",
        "patterns.trigeminy.count",
        "patterns.couplets.count",
        "patterns.runs.count",
    ),
    *("patterns.concealed_bigeminy.present", "spurious_count", "excluded_count"),
)
_MARKS = ("pvc_per_hour", "snib", "ci_sd_ms")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

Row = tuple[str, str, bool, Indices | str]
"""A name, the period, whether the signal is simulated, and the indices or why there are none."""


def summary_table(rows: Iterable[Row]) -> str:
    writer = csv.writer(out := io.StringIO())
    headings = [column.removeprefix("patterns.").replace(".", "_") for column in _COLUMNS]
    writer.writerow(["name", "period", "simulated", *headings, *(f"mark_{mark}" for mark in _MARKS), "error"])
    for name, period, simulated, found in rows:
        values: list[object]
        if isinstance(found, str):
            values = [*[None] * (len(_COLUMNS) + len(_MARKS)), _as_text(found)]
        else:
            values = [*(_value(found, path) for path in _COLUMNS), *(m.met for m in found.risk_marks), None]
        writer.writerow([_as_text(name), period, simulated, *values])
    return out.getvalue()


def _value(found: object, path: str) -> object:
    return reduce(
        lambda holder, name: None if holder is None else getattr(holder, name), path.split("."), found
    )


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
