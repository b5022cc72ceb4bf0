"""Arrays that stay in their file until they are sliced. They pickle as a path, and threads may share them."""

import copy
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ...core.arrays import Array, Sliceable
from ...core.errors import QhiuError
from ...core.lazy import LazyArray
from . import limits
from .source import explained


class FileArray:
    """An array of any number of axes in a file. `opener(path, *arguments)` gives something to slice."""

    def __init__(
        self,
        path: Path,
        opener: Callable[..., Sliceable],
        arguments: tuple[Any, ...],
        shape: Sequence[int],
        dtype: DTypeLike,
        chunks: Sequence[int] | None = None,
    ) -> None:
        self.path, self.opener, self.arguments = path.absolute(), opener, arguments
        self.shape, self.dtype = tuple(int(length) for length in shape), np.dtype(dtype)
        self.chunks = None if chunks is None else tuple(int(length) for length in chunks)
        limits.check_chunk(self.chunks or (), self.dtype.itemsize, path.name)
        self._version = self._current_version()
        self._opened: Sliceable = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_opened": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def __getitem__(self, key: Any) -> Array:
        with explained(self.path.name):
            # A memory map of a file that has since shrunk would end the process, not raise.
            if self._current_version() != self._version:
                raise QhiuError(f"{self.path.name}: it was changed or moved while in use. Open it again.")
            with self._lock:
                if self._opened is None:
                    self._opened = self.opener(self.path, *self.arguments)
            return np.asarray(self._opened[key])

    def read_once(self, key: Any) -> Array:
        """A slice, without keeping the file open."""
        return np.array(copy.copy(self)[key])

    def _current_version(self) -> tuple[int, ...] | None:
        if not self.path.is_file():
            return () if self.path.exists() else None
        status = self.path.stat()
        return status.st_size, status.st_mtime_ns


def mapped(
    path: Path, offset: int, shape: Sequence[int], dtype: DTypeLike, order: Literal["C", "F"] = "C"
) -> FileArray:
    """Plain numbers that lie one after another in a file."""
    dtype, shape = np.dtype(dtype), tuple(int(length) for length in shape)
    limits.check_length(offset + math.prod(shape) * dtype.itemsize, path.stat().st_size, path.name)
    return FileArray(path, np.memmap, (dtype, "r", offset, shape, order), shape, dtype)


def spaced(path: Path, offset: int, shape: Sequence[int], dtype: DTypeLike, stride: int) -> FileArray:
    """Records of plain numbers that start every `stride` bytes. The first axis counts them."""
    dtype, shape = np.dtype(dtype), tuple(int(length) for length in shape)
    length = math.prod(shape[1:]) * dtype.itemsize
    if stride < length:
        raise ValueError("its spectra overlap")
    limits.check_length(offset + (shape[0] - 1) * stride + length, path.stat().st_size, path.name)
    return FileArray(path, _records, (offset, shape, dtype, stride), shape, dtype)


def _records(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], stride: int) -> Array:
    within = [math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(1, len(shape))]
    return np.ndarray(shape, dtype, np.memmap(path, "u1", "r"), offset, (stride, *within))


class CubeView(LazyArray):
    """Three axes of another array as (y, x, band).

    `axes` gives the place of each in `data`, or None for one that it lacks. `fixed` gives the
    index on other axes, which is otherwise 0.
    """

    def __init__(
        self, data: Sliceable, axes: Sequence[int | None], fixed: Mapping[int, int] | None = None
    ) -> None:
        native = np.dtype(data.dtype).newbyteorder("=")
        super().__init__(tuple(1 if axis is None else data.shape[axis] for axis in axes), native)
        self.data, self.axes, self.fixed = data, tuple(axes), dict(fixed or {})
        chunks = getattr(data, "chunksize", getattr(data, "chunks", None))
        self.chunks = chunks and tuple(1 if axis is None else chunks[axis] for axis in axes)

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        box = (rows, columns, bands)
        wanted = {axis: part for axis, part in zip(self.axes, box, strict=True) if axis is not None}
        key = tuple(wanted.get(axis, self.fixed.get(axis, 0)) for axis in range(len(self.data.shape)))
        values = np.asarray(self.data[key]).transpose([sorted(wanted).index(axis) for axis in wanted])
        return np.array(values, self.dtype, order="C").reshape([part.stop - part.start for part in box])


class Rescaled(LazyArray):
    """With NaN for the values that mark missing data, and a gain and offset for all bands or for each."""

    def __init__(self, data: Sliceable, gain: ArrayLike, offset: ArrayLike, missing: ArrayLike = ()) -> None:
        super().__init__(data.shape, np.result_type(data.dtype, np.float32))
        self.data, self.missing = data, np.asarray(missing, float).astype(self.dtype)
        self.gain, self.offset = (np.broadcast_to(each, data.shape[2:]) for each in (gain, offset))

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        values = np.array(self.data[rows, columns, bands], self.dtype)
        values[np.isin(values, self.missing)] = np.nan
        with np.errstate(all="ignore"):
            return np.asarray((values * self.gain[bands] + self.offset[bands]).astype(self.dtype))


class Picked(LazyArray):
    """Some of the rows, columns or bands of a map, in any order. `axis` says which."""

    def __init__(self, data: Sliceable, axis: int, index: Array) -> None:
        super().__init__(tuple(len(index) if i == axis else n for i, n in enumerate(data.shape)), data.dtype)
        self.data, self.axis, self.index = data, axis, index

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        box = [rows, columns, bands]
        wanted = self.index[box[self.axis]]
        box[self.axis] = slice(int(wanted.min()), int(wanted.max()) + 1)
        return np.asarray(np.take(self.data[tuple(box)], wanted - wanted.min(), self.axis))


class Gridded(LazyArray):
    """A (1, n, band) list of spectra as a map. `index` (y, x) numbers each pixel's spectrum, or is -1."""

    def __init__(self, spectra: Sliceable, index: Array) -> None:
        dtype = np.result_type(spectra.dtype, np.float32) if (index < 0).any() else spectra.dtype
        super().__init__((*index.shape, spectra.shape[2]), dtype)
        self.spectra, self.index = spectra, index

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        index = self.index[rows, columns]
        wanted = index.ravel()
        if wanted.min() >= 0 and np.ptp(wanted) < 2 * wanted.size:  # whole rows, in whichever direction
            span = np.asarray(self.spectra[0, wanted.min() : wanted.max() + 1, bands], self.dtype)
            return np.asarray(span[index - wanted.min()])
        values = np.empty((wanted.size, bands.stop - bands.start), self.dtype)
        if (wanted < 0).any():
            values[wanted < 0] = np.nan
        order = np.argsort(wanted)[np.count_nonzero(wanted < 0) :]
        for run in np.split(order, np.flatnonzero(np.diff(wanted[order]) != 1) + 1):
            if run.size:
                values[run] = self.spectra[0, wanted[run[0]] : wanted[run[-1]] + 1, bands]
        return values.reshape(*index.shape, -1)


class Unrolled(LazyArray):
    """A map as a (1, n, band) list, row by row."""

    def __init__(self, data: Sliceable) -> None:
        super().__init__((1, data.shape[0] * data.shape[1], data.shape[2]), data.dtype)
        self.data = data

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        width = self.data.shape[1]
        top, skip = divmod(columns.start, width)
        values = np.asarray(self.data[top : -(-columns.stop // width), :, bands])
        return values.reshape(1, -1, values.shape[2])[:, skip : skip + columns.stop - columns.start]


def gridded(spectra: Sliceable, index: Array) -> Sliceable:
    """As `Gridded`, but spectra that are in memory stay a plain array."""
    if not isinstance(spectra, np.ndarray):
        return Gridded(spectra, index)
    if index.size == spectra.shape[1] and (index.ravel() == np.arange(index.size)).all():
        return spectra.reshape(*index.shape, -1)
    values = spectra[0][index]
    if (index < 0).any():
        values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
        values[index < 0] = np.nan
    return values
