"""Latido's library: arrays in, typed results out. The public names are listed in docs/library.md."""
