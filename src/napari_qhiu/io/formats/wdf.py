"""Renishaw WiRE .wdf files, through Renishaw's own library. The spectra are memory-mapped."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from . import limits
from .geometry import as_row, on_grid, placed
from .notes import noted
from .source import Source
from .stored import CubeView, mapped
from .units import with_axis
from .wdf_photo import with_photo

DESCRIPTION = "Renishaw WiRE file"
_BLOCK_HEADER = struct.Struct("<4sIQ")
_MOST_BLOCKS = 100_000
_USED = {b"DATA", b"XLST", b"ORGN", b"WMAP"}
_AXIS_UNITS = {
    "RamanShift": "cm-1",
    "Wavenumber": "cm-1",  # absolute, and converted like any other axis that large
    "Nanometre": "nm",
    "Micron": "um",
    "ElectronVolt": "eV",
    "Pixels": "band",
}
_MICROMETRES = {"Nanometre": 1e-3, "Millimetres": 1e3, "Metres": 1e6}


def recognises(source: Source) -> bool:
    return source.head.startswith(b"WDF1")


def read(source: Source) -> list[Cube]:
    from wdf import Wdf, WdfFlags

    blocks, is_whole = _blocks(source)
    with Wdf(str(source.path)) as file:
        header = file.hdr
        count, bands = header.ncollected, header.npoints
        limits.check_shape(count, bands, source)
        limits.check_shape(header.nspectra, bands, source)
        if header.flags & (WdfFlags.Multitrack | WdfFlags.XYXY) or header.xlistcount != bands:
            raise source.error(
                "it holds detector images, or spectra with an axis each. Export it from WiRE as text."
            )
        offset, length = blocks[b"DATA"]
        limits.check_length(4 * count * bands, length, source)
        spectra = CubeView(mapped(source.path, offset, (count, bands), "<f4"), (None, 0, 1))
        row = noted(as_row(spectra, source.name(), shape_known=True), title=header.title)
        if not is_whole:
            row = noted(row, "the file is cut short after its spectra, axis and positions, which are whole.")
        coordinates: list[Array | None] = [None] * 3
        if b"ORGN" in blocks:
            coordinates = _coordinates(file, blocks[b"ORGN"][1], source)
        cubes = _arranged(row, coordinates, file.map_area if b"WMAP" in blocks else None, header.nspectra)
        axis = file.xlist()
    if b"WHTL" in blocks:
        cubes = [with_photo(cube, source, blocks[b"WHTL"], coordinates[0], coordinates[1]) for cube in cubes]
    laser = 1e7 / header.laser_wavenumber if header.laser_wavenumber else None
    return [with_axis(cube, axis, _AXIS_UNITS.get(axis.units.name), laser) for cube in cubes]


def _blocks(source: Source) -> tuple[dict[bytes, tuple[int, int]], bool]:
    """Where each block's content starts and its length, and whether the file is whole.

    The library never returns from a length of zero.
    """
    blocks: dict[bytes, tuple[int, int]] = {}
    position = 0
    with source.path.open("rb") as file:
        for _ in range(_MOST_BLOCKS):
            if position == source.size:
                break
            limits.check_length(position + _BLOCK_HEADER.size, source.size, source)
            file.seek(position)
            kind, _, length = _BLOCK_HEADER.unpack(file.read(_BLOCK_HEADER.size))
            if length < _BLOCK_HEADER.size:
                raise ValueError(f"the block at byte {position} has no length")
            if position + length > source.size and kind not in _USED and _USED - {b"WMAP"} <= blocks.keys():
                return blocks, False
            limits.check_length(position + length, source.size, source)
            blocks.setdefault(kind, (position + _BLOCK_HEADER.size, length - _BLOCK_HEADER.size))
            position += length
    if position != source.size or not {b"DATA", b"XLST"} <= blocks.keys():
        raise ValueError("its spectra or its axis are missing")
    return blocks, True


def _coordinates(file: Any, length: int, source: Source) -> list[Array | None]:
    """y, x and z in µm of the spectra that were collected."""
    from wdf import WdfBlockId

    file.find_section(WdfBlockId.ORIGIN)
    (lists,) = struct.unpack("<I", file.fd.read(4))
    limits.check_length(4 + lists * (24 + 8 * file.hdr.nspectra), length, source)
    origins = {kind.name: origin for kind, origin in file.origins.items()}
    found = [origins.get(f"Spatial_{letter}") for letter in "YXZ"]
    return [
        None
        if each is None
        else np.array(each[: file.hdr.ncollected]) * _MICROMETRES.get(each.dataunit.name, 1)
        for each in found
    ]


def _arranged(row: Cube, coordinates: list[Array | None], area: Any, planned: int) -> list[Cube]:
    y, x, z = coordinates
    if area is not None and area.count.x * area.count.y == planned and min(area.count.x, area.count.y) > 1:
        cube = _on_planned_grid(
            row, *(_planned_positions(area, row.shape[1]) if y is None or x is None else (y, x)), area
        )
        if cube is not None:
            return [cube]
    if row.shape[1] < planned:
        row = noted(row, f"the scan was interrupted after {row.shape[1]} of {planned} spectra.")
    return placed(row, y, x, z)


def _planned_positions(area: Any, count: int) -> tuple[Array, Array]:
    """For a map without a list of positions."""
    by_column, snakes = bool(area.flags & 2), bool(area.flags & 4)
    length = area.count.y if by_column else area.count.x
    slow, fast = np.divmod(np.arange(count), length)
    if snakes:
        fast = np.where(slow % 2, length - 1 - fast, fast)
    rows, columns = (fast, slow) if by_column else (slow, fast)
    return area.start.y + rows * area.step.y, area.start.x + columns * area.step.x


def _on_planned_grid(row: Cube, y: Array, x: Array, area: Any) -> Cube | None:
    """The grid that was set up, which an interrupted scan does not fill. None if the positions are off it."""
    shape = np.array([area.count.y, area.count.x])
    step = np.array([area.step.y, area.step.x])
    origin = np.array([area.start.y, area.start.x]) + np.minimum(step, 0) * (shape - 1)
    nodes = (np.column_stack([y, x]) - origin) / np.abs(step)
    nearest = np.rint(nodes)
    if not ((np.abs(nodes - nearest) < 0.25) & (nearest >= 0) & (nearest < shape)).all():
        return None
    index = np.full(shape, -1)
    index[tuple(nearest.astype(int).T)] = np.arange(len(nodes))
    if (index >= 0).sum() < len(nodes):
        return None
    # The file keeps these as float32, whose shortest spelling is what the user typed.
    dy, dx = (float(str(np.float32(abs(each)))) for each in step)
    cube = noted(on_grid(row, index), by_position=True)
    return replace(cube, pixel_size=(dy, dx), origin=(origin[0], origin[1]))
