"""Simulated single-lead ECG with its true beats and rhythm, for demonstrations and tests."""

from latido.simulation.rhythms import SCENARIOS, Scenario
from latido.simulation.synthesis import Simulation, simulate, stream

__all__ = ["SCENARIOS", "Scenario", "Simulation", "simulate", "stream"]
