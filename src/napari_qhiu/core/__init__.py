"""The Q-HIU method: arrays in, arrays out. Nothing here touches files, plots or the viewer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .annotations import Annotations, Measurement
from .cube import Cube, Spectrum
from .editing import merge
from .errors import QhiuError, QhiuWarning
from .findings.groups import assign_groups, colocalise, compare_groups, pair_density
from .findings.identification import identify
from .findings.measures import band_map, classify, line_profile, place_image, ratio_map
from .findings.purity import amount_ranges, purify
from .prepare.usable_range import suggest_range
from .progress import Cancelled, Step
from .result import Result, count_minima
from .settings import Settings
from .simulate import SimulatedStudy, simulate_study
from .tissue import find_tissue

if TYPE_CHECKING:
    from .blocks.engine import computing
    from .findings.counting.sweeping import sweep
    from .paper.plain_bgf import bgf
    from .paper.plain_nmf import nmf
    from .pipeline import apply, qhiu
    from .stepwise import Corrected, Denoised, denoise, preview_background, remove_background, svd_adc, unmix

# These load on first use, so that reading a file or a result does not wait for the compiler to load.
_LATE = {
    name: module
    for module, names in {
        "blocks.engine": "computing",
        "findings.counting.sweeping": "sweep",
        "paper.plain_bgf": "bgf",
        "paper.plain_nmf": "nmf",
        "pipeline": "apply qhiu",
        "stepwise": "Corrected Denoised denoise preview_background remove_background svd_adc unmix",
    }.items()
    for name in names.split()
}

__all__ = [
    "Annotations",
    "Cancelled",
    "Corrected",
    "Cube",
    "Denoised",
    "Measurement",
    "QhiuError",
    "QhiuWarning",
    "Result",
    "Settings",
    "SimulatedStudy",
    "Spectrum",
    "Step",
    "amount_ranges",
    "apply",
    "assign_groups",
    "band_map",
    "bgf",
    "classify",
    "colocalise",
    "compare_groups",
    "computing",
    "count_minima",
    "denoise",
    "find_tissue",
    "identify",
    "line_profile",
    "merge",
    "nmf",
    "pair_density",
    "place_image",
    "preview_background",
    "purify",
    "qhiu",
    "ratio_map",
    "remove_background",
    "simulate_study",
    "suggest_range",
    "svd_adc",
    "sweep",
    "unmix",
]


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LATE[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
