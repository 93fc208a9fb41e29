"""The surgery service."""
