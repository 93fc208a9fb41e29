"""The words and numbers of atrial indices, studies and predictions, in English and Spanish."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from latido.atrial.results import AtrialIndices
from latido.surgery.cohort import Procedure
from latido.surgery.model import Position, Prediction
from latido.surgery.results import LEAST_OF_EACH, LEAST_PATIENTS, Estimate, Trial
from latido.surgery.variables import VARIABLES

_DECIMALS = {"dominant_frequency_hz": 2, "sample_entropy": 3, "f_wave_power": 3}


class Words:
    def __init__(self, language: str = "en") -> None:
        self.language = language
        self._words = _catalogue(language)

    def __call__(self, key: str, **values: object) -> str:
        section, name = key.split(".")
        return str(self._words[section][name]).format(**values)

    def number(self, value: float | None, decimals: int = 2) -> str:
        return "–" if value is None else self.marked(f"{value:.{decimals}f}")

    def marked(self, digits: str) -> str:
        return digits.replace(".", self("number.decimal_mark"))

    def exact(self, value: float | None) -> str:
        """To be read back, so never with three decimals, which could be taken for thousands."""
        digits = "" if value is None else f"{value:.15g}"
        return self.marked(digits + "0" * (len(digits.partition(".")[2]) == 3))

    def percent(self, share: float) -> str:
        return self("number.percent", value=round(100 * share))

    def chance(self, probability: float) -> str:
        """No cohort is large enough to promise more than this."""
        if not 0.05 <= probability <= 0.95:
            return self(
                "number.under" if probability < 0.5 else "number.over",
                limit=self.percent(0.05 if probability < 0.5 else 0.95),
            )
        return self.percent(probability)

    def p(self, value: float | None) -> str:
        return (
            f"<\N{NO-BREAK SPACE}{self.number(0.001, 3)}"
            if value is not None and value < 0.001
            else self.number(value, 3)
        )

    def estimate(self, found: Estimate) -> str:
        return f"{self.number(found.value)} ({self.span(self.number(found.low), self.number(found.high))})"

    def span(self, low: str, high: str) -> str:
        return self("number.span", low=low, high=high)

    def variable(self, name: str) -> str:
        """A hospital's own variable keeps its own name."""
        return str(self._words["variable"].get(name, name))

    def amount(self, name: str, value: float | None) -> str:
        if value is None or name in _DECIMALS:
            return self.number(value, _DECIMALS.get(name, 0))
        return self.marked(f"{round(value, 1):g}" if 10 <= abs(value) < 1e5 else f"{value:.3g}")

    def value(self, name: str, value: float | None) -> str:
        if value is not None and name in VARIABLES and not VARIABLES[name].limits:
            return self("number.yes" if value else "number.no")
        return self.amount(name, value)

    def outcome(self, procedure: Procedure, success: bool) -> str:
        by_itself = procedure is Procedure.SPONTANEOUS_TERMINATION
        return self(f"outcome.{'spontaneous_' * by_itself}{'success' if success else 'failure'}")

    def lead(self, indices: AtrialIndices) -> str:
        return self(f"lead.{indices.lead_choice}", lead=indices.lead)

    def cautions(self, indices: AtrialIndices) -> list[str]:
        skipped = sum(bool(segment.skipped) for segment in indices.segments)
        values = {"used": round(indices.used_s), "skipped": skipped, "segments": len(indices.segments)}
        values |= {"start": round(indices.start_s), "end": round(indices.end_s)}
        return [self(f"caution.{warning}", **values) for warning in indices.warnings]

    def verdict(self, trial: Trial) -> str:
        counts = {"successes": trial.successes, "failures": trial.failures}
        return self(f"verdict.{trial.verdict}", least=LEAST_PATIENTS, each=LEAST_OF_EACH, **counts)

    def doubts(self, prediction: Prediction) -> list[str]:
        def names(positions: list[Position]) -> str:
            return ", ".join(self.variable(position.variable) for position in positions)

        values = {
            "outside": names([one for one in prediction.positions if one.outside]),
            "missing": names([one for one in prediction.positions if one.used and one.value is None]),
            "count": prediction.cohort_size,
        }
        return [self(f"doubt.{warning}", **values) for warning in prediction.warnings]


@cache
def _catalogue(language: str) -> dict[str, Any]:
    return tomllib.loads((files("latido.surgery") / "words" / f"{language}.toml").read_text(encoding="utf-8"))
