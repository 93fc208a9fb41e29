"""Measures atrial indices, and runs the studies of cohorts."""
