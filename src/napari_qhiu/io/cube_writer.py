"""A cube as an OME-TIFF that carries its axis."""

import json
import os
from pathlib import Path

import numpy as np

from ..core import Cube, QhiuError
from ..core.progress import Progress, Reporter
from .atomic import new_file
from .ome_writer import write_channels


def write_cube(cube: Cube, path: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
    """Write a cube as an OME-TIFF that `read` reads back, whole or not at all.

    There is one channel a band, named after its wavenumber, and masked pixels are NaN.

    Parameters
    ----------
    cube : Cube
        It is read block by block, so it may be larger than memory.
    path : str or Path
    progress : callable, optional
        Is given a `Step` now and then, and may raise `Cancelled`.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    QhiuError
        If the file cannot be written, or is the one that the cube was read from.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from napari_qhiu import io
    >>> cube = Cube(np.ones((2, 3, 4)), [600, 700, 800, 900])
    >>> with TemporaryDirectory() as folder:
    ...     io.read(io.write_cube(cube, f"{folder}/map.ome.tif"))[0].shape
    (2, 3, 4)
    """
    path = Path(path).expanduser()
    if cube.source is not None and path.resolve() == Path(cube.source).resolve():
        raise QhiuError(f"{path} is the file that {cube.name} was read from. Save under another name.")
    facts = {
        "wavenumbers": cube.wavenumbers,
        "wavelengths": cube.wavelengths,
        "origin": cube.origin,
        "positions": cube.positions,
        "group": cube.metadata.get("group"),
        "shape_known": cube.metadata.get("shape_known", True),
    }
    note = json.dumps({"napari_qhiu": {key: np.asarray(value).tolist() for key, value in facts.items()}})
    with new_file(path) as draft:
        write_channels(draft, cube, _band_names(cube), note=note, reporter=Reporter(progress, "Saving"))
    return path


def _band_names(cube: Cube) -> list[str]:
    if cube.wavenumbers is not None:
        return [f"{wavenumber:.2f} cm-1" for wavenumber in cube.wavenumbers]
    if cube.wavelengths is not None:
        return [f"{wavelength:.3f} nm" for wavelength in cube.wavelengths]
    return [f"band {index}" for index in range(cube.shape[2])]
