"""One module a format, behind one contract. docs/architecture.md says how to add one."""

from typing import Protocol

from ...core.cube import Cube
from . import (
    andor,
    envi,
    excel,
    foreign,
    hdf5,
    labspec,
    labspec5,
    labspec6,
    matlab,
    npy,
    omnic,
    opus,
    princeton,
    spc,
    tiff,
    tiff_folder,
    wdf,
    witec_project,
    zarr_store,
)
from .source import Source
from .text import jcamp, layouts, list_cells, witec


class Format(Protocol):
    """What a format's module holds. It imports its library inside `read`."""

    DESCRIPTION: str

    def recognises(self, source: Source) -> bool:
        """Decide quickly, by content."""

    def read(self, source: Source) -> list[Cube]:
        """Return every map, line or spectrum in the file."""


# The first to recognise a file reads it, so the more particular come first.
FORMATS: tuple[Format, ...] = (
    wdf,
    witec_project,
    labspec6,
    labspec5,
    omnic,
    opus,
    andor,
    tiff,
    matlab,
    hdf5,
    zarr_store,
    npy,
    excel,
    tiff_folder,
    envi,
    princeton,
    spc,
    labspec,
    jcamp,
    witec,
    list_cells,
    layouts,
)
KNOWN = (
    "WiRE, WITec, LabSpec, Omnic, OPUS, SPE, SIF, PTIR, SPC, ENVI, TIFF, NumPy, HDF5, HyperSpy, Zarr, "
    "MATLAB, JCAMP-DX, Excel or a table of numbers"
)


def format_of(source: Source) -> Format | None:
    """The reader of a file. One whose signature is known, but which has no reader, is refused by name."""
    found = next((each for each in FORMATS if each.recognises(source)), None)
    if found is None:
        foreign.refuse(source)
    return found
