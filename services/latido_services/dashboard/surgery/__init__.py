"""Atrial indices, cohorts and predictions."""
