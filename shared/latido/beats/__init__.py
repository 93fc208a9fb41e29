"""Heartbeats: where they are, what kind they are, and their P waves."""

from latido.beats.series import LABELS, Beats, UnlabelledBeats

__all__ = ["LABELS", "Beats", "UnlabelledBeats"]
