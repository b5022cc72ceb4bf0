"""Names for the kinds of array that the core passes around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Anything with `shape`, `dtype` and NumPy slicing: an ndarray, a memory map, a Zarr or Dask array.
Sliceable: TypeAlias = Any
