"""ONNX bundles and their cards."""

from latido.models.bundle import Bundle, Card, load_bundle, shipped_names

__all__ = ["Bundle", "Card", "load_bundle", "shipped_names"]
