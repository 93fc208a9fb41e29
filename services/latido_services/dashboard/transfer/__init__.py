"""Recordings that a device exported to a file."""
