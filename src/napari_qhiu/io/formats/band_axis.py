"""Which axis of an array is the spectrum: by the user's word, the file's, the wavenumbers or the data."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Sliceable
from ...core.cube import Cube
from .notes import noted, with_given
from .source import Source

SPECTRAL_AXIS = "spectral axis"
# A microscope has up to so many detectors. A longer axis of channels is a spectrum.
MOST_DETECTORS = 4
_CHANNELS = ("c", "s", "channel", "channels")
# The data are judged on a cube with a side between these, and only if a chunked file is quickly read.
_LEAST_SIDE, _MOST_SIDE, _MOST_CHUNKED_VALUES = 12, 32, 2**26
# Along the bands, a few spectra leave less than this share of what they leave along any other axis.
_CLEARLY = 0.5


@dataclass(frozen=True)
class BandAxis:
    """`choices` describes each axis that it might be, by its number."""

    index: int
    choices: dict[int, str]
    note: str = ""
    is_known: bool = True
    is_given: bool = False

    def recorded(self, cube: Cube) -> Cube:
        cube = with_given(cube, **({SPECTRAL_AXIS: str(self.index)} if self.is_given else {}))
        cube = noted(cube, band_axis_known=self.is_known, band_axes=(self.index, self.choices))
        return noted(cube, self.note) if self.note else cube


def choose_bands(
    source: Source,
    data: Sliceable,
    names: Sequence[str],
    declared: Sequence[int] = (),
    usual: Sequence[int] = (),
) -> BandAxis:
    """Return the spectral axis, with a note unless it is certain.

    `names` has a lower-case name or "" for each axis. The file itself marks the axes in `declared` as
    spectral. `usual` is where writers of this format put the bands of a bare array.
    """
    shape, hints = data.shape, source.hints
    choices = {i: f"{i} ({f'{names[i]}, ' * bool(names[i])}{n} long)" for i, n in enumerate(shape) if n > 1}
    if hints.spectral_axis is not None:
        return BandAxis(_meant(source, names, choices), choices, is_given=True)
    free = [i for i in choices if names[i] not in ("y", "x")] or list(choices) or [len(shape) - 1]
    has_image = {"y", "x"} <= set(names)
    fitting = [i for i in free if shape[i] == hints.bands]
    candidates = [i for i in declared if i in fitting] or list(declared) or fitting or free
    index = candidates[0]
    if len(candidates) == 1:
        if declared or len(free) == 1:
            # ImageJ calls the last two axes y and x, whatever array it is given.
            simplest = None if declared or not has_image else _simplest(data)
            if simplest in (None, index):
                return BandAxis(index, choices)
            note = (
                f"the file has its bands on axis {choices[index]}, but the data look as if they lie on axis "
                f"{choices[simplest or 0]}. If they do, say so (--spectral-axis)."
            )
            return BandAxis(index, choices, note)
        note = f"the axis of length {shape[index]} was taken as the bands, to match the wavenumbers."
        return BandAxis(index, choices, note, is_given=True)
    if has_image or len(choices) > 3:
        candidates = [i for i in candidates if shape[i] > MOST_DETECTORS] or candidates
    if has_image:
        index = max(candidates, key=lambda i: (names[i] in _CHANNELS, shape[i]))
        if names[index] in _CHANNELS and shape[index] == max(MOST_DETECTORS + 1, *(shape[i] for i in free)):
            return BandAxis(index, choices)
    elif (simplest := _simplest(data)) in candidates:
        index = candidates[candidates.index(simplest)]
    else:
        ends = [i for i in usual if i in candidates] or candidates[-1:]
        index = min(ends, key=lambda i: _oblong([shape[other] for other in choices if other != i]))
    others = " or ".join(choices[i] for i in free if i != index)
    note = (
        f"nothing says which axis of the {tuple(shape)} array is the bands, and that of length "
        f"{shape[index]} was taken as the bands. If it is axis {others}, say so (--spectral-axis)."
    )
    return BandAxis(index, choices, note, is_known=has_image or bool(declared))


def image_axes(
    shape: Sequence[int], names: Sequence[str], band: int, *, first: bool = False
) -> tuple[int, int]:
    """The rows and columns: those named y and x, or else the last two other axes, or the `first` two."""
    if {"y", "x"} <= set(names) and names[band] not in ("y", "x"):
        return names.index("y"), names.index("x")
    others = [i for i in range(len(shape)) if i != band]
    long = [i for i in others if shape[i] > 1]
    others = long if len(long) > 1 else others
    # Axes beyond a trailing spectrum number its versions or detectors.
    before = [i for i in others if i < band]
    if len(before) > 1 and not {"y", "x"} & set(names):
        others = before
    rows, columns = others[:2] if first else others[-2:]
    return rows, columns


def _meant(source: Source, names: Sequence[str], choices: dict[int, str]) -> int:
    told = str(source.hints.spectral_axis).strip().lower()
    if re.fullmatch(r"-?\d{1,3}", told):
        found = [i for i in choices if int(told) in (i, i - len(names))]
    else:
        found = [i for i in choices if told and names[i] == told]
    if len(found) != 1:
        raise source.error(
            f"it has no spectral axis {told!r}. Give one of {', '.join(choices.values())} (--spectral-axis)."
        )
    return found[0]


def _oblong(sides: list[int]) -> float:
    return max(sides, default=1) / min(sides, default=1)


def _simplest(data: Sliceable) -> int | None:
    """A map is a mixture of a few spectra, but not of a few rows or columns. None if the data hardly tell."""
    side = min(*data.shape, _MOST_SIDE)
    is_slow = getattr(data, "chunks", None) and math.prod(data.shape) > _MOST_CHUNKED_VALUES
    if len(data.shape) != 3 or side < _LEAST_SIDE or is_slow:
        return None
    box = tuple(slice(0, n // side * side, n // side) for n in data.shape)
    sample = np.nan_to_num(np.asarray(data[box], float), posinf=0, neginf=0)
    # Ranks would hide the mixture, so cosmic rays are clipped instead.
    sample = np.clip(sample, *np.quantile(sample, (0.002, 0.998)))
    sample /= np.abs(sample).max() or 1
    left = []
    for axis in range(3):
        rows = np.moveaxis(sample, axis, 0).reshape(side, -1)
        strengths = np.linalg.eigvalsh(rows @ rows.T)
        left.append(max(strengths[: -side // 4].sum(), 1e-9 * strengths[-1]))
    best, second, _ = np.argsort(left)
    return int(best) if left[best] < _CLEARLY * left[second] else None
