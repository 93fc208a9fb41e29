"""The ONNX model that turns a second's features into a risk."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.forecast.history import FEATURES, NAMES
from latido.models import Bundle, Card, load_bundle
from latido.models.onnx import OnnxModel

HEAD = "head.onnx"
_SHIPPED = Path(__file__).parent / "shipped" / "forecast"


@dataclass(frozen=True)
class RiskModel:
    card: Card
    head: OnnxModel

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "RiskModel":
        card = bundle.card
        if card.features != FEATURES or HEAD not in bundle.files:
            raise LatidoError(f"model {card.name} is not a forecast: it needs a {HEAD} that reads {FEATURES}")
        head = OnnxModel(bundle.files[HEAD])
        if head.row_shape != (len(NAMES),):
            raise LatidoError(f"the head of model {card.name} does not fit its features, {FEATURES}")
        return cls(card, head)

    def __call__(self, features: FloatArray) -> FloatArray:
        return self.head(features)[:, 1].astype(np.float64) if len(features) else np.empty(0)


@cache
def load_risk_model(path: Path | None = None) -> RiskModel:
    """The shipped model, or the bundle at `path`."""
    return RiskModel.from_bundle(load_bundle(path or _SHIPPED))
