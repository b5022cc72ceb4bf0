"""Read-only (y, x, band) arrays whose values are computed when they are asked for."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from .arrays import Array, Sliceable


class LazyArray(NDArrayOperatorsMixin):
    """Slices like a NumPy array, and becomes one in `np.asarray` and in arithmetic.

    A subclass implements `read` alone.
    """

    ndim = 3

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape = tuple(int(length) for length in shape)
        self.dtype = np.dtype(dtype)

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        """Return a box. The slices have explicit bounds and no step, and are not empty."""
        raise NotImplementedError

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        if any(part is None or np.ndim(part) > 1 for part in key):
            return np.asarray(self)[key]
        dots = next((i for i, part in enumerate(key) if part is Ellipsis), len(key))
        given = len(key) - (dots < len(key))
        key = key[:dots] + (slice(None),) * (3 - given) + key[dots + 1 :]
        box, within = zip(*(_bounds(part, n) for part, n in zip(key, self.shape, strict=True)), strict=True)
        lengths = [part.stop - part.start for part in box]
        return (self.read(*box) if all(lengths) else np.empty(lengths, self.dtype))[within]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, LazyArray) for target in options.get("out", ())):
            return NotImplemented
        arrays = [np.asarray(value) if isinstance(value, LazyArray) else value for value in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape}, dtype={self.dtype})"

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def reshape(self, *shape: Any) -> Array:
        return np.asarray(self).reshape(*shape)

    def astype(self, dtype: DTypeLike) -> Array:
        return np.asarray(self, dtype=dtype)

    def mean(self, *args: Any, **options: Any) -> Any:
        return np.asarray(self).mean(*args, **options)


def _bounds(index: Any, length: int) -> tuple[slice, Any]:
    """Split an index into the span that it touches and the same index within that span."""
    chosen = np.arange(length)[index]
    if chosen.size == 0:
        return slice(0, 0), slice(None)
    start, stop = int(chosen.min()), int(chosen.max()) + 1
    within = slice(None, None, index.step) if isinstance(index, slice) else chosen - start
    return slice(start, stop), within


class ReorderedBands(LazyArray):
    """Another array with its bands in a new order, for stores that cannot slice backwards."""

    def __init__(self, data: Sliceable, order: Array) -> None:
        super().__init__(data.shape, data.dtype)
        self.data, self.order = data, order
        self.chunks = getattr(data, "chunks", None)

    def read(self, rows: slice, columns: slice, bands: slice) -> Array:
        span, within = _bounds(self.order[bands], self.shape[2])
        return np.take(np.asarray(self.data[rows, columns, span]), within, axis=2)
