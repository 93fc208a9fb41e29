"""Runs the study of a cohort, and exports a model that has earned it. It needs the `study` extra."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from latido.atrial.results import INDICES, METHOD
from latido.errors import LatidoError
from latido.surgery import statistics
from latido.surgery.cohort import MAX_PATIENTS, Member, Procedure
from latido.surgery.model import ModelCard, OutcomeModel
from latido.surgery.results import (
    ALPHA,
    LEAST_OF_EACH,
    LEAST_PATIENTS,
    Case,
    Exclusion,
    Kind,
    Study,
    Trial,
    Verdict,
)
from latido.surgery.svm import fit
from latido.surgery.validation import Progress, matrix, validate
from latido.surgery.variables import VARIABLES
from latido.surgery.wording import Words

PERMUTATIONS = 199
_LEAST_FILLED = 0.7
_EXPORT_TOLERANCE = 0.005


def run_study(
    members: Sequence[Member],
    procedure: Procedure,
    name: str,
    permutations: int = PERMUTATIONS,
    progress: Progress | None = None,
) -> Study:
    """The same members give the same study, in whatever order. `progress` is told the share done, often."""
    if len(members) > MAX_PATIENTS:
        raise LatidoError(f"a cohort may have {MAX_PATIENTS:,} patients, not {len(members):,}")
    if any(member.indices and member.indices.method != METHOD for member in members):
        raise LatidoError("some atrial indices were made by another version of Latido; measure them again")
    cases, excluded = _cases(sorted(members, key=lambda member: member.code))
    present = {variable for case in cases for variable in case.values} - set(INDICES)
    clinical = [known for known in VARIABLES if known in present] + sorted(present - VARIABLES.keys())
    filled = [v for v in clinical if np.mean([v in case.values for case in cases]) >= _LEAST_FILLED]
    trials = [_plan(kind, cases, filled) for kind in get_args(Kind)]
    viable = [index for index, trial in enumerate(trials) if trial.verdict == "usable"]
    for done, index in enumerate(viable):

        def report(share: float, done: int = done) -> None:
            if progress:
                progress((done + share) / len(viable))

        trials[index] = validate(trials[index], cases_of(trials[index], cases), permutations, report)
    corrected = iter(statistics.holm([trial.performance.p for trial in trials if trial.performance]))
    return Study(
        name=name,
        procedure=procedure,
        method=METHOD,
        simulated=any(member.indices and member.indices.simulated for member in members if member.outcome),
        patients=len(members),
        cases=cases,
        excluded=excluded,
        sparse=[variable for variable in clinical if variable not in filled],
        comparisons=statistics.compare(cases, [*INDICES, *clinical]),
        trials=[_judged(trial, next(corrected)) if trial.performance else trial for trial in trials],
    )


def export_model(study: Study, kind: Kind) -> OutcomeModel:
    """Fitted to the whole cohort. A model that the study did not find usable is refused."""
    from latido.training.sklearn_export import export_classifier

    trial = study.trial(kind)
    if trial.verdict != "usable" or not trial.performance:
        raise LatidoError(f"the {kind} model cannot be activated. {Words().verdict(trial)}")
    cases = cases_of(trial, study.cases)
    rows, success = matrix(cases, trial.variables)
    fitted = fit(rows, success, kind)
    pipeline, inputs = fitted.calibrated(rows, success), rows[:, fitted.columns]
    card = ModelCard(
        version=f"{kind}-{study.version}",
        cohort=study.name,
        procedure=study.procedure,
        kind=kind,
        method=study.method,
        simulated=study.simulated,
        variables=trial.variables,
        inputs=[trial.variables[column] for column in fitted.columns],
        performance=trial.performance,
        cases=cases,
        held_out=trial.held_out,
    )
    model = OutcomeModel.of(card, export_classifier(pipeline, len(fitted.columns)))
    if not np.allclose(
        model.probabilities(inputs), pipeline.predict_proba(inputs)[:, 1], atol=_EXPORT_TOLERANCE
    ):
        raise LatidoError(f"the exported {kind} model does not give the probabilities of the fitted one")
    return model


def cases_of(trial: Trial, cases: Sequence[Case]) -> list[Case]:
    """A missing clinical value is filled in, but neither a missing ECG nor all of the clinical values are."""
    clinical = set(trial.variables) - set(INDICES)
    return [
        case
        for case in cases
        if (trial.kind == "clinical" or INDICES[0] in case.values)
        and (trial.kind == "ecg" or clinical & case.values.keys())
    ]


def _cases(members: Sequence[Member]) -> tuple[list[Case], dict[Exclusion, list[str]]]:
    cases, excluded, seen = [], dict[Exclusion, list[str]](), set[tuple[float, ...]]()
    for member in members:
        values, reason = member.values, _exclusion(member)
        if reason is None:
            # One ECG under two codes would be on both sides of the leave-one-out.
            if (indices := tuple(values[name] for name in INDICES)) in seen:
                values, reason = {k: v for k, v in values.items() if k not in INDICES}, "same_ecg"
            seen.add(indices)
        if reason:
            excluded.setdefault(reason, []).append(member.code)
        if member.outcome:
            lead = member.indices.lead if member.indices and not reason else None
            cases.append(
                Case(code=member.code, success=member.outcome == "success", values=values, lead=lead)
            )
    return cases, excluded


def _exclusion(member: Member) -> Exclusion | None:
    if member.outcome is None:
        return "no_outcome"
    if member.indices is None:
        return "no_ecg"
    if member.indices.dominant_frequency_hz is None:
        return "no_signal"
    return None if member.indices.is_of_af else "not_af"


def _plan(kind: Kind, cases: Sequence[Case], clinical: list[str]) -> Trial:
    variables = {"ecg": list(INDICES), "clinical": clinical, "combined": [*INDICES, *clinical]}[kind]
    trial = Trial(kind=kind, verdict="usable", variables=variables, successes=0, failures=0)
    outcomes = [case.success for case in cases_of(trial, cases)]
    counts = {"successes": sum(outcomes), "failures": len(outcomes) - sum(outcomes)}
    enough = len(outcomes) >= LEAST_PATIENTS and min(counts.values()) >= LEAST_OF_EACH
    verdict: Verdict = "usable" if enough else "too_small" if outcomes or not cases else "no_values"
    return trial.model_copy(update=counts | {"verdict": verdict})


def _judged(trial: Trial, corrected_p: float) -> Trial:
    assert trial.performance
    found = trial.performance.model_copy(update={"corrected_p": corrected_p})
    verdict: Verdict = "usable"
    if corrected_p > ALPHA or found.auc.low <= 0.5:
        verdict = "chance"
    elif found.brier >= found.base_brier:
        verdict = "uncalibrated"
    return trial.model_copy(update={"performance": found, "verdict": verdict})
