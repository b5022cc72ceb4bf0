"""WITec .wip and .wid projects. witio calibrates the axes; the spectra are memory-mapped."""

import struct
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits
from .arrays import calibrated
from .geometry import as_row, on_grid
from .notes import noted
from .source import Source
from .stored import CubeView, mapped
from .units import spectral_unit, with_axis

DESCRIPTION = "WITec project"
_TREE, _BYTES, _FLAGS, _STRING = 0, 7, 8, 9
_TAG_TYPES = {2: "<f8", 3: "<f4", 4: "<i8", 5: "<i4", 6: "<u2", _BYTES: "u1", _FLAGS: "u1"}
_DATA_TYPES = {1: "<i8", 2: "<i4", 3: "<i2", 4: "i1", 5: "<u4", 6: "<u2", 7: "u1", 9: "<f4", 10: "<f8"}


def recognises(source: Source) -> bool:
    return source.head[:8] in (b"WIT_PRCT", b"WIT_DATA", b"WIT_PR06", b"WIT_DA06")


def read(source: Source) -> list[Cube]:
    from witio.project import WitProject

    with source.path.open("rb") as file:
        file.seek(8)
        project = WitProject(source.head[:8], _tag(file, source.size, source))
    graphs = [graph for graph in project.find("TDGraph") if _is_spectral(graph)]
    limits.check_cube_count(len(graphs), source)
    return [_cube(source, graph, source.name(graph.caption if len(graphs) > 1 else "")) for graph in graphs]


def _tag(file: IO[bytes], limit: int, source: Source) -> Any:
    """witio's tree of tags, but with bounds checked, and bulk data left in the file as (offset, length)."""
    from witio.tag import WitTag

    (length,) = struct.unpack("<I", file.read(4))
    limits.check_length(file.tell() + length, limit, source)
    name = file.read(length).decode("cp1252", "replace")
    kind, start, end = struct.unpack("<IQQ", file.read(20))
    limits.check_length(end, limit, source)
    if not file.tell() <= start <= end:
        raise ValueError(f"the entry '{name[:30]}' points backwards")
    file.seek(start)
    children: list[Any] = []
    data: Any = (start, end - start)
    if kind == _TREE:
        while file.tell() < end:
            children.append(_tag(file, end, source))
    elif kind == _STRING:
        data = file.read(end - start)[4:].decode("cp1252", "replace")
    elif kind in _TAG_TYPES and name not in ("Data", "StreamData"):
        data = np.frombuffer(file.read(end - start), _TAG_TYPES[kind])
    file.seek(end)
    return WitTag(name, kind, data, children)


def _linked(graph: Any, field: str) -> Any:
    link = graph.payload.find(field)
    return None if link is None else graph.project.find_by_id(link.scalar())


def _is_spectral(graph: Any) -> bool:
    """A project's graphs also hold histograms, cross-sections and time traces."""
    links = (_linked(graph, "XTransformationID"), _linked(graph, "XInterpretationID"))
    return any(link is not None and link.class_name.startswith("TDSpectral") for link in links)


def _cube(source: Source, graph: Any, name: str) -> Cube:
    payload = graph.payload
    width, height, bands = (int(payload[key].scalar()) for key in ("SizeX", "SizeY", "SizeGraph"))
    limits.check_shape(width * height if width > 0 else 0, bands, name)
    offset, length = payload["GraphData"]["Data"].data
    dtype = np.dtype(_DATA_TYPES[payload["GraphData"]["DataType"].scalar()])
    if length != width * height * bands * dtype.itemsize:
        raise ValueError(f"'{graph.caption}' does not hold the {height} by {width} spectra that it declares")
    by_row = "DataFieldInverted" in payload and bool(payload["DataFieldInverted"].scalar())
    valid = payload["LineValid"].data != 0 if "LineValid" in payload else np.ones(height, bool)
    if len(valid) == height and not valid.all():
        index = np.arange(height * width).reshape((height, width), order="C" if by_row else "F")
        spectra = CubeView(mapped(source.path, offset, (index.size, bands), dtype), (None, 0, 1))
        cube = on_grid(as_row(spectra, name), np.where(valid[:, np.newaxis], index, -1))
    else:
        shape, axes = ((height, width, bands), (0, 1, 2)) if by_row else ((width, height, bands), (1, 0, 2))
        cube = Cube(CubeView(mapped(source.path, offset, shape, dtype), axes), name=name)
    return with_axis(_positioned(noted(cube, title=graph.caption), graph), *_axis(graph, bands))


def _positioned(cube: Cube, graph: Any) -> Cube:
    space = _linked(graph, "SpaceTransformationID")
    if space is None or space.class_name != "TDSpaceTransformation":
        return cube
    (first, right, below), _ = space.apply_space_transform(np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]))
    dy, dx = (float(f"{np.linalg.norm(corner - first):.9g}") for corner in (below, right))
    cube = replace(cube, origin=(first[1], first[0]))
    if (
        cube.shape[0] == 1
        and right[2] > first[2]
        and np.allclose(right[:2], first[:2], rtol=0, atol=1e-6 * dx)
    ):
        cube = noted(replace(cube, origin=(0.0, first[2])), scan="depth")
    return cube if cube.shape[:2] == (1, 1) else calibrated(cube, dy if cube.shape[0] > 1 else dx, dx)


def _axis(graph: Any, bands: int) -> tuple[Array | None, str | None, float | None]:
    transformation, meaning = _linked(graph, "XTransformationID"), _linked(graph, "XInterpretationID")
    if transformation is None:
        return None, None, None
    values, unit = transformation.apply_transform(np.arange(bands, dtype=float))
    line = meaning and meaning.payload.find("ExcitationWaveLength")
    return values, spectral_unit(unit), float(line.scalar()) if line else None
