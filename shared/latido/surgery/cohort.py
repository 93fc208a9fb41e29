"""Who is in a cohort, and what was done to them."""

from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict

from latido.atrial.results import INDICES, AtrialIndices

MAX_PATIENTS = 1000
MAX_CODE_CHARACTERS = 60

Outcome = Literal["success", "failure"]
"""Success is sinus rhythm."""


class Procedure(StrEnum):
    COX_MAZE = "cox-maze"
    CARDIOVERSION = "cardioversion"
    CATHETER_ABLATION = "catheter-ablation"
    OTHER = "other"
    SPONTANEOUS_TERMINATION = "spontaneous-termination"
    """No procedure at all: whether AF stops by itself."""


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Member(Frozen):
    """One patient. A missing clinical value is left out; yes is 1 and no is 0."""

    code: str
    outcome: Outcome | None = None
    clinical: dict[str, float] = {}
    indices: AtrialIndices | None = None

    @property
    def values(self) -> dict[str, float]:
        """With the indices only if the ECG shows AF, and with the body mass index if it can be worked out."""
        values = dict(self.clinical)
        if "weight_kg" in values and "height_cm" in values:
            values.setdefault("bmi", round(values["weight_kg"] / (values["height_cm"] / 100) ** 2, 1))
        if self.indices and self.indices.is_of_af:
            values |= {name: getattr(self.indices, name) for name in INDICES}
        return values
