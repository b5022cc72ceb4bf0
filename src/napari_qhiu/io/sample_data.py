"""Other people's measurements, downloaded on request to try the method on."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from ..core.cube import Cube
from ..core.progress import Progress, Reporter
from . import download
from .formats.notes import noted
from .naming import proposed, renamed
from .reading import read


@dataclass(frozen=True)
class DataSet:
    repository: str
    commit: str
    files: dict[str, tuple[str, str]]
    """For each sample's name, its path in the repository and its SHA-256."""
    credit: str
    root: str = ""
    """The folder in the repository whose subfolders are the subjects, if there is one."""
    licence: tuple[str, str] | None = None
    """The path and SHA-256 of its licence."""

    def local(self, path: str) -> str:
        """Return the name that a file of the repository has in a copy of the data set."""
        return path.removeprefix(f"{self.root}/") if self.root else path.rpartition("/")[2]

    def fetch(self, path: str, sha256: str, progress: Progress | None = None) -> Path:
        url = download.github_url(self.repository, self.commit, quote(path))
        folder = f"{self.repository.partition('/')[2]}/" if self.root else ""
        return download.fetch(url, sha256, folder + self.local(path), progress=progress)

    def cubes(self, progress: Progress | None = None) -> list[Cube]:
        cubes, files = [], []
        for index, (name, entry) in enumerate(self.files.items()):
            part = Reporter(progress).part(index / len(self.files), (index + 1) / len(self.files))
            files.append(self.fetch(*entry, part.part(0, 0.7)))
            cubes.append(renamed(read(files[-1], progress=part.part(0.7, 1))[0], name))
        if proposal := proposed(files):
            pairs = zip(cubes, proposal.labels, strict=True)
            return [noted(cube, group=group, subject=subject) for cube, (group, subject) in pairs]
        return cubes


def _cells(root: str) -> dict[str, tuple[str, str]]:
    lines = Path(__file__).with_name("cell_death.sha256").read_text("ascii").splitlines()
    return {
        f"{Path(path).parent}/{Path(path).name[: len('cell00')]}": (f"{root}/{path}", sha256)
        for sha256, path in map(str.split, lines)
    }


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
CELL_DEATH = DataSet(
    "JoostVerduijn/RamanAnalysisPipeline",
    "e89661578a9214e346c11323cbbb359ffe78071c",
    _cells("Data Raman scans"),
    "The maps of control and ferroptotic cells are by Joost Verduijn, from the repository "
    "JoostVerduijn/RamanAnalysisPipeline (MIT licence).",
    "Data Raman scans",
    ("LICENSE", "fe98fbd88c664563a8b128a86a083c1feba78b650ac25bbe32cecefe4c79cd8f"),
)
