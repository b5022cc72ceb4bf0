"""The inputs of the method: a Raman map, and a single spectrum."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Sliceable
from .errors import QhiuError
from .lazy import ReorderedBands


@dataclass(frozen=True, eq=False, repr=False)
class Cube:
    """One Raman map. The data are neither copied nor changed.

    Parameters
    ----------
    data : (y, x, band) array
        NumPy, memory-mapped, Zarr or Dask. A line or a set of points is (1, n, band).
        A pixel that was not measured is NaN.
    wavenumbers : (band,) array or None
        Raman shift in cm-1, in any order: axis and data are kept ascending. None if unknown.
    name : str
    pixel_size : (dy, dx) or None
        In µm. None if unknown.
    origin : (y, x)
        Position of the first pixel's centre, in µm.
    mask : (y, x) bool array or None
        True for the pixels to analyse.
    positions : (n, 2) array or None
        (y, x) in µm of scattered points. Such points are not treated as neighbours.
    wavelengths : (band,) array or None
        The axis in nm, of a file that needs a laser line to give wavenumbers.
    source : Path or None
        The file that the cube was read from.
    metadata : mapping
        Whatever else the file said.
    warnings : tuple of str
        What was repaired or assumed while reading. They are passed on to every result.

    Examples
    --------
    >>> Cube(np.ones((2, 3, 3)), [1200, 1100, 1000]).wavenumbers
    array([1000., 1100., 1200.])
    """

    data: Sliceable
    wavenumbers: Array | None = None
    name: str = "sample"
    pixel_size: tuple[float, float] | None = None
    _: KW_ONLY
    origin: tuple[float, float] = (0.0, 0.0)
    mask: Array | None = None
    positions: Array | None = None
    wavelengths: Array | None = None
    source: Path | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        data = self.data if hasattr(self.data, "dtype") else np.asarray(self.data)
        if isinstance(data, np.ma.MaskedArray):
            data = np.ma.filled(data.astype(np.result_type(data.dtype, np.float32)), np.nan)
        if len(data.shape) != 3 or 0 in data.shape:
            raise QhiuError(
                f"{self.name}: the data have shape {tuple(data.shape)}, but a map needs three axes "
                "(y, x, band), none of them empty. Give a line of spectra the shape (1, n, band)."
            )
        if np.dtype(data.dtype).kind not in "iuf":
            raise QhiuError(
                f"{self.name}: the data are of type {data.dtype}; intensities must be real numbers."
            )
        checked: dict[str, Any] = {"name": str(self.name), "warnings": tuple(self.warnings)}
        if self.wavenumbers is not None:
            axis, order = _ascending(self.wavenumbers, data.shape[2], self.name)
            checked["wavenumbers"] = axis
            if order is not None:
                data = _reorder(data, order)
                if self.wavelengths is not None:
                    checked["wavelengths"] = np.asarray(self.wavelengths)[order]
        if self.pixel_size is not None:
            checked["pixel_size"] = _pair(self.pixel_size, f"{self.name}: the pixel size", positive=True)
        checked["origin"] = _pair(self.origin, f"{self.name}: the origin", positive=False)
        if self.mask is not None:
            checked["mask"] = _mask(self.mask, tuple(data.shape[:2]), self.name)
        for key, value in {**checked, "data": data}.items():
            object.__setattr__(self, key, value)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(y, x, band)."""
        height, width, bands = self.data.shape
        return int(height), int(width), int(bands)

    @property
    def axis(self) -> Array:
        """The wavenumbers, or an error that says how to supply them."""
        if self.wavenumbers is not None:
            return self.wavenumbers
        if self.wavelengths is not None:
            raise QhiuError(
                f"{self.name}: the axis is in nm and the file names no laser line. "
                "Give the laser's wavelength in nm (--laser)."
            )
        raise QhiuError(
            f"{self.name}: there is no wavenumber axis. Give it as a file or as START:STOP (--wavenumbers)."
        )

    def with_laser(self, laser: float) -> "Cube":
        """Return the cube with its axis in nm converted to Raman shift, for a laser line in nm.

        Parameters
        ----------
        laser : float

        Returns
        -------
        Cube

        Raises
        ------
        QhiuError
            If the axis is not in nm, or the line is not between 100 and 3,000 nm.
        """
        if self.wavelengths is None:
            raise QhiuError(f"{self.name}: the axis is not in nm, so a laser line cannot convert it.")
        if not 100 <= laser <= 3000:
            raise QhiuError(f"{self.name}: a laser line of {laser:g} nm is not plausible. Give it in nm.")
        return replace(self, wavenumbers=1e7 / laser - 1e7 / np.asarray(self.wavelengths, float))

    def __repr__(self) -> str:
        axis = self.wavenumbers
        span = "no axis" if axis is None else f"{axis[0]:.1f} to {axis[-1]:.1f} cm-1"
        return f"Cube({self.name!r}, shape={self.shape}, {span})"


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One spectrum: `intensity` at `wavenumbers` in cm-1, which are kept ascending.

    `warnings` holds what was repaired or assumed while reading it.
    """

    intensity: Array
    wavenumbers: Array
    name: str = "spectrum"
    _: KW_ONLY
    source: Path | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        intensity = np.asarray(self.intensity, dtype=float)
        if intensity.ndim != 1 or intensity.size == 0:
            raise QhiuError(f"{self.name}: a spectrum is one row of numbers, not of shape {intensity.shape}.")
        axis, order = _ascending(self.wavenumbers, intensity.size, self.name)
        object.__setattr__(self, "wavenumbers", axis)
        object.__setattr__(self, "intensity", intensity if order is None else intensity[order])


def as_list(given: Any) -> list[Any]:
    """Return the cubes or spectra that a caller gave: none, one, or many."""
    return list(given) if isinstance(given, Iterable) else [] if given is None else [given]


def checked_axis(wavenumbers: ArrayLike, bands: int, name: str) -> Array:
    """Return a float copy of an axis, once it is known to hold one finite number a band."""
    try:
        axis = np.array(wavenumbers, dtype=float)
    except (TypeError, ValueError) as error:
        raise QhiuError(f"{name}: the wavenumbers are not numbers.") from error
    if axis.shape != (bands,):
        raise QhiuError(
            f"{name}: there are {bands} bands but the wavenumbers have shape {axis.shape}. "
            "Give one wavenumber a band, with the bands on the last axis."
        )
    if not np.isfinite(axis).all():
        raise QhiuError(
            f"{name}: some wavenumbers are NaN or infinite. Correct the axis, or drop those bands."
        )
    return axis


def _ascending(wavenumbers: ArrayLike, bands: int, name: str) -> tuple[Array, Array | None]:
    axis = checked_axis(wavenumbers, bands, name)
    steps = np.diff(axis)
    if (steps >= 0).all():
        return axis, None
    order = np.arange(bands)[::-1] if (steps <= 0).all() else np.argsort(axis, kind="stable")
    return axis[order], order


def _reorder(data: Sliceable, order: Array) -> Sliceable:
    reverses = bool((np.diff(order) == -1).all())
    is_dask = hasattr(data, "dask")
    if reverses and (is_dask or isinstance(data, np.ndarray)):
        return data[:, :, ::-1]
    return data[:, :, order] if is_dask else ReorderedBands(data, order)


def _pair(value: Any, what: str, *, positive: bool) -> tuple[float, float]:
    try:
        pair = np.broadcast_to(np.asarray(value, dtype=float), (2,))
    except (TypeError, ValueError) as error:
        raise QhiuError(f"{what} must be two numbers (y, x) in µm, not {value!r}.") from error
    if not np.isfinite(pair).all() or (positive and (pair <= 0).any()):
        raise QhiuError(f"{what} must be finite{' and positive' * positive}, not {value!r}.")
    return float(pair[0]), float(pair[1])


def _mask(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    mask = np.nan_to_num(np.asarray(value)) != 0
    if mask.shape != shape:
        hint = (
            "It looks transposed: swap its axes." if mask.shape == shape[::-1] else "Give one value a pixel."
        )
        raise QhiuError(f"{name}: the mask has shape {mask.shape} but the map {shape}. {hint}")
    return mask
