"""A study as HTML: a part for the dashboard's page, or one file that stands alone."""

import base64
import io
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING, Literal

from latido.surgery.model import SMALL_COHORT
from latido.surgery.results import ALPHA, Comparison, Group, Performance, Study, Trial
from latido.surgery.wording import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Picture = Literal["curves", "boxes"]
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2733;max-width:64rem;margin:2rem auto;padding:0 1rem}"
    "table{border-collapse:collapse;width:100%}th,td{padding:.4rem .6rem;text-align:left;vertical-align:top;"
    "border-bottom:1px solid #e1e4e6}th{font-weight:500;color:#596675}img{max-width:100%;margin:1rem 0}"
    ".muted{color:#596675;font-size:.9rem}.notice{padding:.6rem 1rem;background:#fdf4df;color:#6b4700}"
)


def report_page(study: Study, words: Words) -> str:
    def inline(name: Picture) -> str:
        figure_of(study, name, words).savefig(content := io.BytesIO(), format="png", dpi=130)
        return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"

    title = f"{study.name}: {words(f'procedure.{study.procedure}')}"
    return (
        f'<!doctype html>\n<html lang="{words.language}"><head><meta charset="utf-8">{_tag("title", title)}'
        f"<style>{_STYLE}</style></head><body>{_tag('h1', title)}\n{report_body(study, words, inline)}\n"
        f"{_tag('p', words('report.disclaimer'), 'muted')}</body></html>\n"
    )


def report_body(study: Study, words: Words, address: Callable[[Picture], str]) -> str:
    """Every text in it is escaped."""

    def image(name: Picture) -> str:
        return f'<img class="picture" src="{escape(address(name))}" alt="{escape(words(f"report.{name}"))}">'

    outcomes = [words.outcome(study.procedure, side) for side in (True, False)]
    parts = [*_overview(study, words), _tag("h2", words("report.models"))]
    parts += [_tag("p", f"{words(f'kind.{trial.kind}')}: {words.verdict(trial)}") for trial in study.trials]
    if fitted := [trial for trial in study.trials if trial.performance]:
        parts += [_tag("p", words("report.validation", success=outcomes[0]), "muted")]
        parts += [_performance_table(fitted, words), image("curves")]
    parts.append(_tag("h2", words("report.comparisons")))
    parts.append(_tag("p", words("report.tests" if study.comparisons else "report.no_tests"), "muted"))
    if study.comparisons:
        headings = [words("report.variable"), *outcomes, "n", words("report.shape"), words("report.test")]
        rows = [_comparison_row(one, words) for one in study.comparisons]
        parts.append(_table([*headings, "p", words("report.corrected")], rows))
    if any(one.test != "fisher" for one in study.comparisons):
        parts.append(image("boxes"))
    return "\n".join([*parts, _tag("p", words("report.credit", version=study.version), "muted")])


def figure_of(study: Study, name: Picture, words: Words) -> "Figure":
    from latido.plots.cohort import boxes_figure, curves_figure

    return (curves_figure if name == "curves" else boxes_figure)(study, words)


def _overview(study: Study, words: Words) -> Iterator[str]:
    successes = sum(case.success for case in study.cases)
    counts = {"successes": successes, "failures": len(study.cases) - successes, "known": len(study.cases)}
    names = {
        "success": words.outcome(study.procedure, True),
        "failure": words.outcome(study.procedure, False),
    }
    yield _tag("p", words("report.patients", patients=study.patients, **counts, **names))
    if study.simulated:
        yield _tag("p", words("report.simulated"), "notice")
    if len(study.cases) < SMALL_COHORT:
        yield _tag("p", words("report.small", count=SMALL_COHORT), "notice")
    if len(leads := Counter(case.lead for case in study.cases if case.lead)) > 1:
        listed = "; ".join(f"{lead}: {count}" for lead, count in leads.most_common())
        yield _tag("p", words("report.leads", leads=listed), "notice")
    for reason, codes in study.excluded.items():
        yield _tag("p", f"{words(f'excluded.{reason}')} ({len(codes)}): {', '.join(codes)}", "muted")
    if study.sparse:
        yield _tag("p", words("report.sparse", names=", ".join(map(words.variable, study.sparse))), "muted")


def _performance_table(trials: Sequence[Trial], words: Words) -> str:
    columns = [_performance_column(trial, trial.performance, words) for trial in trials if trial.performance]
    rows = [[words(f"report.{name}"), *(column[name] for column in columns)] for name in columns[0]]
    return _table(["", *(words(f"kind.{trial.kind}") for trial in trials)], rows)


def _performance_column(trial: Trial, found: Performance, words: Words) -> dict[str, str]:
    chosen = sorted(trial.chosen.items(), key=lambda item: -item[1])
    return {
        "count": f"{trial.successes}+{trial.failures}",
        **{
            name: words.estimate(getattr(found, name))
            for name in ("sensitivity", "specificity", "accuracy", "auc")
        },
        "permutation": words("report.shuffles", p=words.p(found.p), count=found.permutations),
        "corrected": words.p(found.corrected_p),
        "brier": words(
            "report.against", brier=words.number(found.brier, 3), base=words.number(found.base_brier, 3)
        ),
        "chosen": "; ".join(
            f"{words.variable(name)} {words.percent(share)}" for name, share in chosen if share
        ),
    }


def _comparison_row(found: Comparison, words: Words) -> list[str]:
    def described(group: Group) -> str:
        if found.test == "fisher":
            return f"{round(group.mean * group.count)} ({words.percent(group.mean)})"
        if found.test == "student":
            return " ± ".join(words.amount(found.variable, value) for value in (group.mean, group.sd))
        first, median, third = (words.amount(found.variable, value) for value in group.quartiles)
        return f"{median} ({words.span(first, third)})"

    groups = (found.success, found.failure)
    shape = ([group.shapiro_p for group in groups], [group.kolmogorov_p for group in groups])
    lowest = (min((p for p in both if p is not None), default=None) for both in shape)
    return [
        words.variable(found.variable),
        *map(described, groups),
        f"{found.success.count}+{found.failure.count}",
        "–" if found.test == "fisher" else "; ".join(map(words.p, lowest)),
        words(f"report.{found.test}"),
        words.p(found.p),
        words.p(found.corrected_p) + " *" * (found.corrected_p <= ALPHA),
    ]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    head = "".join(_tag("th", heading) for heading in headings)
    body = "".join(
        f"<tr>{_tag('th', row[0])}{''.join(_tag('td', cell) for cell in row[1:])}</tr>" for row in rows
    )
    return (
        f'<div class="panel scrolls"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def _tag(name: str, text: str, style: str = "") -> str:
    return f"<{name}{f' class={style}' if style else ''}>{escape(text)}</{name}>"
