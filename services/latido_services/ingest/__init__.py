"""Validates what devices send, stores it, and only then acknowledges it."""
