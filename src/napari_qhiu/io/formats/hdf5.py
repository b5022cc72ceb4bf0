"""HDF5 files, and MATLAB's version 7.3, which is HDF5 with the axes of every array reversed."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Sliceable
from ...core.cube import Cube
from . import hyperspy, matlab, photothermal
from .attributes import Variable, dimension_names, with_attributes
from .source import Source
from .stored import FileArray, mapped
from .variables import cubes_in

DESCRIPTION = "HDF5 file"
_MAGIC = b"\x89HDF\r\n\x1a\n"
_MOST_CELLS = 10_000


def recognises(source: Source) -> bool:
    return any(source.head.startswith(_MAGIC, offset) for offset in (0, 512, 1024, 2048))


def read(source: Source) -> list[Cube]:
    import h5py

    with h5py.File(source.path, "r") as file:
        if source.head.startswith(b"MATLAB"):
            return matlab.cubes_of(source, _from_matlab(source, file))
        for layout in (hyperspy, photothermal):
            if layout.is_in(file):
                return layout.cubes_of(source, file, partial(_stored, source))
        variables = with_attributes("", _attributes(file))

        def visit(key: str, node: Any) -> None:
            attributes = _attributes(node)
            variables.update(with_attributes(key, attributes))
            if isinstance(node, h5py.Dataset) and node.shape is not None and node.dtype.kind in "iuf":
                labels = [
                    each.label or (each[0].name.rpartition("/")[2] if len(each) else "") for each in node.dims
                ]
                names = dimension_names(attributes, node.ndim, labels)
                variables[key] = Variable(_stored(source, node), attributes, names)

        file.visititems(visit)
    return cubes_in(source, variables)


def _attributes(node: Any) -> dict[str, Any]:
    return {key: node.attrs[key] for key in node.attrs if key not in ("DIMENSION_LIST", "REFERENCE_LIST")}


def _stored(source: Source, dataset: Any, *, reverse: bool = False) -> Sliceable:
    if dataset.external:
        raise source.error(f"'{dataset.name}' is stored in other files. Save the data in this one.")
    step = -1 if reverse else 1
    offset = dataset.id.get_offset()
    # A plain block is mapped: HDF5 would take one lock for all threads.
    if offset is not None and dataset.ndim and dataset.id.get_storage_size() == dataset.nbytes > 0:
        return mapped(source.path, offset, dataset.shape[::step], dataset.dtype, "F" if reverse else "C")
    chunks = dataset.chunks and dataset.chunks[::step]
    stored = FileArray(
        source.path, _Dataset, (dataset.name, reverse), dataset.shape[::step], dataset.dtype, chunks
    )
    if dataset.size:
        # A compression that this HDF5 library lacks shows now, and not in the middle of a run.
        dataset[(0,) * dataset.ndim]
    return stored


class _Dataset:
    def __init__(self, path: Path, name: str, reverse: bool) -> None:
        import h5py

        self.reverse = reverse
        self.dataset = h5py.File(path, "r")[name]

    def __getitem__(self, key: Any) -> Any:
        if not self.reverse:
            return self.dataset[key]
        return self.dataset[key[::-1] if isinstance(key, tuple) else key].T


def _from_matlab(source: Source, node: Any) -> Any:
    """As `matlab.cubes_of` takes it."""
    import h5py

    if isinstance(node, h5py.Group):
        links = ((key, node.get(key, getlink=True)) for key in node if not key.startswith("#"))
        return {
            key: _from_matlab(source, node[key]) for key, link in links if isinstance(link, h5py.HardLink)
        }
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    is_small = math.prod(node.shape) <= _MOST_CELLS
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return "".join(map(chr, node[()].ravel())) if is_small else None
    if h5py.check_dtype(ref=node.dtype) and is_small:
        cells = np.empty(node.shape, object)
        for index, reference in np.ndenumerate(node[()]):
            cells[index] = _from_matlab(source, node.file[reference])
        return cells.T
    if node.dtype.kind not in "iuf":
        return None
    return node[()].T if is_small and node.ndim < 3 else _stored(source, node, reverse=True)
