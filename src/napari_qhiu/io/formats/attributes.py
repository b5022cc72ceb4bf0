"""A named array, and what its attributes and the text beside it say of its axes, unit and scaling."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, Sliceable
from . import limits
from .stored import Rescaled
from .units import may_be_absolute, spectral_unit

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_UNIT_OF_AXIS = ("axis_unit", "spectral_unit", "unit")
LONGEST_TEXT = 400


@dataclass(frozen=True)
class Variable:
    """An array, its attributes, and the names of its axes if the file gives them."""

    data: Sliceable
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()

    @property
    def lengths(self) -> list[int]:
        """Of the axes longer than one: MATLAB has no vectors, only thin matrices."""
        return [length for length in self.data.shape if length != 1]

    def values(self) -> Array:
        limits.check_loaded(self.data.shape, 8, "an axis")
        return np.asarray(self.unpacked(np.asarray(self.data[...], float).reshape(1, 1, -1))[0, 0])

    def unpacked(self, data: Sliceable) -> Sliceable:
        """Three axes of the data, with netCDF's attributes for scaling and missing values applied."""
        told = {key: np.ravel(value) for key, value in self.attributes.items() if key in _PACKING}
        told = {key: value for key, value in told.items() if value.dtype.kind in "iuf" and value.size}
        missing = [one for key in _PACKING[2:] for one in told.get(key, ()) if not np.isnan(one)]
        gain, offset = told.get("scale_factor", [1])[0], told.get("add_offset", [0])[0]
        return Rescaled(data, gain, offset, missing) if missing or gain != 1 or offset else data

    def unit(self) -> str:
        return as_text(self.attributes.get("units", self.attributes.get("unit", "")))


def with_attributes(path: str, attributes: Mapping[str, Any]) -> dict[str, Variable]:
    """Attributes that are numbers or short texts, as variables beside the array or in the group at `path`."""
    found = {}
    for key, value in attributes.items():
        if isinstance(value, str | bytes):
            found[f"{path}/{key}".lstrip("/")] = Variable(np.array(as_text(value)[:LONGEST_TEXT]))
        is_flat = not isinstance(value, list) or all(isinstance(each, int | float) for each in value)
        if is_flat and (array := np.asarray(value)).dtype.kind in "iuf" and array.ndim <= 1:
            found[f"{path}/{key}".lstrip("/")] = Variable(array)
    return found


def as_text(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def dimension_names(
    attributes: Mapping[str, Any], ndim: int, labels: Sequence[object] | None
) -> tuple[str, ...]:
    """The names of an array's axes, from the format's own `labels` or the attributes that writers use."""
    for names in (labels, *map(attributes.get, ("_ARRAY_DIMENSIONS", "dims", "axes"))):
        if isinstance(names, str | bytes):
            text = as_text(names)
            names = list(text) if len(text) == ndim else re.split(r"[,:\s]+", text.strip())
        if np.ndim(names) == 1 and len(names) == ndim and any(names):  # type: ignore[arg-type]
            return tuple(as_text(name or "") for name in names)  # type: ignore[union-attr]
    return ()


def with_units(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Give each vector the unit that a text beside it names, such as `axis_unit` beside `axis`."""
    texts = {
        key.lower().removesuffix("s"): as_text(each.data.item())
        for key, each in variables.items()
        if each.data.dtype.kind in "US" and not each.lengths
    }
    found = dict(variables)
    for key, each in variables.items():
        if not texts or each.data.dtype.kind not in "iuf" or len(each.lengths) > 1 or each.unit():
            continue
        unit = texts.get(f"{key.lower()}_unit") or texts.get(f"{key.lower()}unit")
        group = key[: key.rfind("/") + 1].lower()
        # A unit that names no array may be that of the positions, so the values must bear it out.
        for shared in filter(None, (texts.get(group + name) for name in _UNIT_OF_AXIS)):
            is_axis = each.lengths and 2 < each.lengths[0] <= limits.MAX_BANDS
            if is_axis and spectral_unit(shared) in ("nm", "eV") and may_be_absolute(each.values()):
                unit = unit or shared
        if unit:
            found[key] = replace(each, attributes={**each.attributes, "units": unit})
    return found
