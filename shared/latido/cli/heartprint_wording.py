"""The readable summary that `latido heartprint` prints."""

from collections.abc import Iterator, Sequence

from latido.analysis.phrases import clock
from latido.cli.options import printable
from latido.heartprint import Heartprint, Period
from latido.heartprint.reading import ABOUT_A_DAY_H
from latido.heartprint.results import SpuriousKind

_MOST_LISTED = 3
_MARKS = {
    "pvc_per_hour": "{threshold:g} or more V an hour ({value})",
    "snib": "SNIB {threshold:g} or more ({value})",
    "ci_sd_ms": "SD of CI {threshold:g} ms or less ({value})",
}
_SPURIOUS: dict[SpuriousKind, str] = {
    "too_long": "a pause or lost signal",
    "too_short": "too short to be real",
    "missed_beat": "perhaps a missed beat",
    "extra_beat": "perhaps a false beat",
}


def summary_text(file: str, prints: Sequence[Heartprint], lead: str | None, simulated: bool) -> str:
    origin = (
        "list of beats" if lead is None else f"lead {lead}, labelled by a model"
    ) + ", SIMULATED" * simulated
    lines = []
    for found in prints:
        period = found.settings.period
        lines.append(f"{file}{'' if period is Period.ALL else f', by {period}'}: {_headline(found, lead)}")
        rows = [
            ("Analysed", f"{clock(found.analysed_s)}, {found.beat_count:,} beats, {origin}"),
            *_rows(found),
        ]
        lines += [f"  {name:<16}{value}" for name, value in rows]
    return "\n".join(map(printable, lines)) + "\n"


def _headline(found: Heartprint, lead: str | None) -> str:
    if found.pvc_count is None:
        return "This list has no beat labels, so ventricular beats cannot be counted"
    if found.pvc_per_hour is None:
        return "No readable beats in the time chosen"
    if not found.pvc_count:
        return "No ventricular beats" + (" are labelled in this list" if lead is None else " detected")
    plural = "s" * (found.pvc_count > 1)
    return f"{found.pvc_count:,} ventricular beat{plural}, {found.pvc_per_hour:,.1f} an hour"


def _rows(found: Heartprint) -> Iterator[tuple[str, str]]:
    for name, mean, sd in (
        ("NN", found.nn_mean_ms, found.nn_sd_ms),
        ("CI", found.ci_mean_ms, found.ci_sd_ms),
    ):
        if mean is not None:
            yield name, f"{mean:.0f}{'' if sd is None else f' ± {sd:.0f}'} ms"
    if coupling := found.coupling:
        low, high = coupling.band_ms
        yield "Coupling", f"{coupling.kind}: {coupling.share:.0%} of CI within {low:.0f} to {high:.0f} ms"
    if found.snib:
        yield from _pattern_rows(found)
    if found.pvc_count:
        yield from _mark_rows(found)
    if found.spurious_count:
        yield "Spurious", f"{found.spurious_count:,}, of which {found.excluded_count:,} excluded; see --json"
        for one in found.spurious[:_MOST_LISTED]:
            yield "", f"{clock(one.time_s)}: {one.interval_ms:.0f} ms, {_SPURIOUS[one.kind]}"


def _pattern_rows(found: Heartprint) -> Iterator[tuple[str, str]]:
    patterns = found.patterns
    verdict = {True: ": repetitive", False: ": not repetitive", None: ""}[patterns.repetitive]
    yield "NIB", f"commonest {found.nib_mode}, SNIB {found.snib:,} ({patterns.nib_mode_share:.0%}){verdict}"
    for name in ("bigeminy", "trigeminy", "couplets", "runs"):
        if (pattern := getattr(patterns, name)).count:
            yield name.capitalize(), f"{pattern.count:,}, with {pattern.share:.1%} of the ventricular beats"
    if (concealed := patterns.concealed_bigeminy).count:
        verdict = "concealed bigeminy" if concealed.present else "no concealed bigeminy"
        yield "Odd NIB", f"{concealed.odd_share:.0%} of {concealed.count:,} from 2 to 20: {verdict}"


def _mark_rows(found: Heartprint) -> Iterator[tuple[str, str]]:
    if not found.risk_marks_apply:
        yield "Risk marks", "apply only to {} to {} hours of day and night".format(*ABOUT_A_DAY_H)
        return
    yield "Risk marks", "as published for patients after infarction"
    for mark in found.risk_marks:
        text = _MARKS[mark.name].format(
            threshold=mark.threshold, value="–" if mark.value is None else f"{mark.value:g}"
        )
        yield "", f"{ {True: 'met', False: 'not met', None: 'undefined'}[mark.met] }: {text}"
