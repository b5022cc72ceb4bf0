"""How samples differ, and which components lie together."""

from .colocalisation import COLOCALISATION_DEFINITION, Colocalisation, PairDensity, colocalise, pair_density
from .compare import WHOLE, Regions, assign_groups, compare_groups
from .comparison import Comparison, GroupMean
from .contrast import Contrast

__all__ = [
    "COLOCALISATION_DEFINITION",
    "WHOLE",
    "Colocalisation",
    "Comparison",
    "Contrast",
    "GroupMean",
    "PairDensity",
    "Regions",
    "assign_groups",
    "colocalise",
    "compare_groups",
    "pair_density",
]
