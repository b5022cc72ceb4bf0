"""The Q-HIU method: arrays in, arrays out. Nothing here touches files, plots or the viewer."""

from .cube import Cube, Spectrum
from .errors import QhiuError, QhiuWarning
from .progress import Cancelled, Step
from .result import Result
from .settings import Settings

__all__ = ["Cancelled", "Cube", "QhiuError", "QhiuWarning", "Result", "Settings", "Spectrum", "Step"]
