"""AF detectors."""

from latido.af.detector import Detector, load_detector
from latido.af.frontend import PWaveMethod, QrsMethod

__all__ = ["Detector", "PWaveMethod", "QrsMethod", "load_detector"]
