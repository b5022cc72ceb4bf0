"""What a reader is given, and how its failures become our error."""

import csv
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.errors import QhiuError
from ...core.progress import Reporter

_HEAD_BYTES = 4096
_PACKED = re.compile(r"\.(gz|xz|bz2|zip)$", re.IGNORECASE)
_SUFFIX = re.compile(r"(\.ome)?\.(?!\d+$)\w{1,6}$", re.IGNORECASE)

# What the libraries that parse files raise when the bytes are not what they expect.
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    csv.Error,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


class NotSpectra(QhiuError):
    """A sound file that holds nothing to read. In a folder it is passed over, where damage is not."""


@dataclass(frozen=True)
class Hints:
    """What the user said that decides how a file is cut into maps. `bands` and `pixels` are counts."""

    spectral_axis: int | str | None = None
    bands: int | None = None
    pixels: int | None = None
    has_axis: bool = False


@dataclass(frozen=True)
class Source:
    """A file or folder to read, and where to report progress. `text` stands for one `part` of the file."""

    path: Path
    reporter: Reporter = field(default_factory=Reporter)
    text: str | None = None
    part: str = ""
    hints: Hints = Hints()

    def __str__(self) -> str:
        return f"{self.path.name} {self.part}".strip()

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which a format is recognised. Empty for a folder."""
        if not self.path.is_file():
            return b""
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def members(self) -> list[str]:
        """The names in a zip archive. Empty for any other file."""
        if not self.head.startswith(b"PK\x03\x04"):
            return []
        with zipfile.ZipFile(self.path) as archive:
            return archive.namelist()

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    @property
    def stem(self) -> str:
        """The name without suffixes such as .txt.gz or .ome.tif."""
        return _SUFFIX.sub("", _PACKED.sub("", self.path.name)) or self.path.name

    def name(self, part: object = "") -> str:
        """The name of a cube that is one part of the file."""
        return " ".join(filter(None, (self.stem, self.part, str(part).strip())))

    def error(self, message: str) -> QhiuError:
        return QhiuError(f"{self}: {message}")


@contextmanager
def explained(name: object, what: str = "file") -> Iterator[None]:
    """Turn a failure to read into an error that names the file, the cause and the way out."""
    try:
        # Damaged numbers overflow. They are caught by the checks that follow, and need no warning.
        with np.errstate(all="ignore"):
            yield
    except QhiuError:
        raise
    except PermissionError as error:
        raise QhiuError(
            f"{name}: there is no permission to read it. Close it in other programs, or copy it."
        ) from error
    except MemoryError as error:
        raise QhiuError(
            f"{name}: there is not enough memory to read it. Split the map, or save it as Zarr, HDF5 or "
            "OME-TIFF, which are read a block at a time."
        ) from error
    except _DAMAGE as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise QhiuError(
            f"{name}: this {what} is damaged, cut short or of a kind that cannot be read ({cause}). "
            "Copy or export it again."
        ) from error


def natural_key(name: str) -> list[str | float]:
    """Sorts band2 before band10, and 600.25 before 600.5."""
    parts = re.split(r"(\d+(?:\.\d+)?)", name.casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)]


def visible_entries(folder: Path) -> list[Path]:
    """What a folder holds, in natural order, without the hidden files that systems leave."""
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith("."))
    return sorted(entries, key=lambda entry: natural_key(entry.name))
