"""Runs the same samples again without repeating what came before the unmixing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import Array
from .blocks import engine
from .blocks.tasks import Input, Task, Window
from .blocks.tiles import cut
from .cube import Cube, Spectrum
from .errors import announce
from .pipeline import nmf_step, refuse_early, steps_before_unmixing
from .prepare.study import checked_samples
from .progress import Progress, finished, stage
from .result import Result
from .settings import UNMIXING, Settings
from .stages import Processed


class Rerun:
    """Gives what `qhiu` gives. It holds little that the last result does not hold too."""

    def __init__(self) -> None:
        self._last: tuple[list[object], Processed] | None = None

    def run(
        self,
        cubes: Sequence[Cube],
        settings: Settings,
        known: Sequence[Spectrum],
        progress: Progress | None = None,
    ) -> Result:
        cubes, known = list(cubes), list(known)
        refuse_early(cubes, settings, known, [])
        with engine.working(progress):
            result = nmf_step(self._corrected(cubes, settings), known, [])
            finished()
        announce(result.warnings)
        return result

    def _corrected(self, cubes: list[Cube], settings: Settings) -> Processed:
        with stage("Checking the data", 0.02):
            inputs = _inputs(cubes, settings)
        last = self._last  # read once: a cancelled run may still be ending on another thread
        if last is not None and last[0] == inputs:
            # Groups, pixel sizes and the like bear on no earlier step, and may have changed.
            study = replace(last[1].study, cubes=checked_samples(cubes)[0])
            return replace(last[1], study=study).taking(settings, UNMIXING)
        last = self._last = None
        data = steps_before_unmixing(cubes, settings)
        self._last = inputs, data
        return data


def _inputs(cubes: list[Cube], settings: Settings) -> list[object]:
    """Return all that the steps before the unmixing depend on, in a form that compares with `==`.

    An array in memory can be changed in place, so it counts by its values. Any other is read from a file as
    it is needed, and counts by which it is. That number stays its own, since the kept steps hold the array.
    """
    inputs: list[object] = [item for item in settings.to_dict().items() if item[0] not in UNMIXING]
    tasks = []
    for cube in cubes:
        in_memory = isinstance(cube.data, np.ndarray)
        inputs += [cube.name, cube.shape, str(cube.data.dtype), in_memory or id(cube.data), cube.warnings]
        inputs += [cube.axis.tobytes(), cube.mask is None or cube.mask.tobytes(), cube.positions is None]
        if in_memory:
            tasks += [Task(_checksum, Window(Input(cube.data), tile.box)) for tile in cut(0, cube.data)]
    return [*inputs, *engine.run_here(tasks)]


def _checksum(tile: Array) -> int:
    """Sum the bits of each pixel and of each band, which is ten times quicker than a hash of them all."""
    bits = tile.view(f"u{tile.itemsize}") if tile.itemsize <= 8 else tile.astype(float).view("u8")
    wide = f"u{max(bits.itemsize, 4)}"
    return hash((bits.sum(axis=2, dtype=wide).tobytes(), bits.sum(axis=(0, 1), dtype=wide).tobytes()))
