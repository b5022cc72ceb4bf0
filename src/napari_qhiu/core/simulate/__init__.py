"""A simulated study of diseased and healthy arteries, with its truth."""

from .compounds import COMPOUNDS, compound_spectrum
from .study import SimulatedStudy, simulate_study

__all__ = ["COMPOUNDS", "SimulatedStudy", "compound_spectrum", "simulate_study"]
