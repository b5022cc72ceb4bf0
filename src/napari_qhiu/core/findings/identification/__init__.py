"""What the components are."""

from .matching import HQI_DEFINITION, Identification, Match, format_hqi, identify, quality
from .mixture import Mixture

__all__ = ["HQI_DEFINITION", "Identification", "Match", "Mixture", "format_hqi", "identify", "quality"]
