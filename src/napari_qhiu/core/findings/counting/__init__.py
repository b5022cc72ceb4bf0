"""How many components there are. The sweep itself is in `sweeping`, which loads late."""

from .lineage import Link, Node
from .outcome import Sweep, SweepStep, parse_counts

__all__ = ["Link", "Node", "Sweep", "SweepStep", "parse_counts"]
