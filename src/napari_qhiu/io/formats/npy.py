"""NumPy's .npy and .npz. Nothing is unpickled, and what is not compressed is memory-mapped."""

import math
import struct
import tokenize
import zipfile
from typing import IO, Any, Literal

import numpy as np

from ...core.arrays import Sliceable
from ...core.cube import Cube
from . import limits
from .attributes import LONGEST_TEXT, Variable
from .notes import noted
from .source import Source
from .stored import mapped
from .variables import cubes_in

DESCRIPTION = "NumPy file"
MAGIC = b"\x93NUMPY"


def recognises(source: Source) -> bool:
    return source.head.startswith(MAGIC) or any(name.endswith(".npy") for name in source.members)


def read(source: Source) -> list[Cube]:
    if source.head.startswith(MAGIC):
        with source.path.open("rb") as file:
            shape, order, dtype = _header(file)
            offset = file.tell()
        if dtype.kind not in "iuf":
            kind = "pickled Python objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
            raise source.error(f"it holds {kind}. Save a plain array of real numbers.")
        return cubes_in(source, {"data": Variable(mapped(source.path, offset, shape, dtype, order))})
    variables, pickled = {}, []
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        packed = [member for member in members if member.compress_type != zipfile.ZIP_STORED]
        limits.check_unpacking(source.size, sum(member.file_size for member in packed), source)
        for member in members:
            with archive.open(member) as file:
                shape, order, dtype = _header(file)
                name = member.filename.removesuffix(".npy")
                if dtype.hasobject:
                    pickled.append(name)
                elif dtype.kind in "iuf" or (
                    dtype.kind in "US" and not shape and 0 < dtype.itemsize <= LONGEST_TEXT
                ):
                    variables[name] = Variable(_member(source, member, file, shape, order, dtype))
    message = f"it holds pickled Python objects, which are never loaded: {', '.join(pickled)}."
    if pickled and not any(len(each.lengths) > 1 for each in variables.values()):
        raise source.error(f"{message} Save plain arrays of numbers.")
    return [noted(cube, *[message] * bool(pickled)) for cube in cubes_in(source, variables)]


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], Literal["C", "F"], np.dtype[Any]]:
    formats = np.lib.format
    reader = (
        formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    )
    try:
        shape, by_column, dtype = reader(file)
    except tokenize.TokenError as error:
        raise ValueError("its header is not valid") from error
    if min(shape, default=0) < 0:
        raise ValueError(f"its shape is {shape}")
    return shape, "F" if by_column else "C", dtype


def _member(
    source: Source,
    member: zipfile.ZipInfo,
    file: IO[bytes],
    shape: tuple[int, ...],
    order: Literal["C", "F"],
    dtype: np.dtype[Any],
) -> Sliceable:
    start, size = file.tell(), math.prod(shape) * dtype.itemsize
    limits.check_length(start + size, member.file_size, source)
    if member.compress_type != zipfile.ZIP_STORED or len(shape) < 2:
        return np.frombuffer(file.read(size), dtype).reshape(shape, order=order)
    # A member's bytes follow its local header: 30 bytes, which end with the lengths of two more fields.
    with source.path.open("rb") as raw:
        raw.seek(member.header_offset + 26)
        offset = member.header_offset + 30 + sum(struct.unpack("<HH", raw.read(4)))
    return mapped(source.path, offset + start, shape, dtype, order)
