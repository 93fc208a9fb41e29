"""Analyses stored signal block by block: beats, quality, RR and wavelet features, and episodes."""
