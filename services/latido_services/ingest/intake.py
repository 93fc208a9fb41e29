"""Ingest stores messages as a transfer does."""

from latido_services.runtime.intake import store

__all__ = ["store"]
