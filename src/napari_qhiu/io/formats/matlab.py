"""MATLAB files of versions 4 to 7, through SciPy. Version 7.3 is HDF5."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.cube import Cube
from . import limits, witec_matlab
from .attributes import LONGEST_TEXT, Variable
from .matlab_checks import HEADER, checked_variables, checked_version_4, version_4_length
from .source import Source
from .variables import cubes_in

DESCRIPTION = "MATLAB file"


def recognises(source: Source) -> bool:
    return source.head[124:HEADER] in (b"\x00\x01IM", b"\x01\x00MI") or _is_version_4(source)


def _is_version_4(source: Source) -> bool:
    return version_4_length(source.head) is not None


def read(source: Source) -> list[Cube]:
    from scipy.io.matlab import MatReadError, loadmat

    limits.check_loaded((source.size,), 1, source)
    variables = {}
    is_old = _is_version_4(source)
    for element in checked_version_4(source) if is_old else checked_variables(source):
        try:
            with warnings.catch_warnings(action="ignore"):
                found = loadmat(io.BytesIO(element if is_old else source.head[:HEADER] + element))
        except MatReadError as error:
            raise ValueError(error) from error
        variables.update({key: _plain(value) for key, value in found.items() if not key.startswith("__")})
    return cubes_of(source, variables)


def cubes_of(source: Source, variables: Mapping[str, Any]) -> list[Cube]:
    """`variables` holds arrays and text, dicts for structs, and object arrays for cells."""
    flat = dict(pair for key, value in variables.items() for pair in _flattened(key, value))
    exports = {key: value for key, value in flat.items() if witec_matlab.is_export(value)}
    if exports:
        names = {key: source.name(key.replace("/", " ") if len(exports) > 1 else "") for key in exports}
        return [witec_matlab.to_cube(export, names[key]) for key, export in exports.items()]
    arrays = {key: Variable(value) for key, value in flat.items() if hasattr(value, "dtype")}
    arrays |= {
        key: Variable(np.array(text[:LONGEST_TEXT])) for key, text in flat.items() if isinstance(text, str)
    }
    return cubes_in(source, arrays, by_column=True)


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and not witec_matlab.is_export(value):
        for name, member in value.items():
            yield from _flattened(f"{key}/{name}", member)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for number, member in enumerate(value.ravel("F"), 1):
            yield from _flattened(f"{key}/{number}", member)
    else:
        yield key, value


def _plain(value: Any) -> Any:
    """SciPy's own simplifying would also squeeze a (1, n, band) map."""
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.kind == "U":
        return "".join(value.ravel())
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    if value.dtype.names or value.dtype == object:
        cells = np.empty(value.shape, object)
        for index in np.ndindex(value.shape):
            cells[index] = _plain(value[(*index, None)] if value.dtype.names else value[index])
        return cells
    return value
