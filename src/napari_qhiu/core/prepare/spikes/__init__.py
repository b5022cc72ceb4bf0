"""Cosmic rays."""

from .finding import HALO, find_spikes

__all__ = ["HALO", "find_spikes"]
