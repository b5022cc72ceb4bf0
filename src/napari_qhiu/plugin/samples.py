"""napari's sample data: a simulated study, and two real data sets that are downloaded on request."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .. import core, io
from ..core import Cancelled, Cube, QhiuError
from ..core.progress import Progress, Reporter
from ..io import download
from .messages import tell
from .opening import opened


@dataclass(frozen=True)
class DataSet:
    repository: str
    commit: str
    files: dict[str, tuple[str, str]]
    """For each sample's name, its path in the repository and its SHA-256."""
    credit: str


CARTILAGE = DataSet(
    "r-hyperspec/hySpc.read.txt",
    "87148ceb61329908af0bd16050183192aae90b02",
    {
        "cartilage": (
            "inst/extdata/txt.Renishaw/chondro.xz",
            "2a8c65c5237c720bbf61a8897d3101840a455bbd15b8993d7069c00ae7594c4e",
        )
    },
    "The cartilage map is by A. Bonifacio and C. Beleites, from the R package hySpc.read.txt (MIT licence).",
)
WITEC_PAIR = DataSet(
    "r-hyperspec/hySpc.read.mat",
    "9e6711c3629f1e112b6474f19c40e09ab0a65604",
    {
        "P_A32_006": (
            "inst/extdata/mat.Witec/P_A32_006_Spec_Data_1.mat",
            "eb9f78f4c9ec7f983caf76062c04c7c6635a12482cc2e3257b3639c9e0ecdfad",
        ),
        "P_A32_007": (
            "inst/extdata/mat.Witec/P_A32_007_Spec_Data_1.mat",
            "eae7fb658ad2dc6baccc69792578dc75221008bc98e80c760b6decf0e86b90c9",
        ),
    },
    "The two WITec maps are from the R package hySpc.read.mat, by its authors (MIT licence).",
)


def simulated_study() -> list[Any]:
    return _offered("Simulating six artery sections", lambda _: core.simulate_study().cubes)


def cartilage() -> list[Any]:
    return _downloaded(CARTILAGE)


def witec_pair() -> list[Any]:
    return _downloaded(WITEC_PAIR)


def _downloaded(data: DataSet) -> list[Any]:
    def read(progress: Progress | None) -> list[Cube]:
        cubes = []
        for index, (name, (path, sha256)) in enumerate(data.files.items()):
            part = Reporter(progress).part(index / len(data.files), (index + 1) / len(data.files))
            url = download.github_url(data.repository, data.commit, path)
            file = download.fetch(url, sha256, path.rpartition("/")[2], progress=part.part(0, 0.7))
            cube = io.read(file, progress=part.part(0.7, 1))[0]
            cubes.append(replace(cube, name=name))
        return cubes

    layers = _offered("Fetching the sample data", read)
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
