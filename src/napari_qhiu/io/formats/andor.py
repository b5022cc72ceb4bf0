"""Andor SIF, through sif-parser. The frames are memory-mapped."""

import io
import re
from typing import Any

import numpy as np

from ...core.cube import Cube
from . import limits
from .arrays import from_frames
from .geometry import as_row
from .notes import noted
from .source import Source
from .stored import mapped
from .units import spectral_unit, with_axis

DESCRIPTION = "Andor SIF file"
_MOST_SINGLE_BYTES = 100_000
_LONGEST_LINE = 2**16
_LONGEST_TEXT = 2**26


class _EndingFile(io.BufferedReader):
    """The library looks for the end of a word for ever, even past the end of the file."""

    single_bytes = 0

    def read(self, size: int | None = -1, /) -> bytes:
        self.single_bytes += size == 1
        if size is None or not 0 <= size <= _LONGEST_TEXT or self.single_bytes > _MOST_SINGLE_BYTES:
            raise ValueError("its header is past the limit")
        if len(content := super().read(size)) < size:
            raise EOFError("it ends within its header")
        return content

    def readline(self, size: int | None = -1, /) -> bytes:
        if not (line := super().readline(_LONGEST_LINE)):
            raise EOFError("it ends within its header")
        return line


def recognises(source: Source) -> bool:
    return source.head.startswith(b"Andor Technology Multi-Channel File")


def read(source: Source) -> list[Cube]:
    import sif_parser

    with _EndingFile(io.FileIO(source.path)) as file:
        try:
            frames, info = sif_parser.np_open(file, lazy="memmap")
        except UnboundLocalError:
            raise ValueError("it has no image area") from None
        file.seek(info["offset"])
        # In versions that it does not know, the library takes a list of times for the first numbers.
        if frames.size != info["TotalLength"] or re.match(rb"1\n *\d+\n", file.peek(64)):
            raise source.error("the layout of this SIF file is not known. In Solis, export it as ASCII.")
    stored = mapped(source.path, info["offset"], frames.shape, "<f4")
    own = [info.get(f"Calibration_data_for_frame_{i + 1}") for i in range(len(frames))]
    if all(each == own[0] for each in own):
        return [_calibrated(from_frames(stored, source.name()), own[0] or info.get("Calibration_data"), info)]
    limits.check_cube_count(len(own), source)
    limits.check_loaded(stored.shape, 4, source)
    return [
        _calibrated(as_row(np.array(stored[i]), source.name(i + 1)), each, info) for i, each in enumerate(own)
    ]


def _calibrated(cube: Cube, polynomial: list[float] | None, info: dict[str, Any]) -> Cube:
    label = info["FrameAxis"].decode("cp1252", "replace")
    unit = spectral_unit(label)
    if not polynomial or "pixel" in label.lower():
        return cube
    if info["xbin"] != 1 or cube.shape[2] < info["DetectorDimensions"][0]:
        return noted(
            cube,
            "the detector was cropped or binned along the spectrum, so the file's calibration was not used. "
            "Give the axis (--wavenumbers), or export the file from Solis as ASCII.",
        )
    axis = np.polynomial.polynomial.polyval(np.arange(1, cube.shape[2] + 1), polynomial)
    # The laser line has a default, so it counts only where the axis was shown as Raman shift.
    laser = info["RamanExWavelength"] if "raman" in label.lower() else None
    if laser and 0.9 * laser < axis.min() and axis.max() < 1.6 * laser:
        cube = noted(cube, f"the axis lies near the laser line, {laser:g} nm, and was taken as nm.")
        unit = "nm"
    return with_axis(cube, axis, unit, laser)
