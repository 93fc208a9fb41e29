"""An activated model, and what it says of a new patient. It needs only onnxruntime."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from latido.arrays import FloatArray
from latido.atrial.results import INDICES
from latido.errors import LatidoError
from latido.models.onnx import OnnxModel
from latido.surgery.cohort import Frozen, Member, Procedure
from latido.surgery.results import FORMAT, Case, HeldOut, Kind, Performance, load_versioned

CARD_FILE, GRAPH_FILE = "card.json", "model.onnx"
SMALL_COHORT = 100

Refusal = Literal["no_ecg", "no_af", "other_method", "too_few_values"]
Doubt = Literal[
    "outside", "unusual", "missing", "other_lead", "unclear", "in_cohort", "small_cohort", "simulated"
]


class ModelCard(Frozen):
    """It holds the cohort's codes and values, as the graph does its support vectors: keep both private."""

    format: int = FORMAT
    version: str
    cohort: str
    procedure: Procedure
    kind: Kind
    method: int
    simulated: bool
    variables: list[str]
    inputs: list[str]
    """Those of the variables that selection kept, in the order in which the graph takes them."""
    performance: Performance
    cases: list[Case]
    held_out: list[HeldOut]
    sha256: str = ""


class Position(Frozen):
    """Where one of the patient's values falls in the cohort."""

    variable: str
    used: bool
    value: float | None
    percentile: float | None
    low: float
    high: float
    outside: bool


class Prediction(Frozen):
    probability: float | None
    """Of success. None if there is a `refusal`."""
    refusal: Refusal | None = None
    warnings: list[Doubt]
    positions: list[Position]
    cohort_rate: float
    cohort_size: int
    procedure: Procedure
    model_version: str


@dataclass(frozen=True)
class OutcomeModel:
    card: ModelCard
    graph: bytes = field(repr=False)

    @classmethod
    def of(cls, card: ModelCard, graph: bytes) -> "OutcomeModel":
        return cls(card.model_copy(update={"sha256": hashlib.sha256(graph).hexdigest()}), graph)

    @classmethod
    def from_bytes(cls, card: bytes, graph: bytes) -> "OutcomeModel":
        model = cls(load_versioned(ModelCard, card, "the model's card"), graph)
        if model != cls.of(model.card, graph):
            raise LatidoError(f"{GRAPH_FILE} does not match its card, so it is damaged or was changed")
        return model

    @classmethod
    def load(cls, folder: Path) -> "OutcomeModel":
        try:
            return cls.from_bytes((folder / CARD_FILE).read_bytes(), (folder / GRAPH_FILE).read_bytes())
        except OSError as error:
            raise LatidoError(
                f"{folder} holds no outcome model ({error.strerror}); `latido surgery activate` makes one"
            ) from None

    @property
    def files(self) -> dict[str, bytes]:
        return {GRAPH_FILE: self.graph, CARD_FILE: self.card.model_dump_json(indent=1).encode()}

    @cached_property
    def _session(self) -> OnnxModel:
        return OnnxModel(self.graph)

    def probabilities(self, rows: FloatArray) -> FloatArray:
        """A column for each of the card's inputs, with NaN where a value is missing."""
        return np.asarray(self._session(rows)[:, 1], dtype=np.float64)

    def predict(self, patient: Member) -> Prediction:
        """A patient whom the model learnt from gets the probability they had when they were left out."""
        card, values = self.card, patient.values
        positions = [self._position(name, values.get(name)) for name in card.variables]
        prediction = Prediction(
            probability=None,
            refusal=self._refusal(patient),
            warnings=[],
            positions=positions,
            cohort_rate=float(np.mean([case.success for case in card.cases])),
            cohort_size=len(card.cases),
            procedure=card.procedure,
            model_version=card.version,
        )
        if prediction.refusal:
            return prediction
        row = np.array([values.get(name, np.nan) for name in card.inputs])
        known, ecg = self._held_out(patient), patient.indices if card.kind != "clinical" else None
        outside = any(position.outside for position in positions)
        doubts: dict[Doubt, bool] = {
            "outside": outside,
            "unusual": not outside and self._is_unusual(row),
            "missing": bool(np.isnan(row).any()),
            "other_lead": bool(ecg and ecg.lead not in {case.lead for case in card.cases}),
            "unclear": bool(ecg and ecg.is_uncertain),
            "in_cohort": known is not None,
            "small_cohort": len(card.cases) < SMALL_COHORT,
            "simulated": card.simulated or bool(ecg and ecg.simulated),
        }
        probability = known.probability if known else float(self.probabilities(row[None])[0])
        warnings = [doubt for doubt, holds in doubts.items() if holds]
        return prediction.model_copy(update={"probability": round(probability, 3), "warnings": warnings})

    def _refusal(self, patient: Member) -> Refusal | None:
        if self.card.kind != "clinical":
            if patient.indices is None:
                return "no_ecg"
            if not patient.indices.is_of_af:
                return "no_af"
            if patient.indices.method != self.card.method:
                return "other_method"
        given = sum(name in patient.values for name in self.card.inputs)
        return "too_few_values" if 2 * given < len(self.card.inputs) else None

    def _held_out(self, patient: Member) -> HeldOut | None:
        """They are known by their values, and by their code too where no ECG tells them apart."""
        for case, held_out in zip(self.card.cases, self.card.held_out, strict=True):
            same = all(case.values.get(name) == patient.values.get(name) for name in self.card.variables)
            if same and (INDICES[0] in self.card.variables or case.code == patient.code):
                return held_out
        return None

    def _position(self, name: str, value: float | None) -> Position:
        others = np.array([case.values[name] for case in self.card.cases if name in case.values] or [0.0])
        low, high = float(others.min()), float(others.max())
        return Position(
            variable=name,
            used=name in self.card.inputs,
            value=value,
            percentile=None if value is None else round(50 * float(1 + np.sign(value - others).mean()), 1),
            low=low,
            high=high,
            outside=value is not None and not low <= value <= high,
        )

    def _is_unusual(self, row: FloatArray) -> bool:
        """Each value may be in range, yet the patient be further from everyone than anyone there is."""
        rows = np.array(
            [[case.values.get(name, np.nan) for name in self.card.inputs] for case in self.card.cases]
        )
        rows = np.vstack([rows, row])
        rows = np.where(np.isnan(rows), np.nanmedian(rows[:-1], axis=0), rows)
        rows = rows / np.maximum(rows[:-1].std(axis=0), 1e-12)
        squares = (rows**2).sum(axis=1)
        distance = squares[:, None] + squares[:-1] - 2 * rows @ rows[:-1].T
        np.fill_diagonal(distance, np.inf)
        nearest = distance.min(axis=1)
        return bool(nearest[-1] > nearest[:-1].max() + 1e-6)
