"""Reads an ADS1115 behind an AD8232. The sampler is a process of its own, which loads no NumPy."""
