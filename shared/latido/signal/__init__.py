"""Filters, resampling and gaps."""

from latido.signal.filters import band_limit, display_filter

__all__ = ["band_limit", "display_filter"]
