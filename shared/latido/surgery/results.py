"""What a study of a cohort finds. It is stored as this JSON."""

import hashlib
import json
from typing import Literal, TypeVar

from pydantic import Field, ValidationError

from latido.errors import LatidoError
from latido.messages.faults import check_version, explain
from latido.surgery.cohort import Frozen, Procedure

FORMAT = 1
LEAST_PATIENTS, LEAST_OF_EACH = 20, 8
ALPHA = 0.05

Kind = Literal["ecg", "clinical", "combined"]
Verdict = Literal["usable", "no_values", "too_small", "chance", "uncalibrated"]
Exclusion = Literal["no_outcome", "no_ecg", "no_signal", "not_af", "same_ecg"]
_Stored = TypeVar("_Stored", bound=Frozen)


class Case(Frozen):
    """A patient whose outcome is known."""

    code: str
    success: bool
    values: dict[str, float]
    lead: str | None


class Group(Frozen):
    count: int
    mean: float
    sd: float
    quartiles: tuple[float, float, float]
    shapiro_p: float | None
    kolmogorov_p: float | None


class Comparison(Frozen):
    variable: str
    test: Literal["student", "mann_whitney", "fisher"]
    success: Group
    failure: Group
    p: float
    corrected_p: float


class Estimate(Frozen):
    """With its 95% interval."""

    value: float
    low: float
    high: float


class HeldOut(Frozen):
    """What a model that never saw this patient said. A score above 0 predicts success."""

    code: str
    success: bool
    score: float
    probability: float


class Performance(Frozen):
    sensitivity: Estimate
    specificity: Estimate
    accuracy: Estimate
    auc: Estimate
    confusion: tuple[int, int, int, int]
    """True positives, false positives, false negatives and true negatives. Success is positive."""
    brier: float
    base_brier: float
    """Of giving everyone the cohort's rate of success."""
    permutations: int
    p: float
    corrected_p: float


class Trial(Frozen):
    """One of the three models."""

    kind: Kind
    verdict: Verdict
    variables: list[str]
    successes: int
    failures: int
    chosen: dict[str, float] = Field(default_factory=dict)
    """The share of the folds that chose each variable."""
    held_out: list[HeldOut] = Field(default_factory=list)
    performance: Performance | None = None


class Study(Frozen):
    format: int = FORMAT
    name: str
    procedure: Procedure
    method: int
    """Of the atrial indices."""
    simulated: bool
    patients: int
    cases: list[Case]
    excluded: dict[Exclusion, list[str]]
    """Without an outcome a patient is left out altogether; for the other reasons only their ECG is."""
    sparse: list[str]
    """Variables that too few patients have for a model to use them."""
    comparisons: list[Comparison]
    trials: list[Trial]

    @property
    def version(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:12]

    def trial(self, kind: Kind) -> Trial:
        return next(trial for trial in self.trials if trial.kind == kind)

    @classmethod
    def from_json(cls, content: bytes) -> "Study":
        return load_versioned(cls, content, "the study")


def load_versioned(kind: type[_Stored], content: bytes, what: str) -> _Stored:
    try:
        version = int(json.loads(content)["format"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise LatidoError(f"{what} is damaged, or was not written by Latido") from None
    check_version(what, version, FORMAT)
    try:
        return kind.model_validate_json(content)
    except ValidationError as error:
        raise LatidoError(f"{what} is damaged: {explain(error)}") from None
