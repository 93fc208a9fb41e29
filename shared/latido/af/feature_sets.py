"""The kinds of features that a bundle's head may read. A name's meaning never changes."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from latido.af.stretch import Stretch
from latido.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class FeatureSet:
    function: str
    """Imported when first used. It takes a stretch and (start, stop) seconds, and gives a row for each."""
    row_shape: tuple[int, ...]
    window_s: int
    needs_signal: bool = True
    any_width: bool = False
    """Whether a window shorter than `window_s` can be judged too."""
    hop_s: int = 1
    """A recording's windows are this far apart."""

    def __call__(self, stretch: Stretch, windows: IntArray) -> FloatArray:
        extract: Callable[[Stretch, IntArray], FloatArray] = pkgutil.resolve_name(self.function)
        key = (self.function, windows.tobytes())
        if key not in stretch.features:
            stretch.features[key] = extract(stretch, windows).astype(np.float32)
        return stretch.features[key]


DEFAULT_FEATURES = "latido-1"
FEATURE_SETS = {
    DEFAULT_FEATURES: FeatureSet("latido.af.default_features:default_features", (16,), 10, any_width=True),
    "wavelet-1": FeatureSet("latido.af.wavelet_features:wavelet_features", (923,), 10),
    "rr-1": FeatureSet("latido.af.rr_features:rr_features", (21,), 30, needs_signal=False, hop_s=5),
    "spectrogram-1": FeatureSet("latido.af.spectral_features:spectrograms", (12, 372), 30, hop_s=5),
    "moments-1": FeatureSet("latido.af.spectral_features:spectral_moments", (124, 2), 30, hop_s=5),
}
