"""The one interface that every AF detector goes through."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from latido.af.feature_sets import DEFAULT_FEATURES, FEATURE_SETS, FeatureSet
from latido.af.frontend import NETWORKS, FrontEnd, PWaveMethod, QrsMethod
from latido.af.stretch import Stretch, window_means
from latido.arrays import FloatArray, IntArray
from latido.errors import LatidoError
from latido.models import Bundle, Card, load_bundle
from latido.models.onnx import OnnxModel

HEAD = "head.onnx"
MOST_LOGIT = 9.0


@dataclass(frozen=True)
class Detector:
    """A front end, which finds the beats, and a head, which judges windows.

    The head's last output has a row of two probabilities for each window: not AF, and AF. A bundle that
    holds only a head uses the default bundle's front end.
    """

    card: Card
    front_end: FrontEnd
    head: OnnxModel

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> "Detector":
        card = bundle.card
        if card.features not in FEATURE_SETS:
            raise LatidoError(
                f"model {card.name} reads features {card.features!r}, and this Latido makes only "
                f"{', '.join(FEATURE_SETS)}; upgrade Latido"
            )
        own_front_end = any(name in bundle.files for name in NETWORKS)
        if absent := [name for name in (HEAD, *NETWORKS * own_front_end) if name not in bundle.files]:
            raise LatidoError(f"model {card.name} has no {absent[0]}")
        head = OnnxModel(bundle.files[HEAD])
        if head.row_shape != FEATURE_SETS[card.features].row_shape:
            raise LatidoError(f"the head of model {card.name} does not fit its features, {card.features}")
        return cls(card, FrontEnd.from_files(bundle.files) if own_front_end else _default().front_end, head)

    @property
    def version(self) -> str:
        """The card's version, followed by any method that was chosen in place of its own."""
        methods = (self.front_end.qrs_method, self.front_end.p_wave_method)
        return "+".join([self.card.version, *(method for method in methods if method != "network")])

    @property
    def features(self) -> FeatureSet:
        return FEATURE_SETS[self.card.features]

    def using(
        self, qrs: QrsMethod = QrsMethod.NETWORK, p_waves: PWaveMethod = PWaveMethod.NETWORK
    ) -> "Detector":
        return replace(
            self,
            front_end=replace(self.front_end, qrs_method=QrsMethod(qrs), p_wave_method=PWaveMethod(p_waves)),
        )

    def af_logits(self, stretch: Stretch, windows: IntArray) -> FloatArray:
        """The log odds of AF for each row of (start, stop) seconds."""
        if stretch.morphology is None and self.card.features == DEFAULT_FEATURES:
            beat_windows = np.searchsorted(stretch.beats.time_s, windows)
            logit = np.clip(stretch.rhythm_logit, -MOST_LOGIT, MOST_LOGIT)
            return window_means(logit, np.isfinite(stretch.beats.rr_s), beat_windows)
        if stretch.morphology is None and self.features.needs_signal:
            raise LatidoError(f"model {self.card.name} reads the ECG signal, and this is a list of beats")
        return head_logits(self.head, self.features(stretch, windows))


def head_logits(head: OnnxModel, features: FloatArray) -> FloatArray:
    other, af = np.fmax(head(features).astype(np.float64), 1e-9).T
    return np.asarray(np.clip(np.log(af / other), -MOST_LOGIT, MOST_LOGIT))


def load_detector(name_or_path: str | Path = "default") -> Detector:
    """A shipped detector by its name, or any bundle by its path."""
    return _default() if name_or_path == "default" else Detector.from_bundle(load_bundle(name_or_path))


@cache
def _default() -> Detector:
    return Detector.from_bundle(load_bundle())
