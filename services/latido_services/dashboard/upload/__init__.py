"""Turns uploaded files into stored recordings."""
