"""napari's sample data: a simulated study, and real data sets that are downloaded on request."""

from collections.abc import Callable
from typing import Any

from .. import core
from ..core import Cancelled, Cube, QhiuError
from ..core.progress import Progress
from ..io.sample_data import CARTILAGE, CELL_DEATH, WITEC_PAIR, DataSet
from .messages import tell
from .opening import opened


def simulated_study() -> list[Any]:
    return _offered("Simulating six artery sections", lambda _: core.simulate_study().cubes)


def cartilage() -> list[Any]:
    return _downloaded(CARTILAGE)


def witec_pair() -> list[Any]:
    return _downloaded(WITEC_PAIR)


def cell_death() -> list[Any]:
    return _downloaded(CELL_DEATH)


def _downloaded(data: DataSet) -> list[Any]:
    layers = _offered("Fetching the sample data", data.cubes)
    for _, options, _ in layers:
        options["metadata"]["credit"] = data.credit
    tell(data.credit)
    return layers


def _offered(title: str, read: Callable[[Progress | None], list[Cube]]) -> list[Any]:
    """napari takes no layers for a fault of the plugin, but shows an error's message as a notification."""
    try:
        return opened(title, read)
    except Cancelled:
        raise QhiuError("Opening the sample data was cancelled.") from None
