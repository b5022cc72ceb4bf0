"""Zarr (versions 2 and 3, as a folder or a zip file) and OME-Zarr."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.cube import Cube
from . import hyperspy
from .arrays import calibrated, split_planes, with_coordinates
from .attributes import Variable, dimension_names, with_attributes
from .band_axis import choose_bands, image_axes
from .source import Source
from .stored import FileArray
from .text.columns import labelled_axis, role
from .tiff_metadata import Axes, surely_spectral
from .units import micrometres, spectral_unit, with_axis
from .variables import cubes_in

DESCRIPTION = "Zarr store"
_MARKERS = ("zarr.json", ".zgroup", ".zarray")


def recognises(source: Source) -> bool:
    if source.path.is_dir():
        return any((source.path / marker).is_file() for marker in _MARKERS)
    return source.path.name in _MARKERS or any(marker in source.members for marker in _MARKERS)


def read(source: Source) -> list[Cube]:
    import zarr

    if source.path.name in _MARKERS:
        source = replace(source, path=source.path.parent)
    root = _open(source.path, "")
    if isinstance(root, zarr.Group) and hyperspy.is_in(root):
        found = hyperspy.cubes_of(source, root, partial(_stored, source))
        return [replace(cube, source=source.path) for cube in found]
    with warnings.catch_warnings(action="ignore"):
        nodes = {"": root, **dict(sorted(root.members(max_depth=8)) if isinstance(root, zarr.Group) else [])}
    attributes = {key: dict(node.attrs) for key, node in nodes.items()}
    images = {
        key: each.get("ome", each) for key, each in attributes.items() if "labels" not in key.split("/")
    }
    images = {key: each for key, each in images.items() if "multiscales" in each}
    cubes = []
    for key, image in images.items():
        name = source.name(key.replace("/", " ") if len(images) > 1 else "")
        cubes += _ome_cubes(source, nodes[key], {**attributes[key], **image}, name)
    if not images:
        variables: dict[str, Variable] = {}
        for key, node in nodes.items():
            variables.update(with_attributes(key, attributes[key]))
            if isinstance(node, zarr.Array) and node.dtype.kind in "iuf":
                names = dimension_names(
                    attributes[key], node.ndim, getattr(node.metadata, "dimension_names", None)
                )
                variables[key or "data"] = Variable(_stored(source, node), attributes[key], names)
        cubes = cubes_in(source, variables)
    return [replace(cube, source=source.path) for cube in cubes]


def _open(path: Path, key: str) -> Any:
    import zarr
    from zarr.storage import LocalStore, ZipStore

    store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
    return zarr.open(store, path=key, mode="r")


def _stored(source: Source, array: Any) -> FileArray:
    # Zarr 2 can name any numcodecs codec, and one of them is pickle.
    codecs = (*array.filters, *array.compressors)
    if any(getattr(codec, "codec_id", None) == "pickle" for codec in codecs):
        raise source.error("it holds pickled data, which are never loaded. Save a plain array of numbers.")
    return FileArray(source.path, _open, (array.path,), array.shape, array.dtype, array.chunks)


def _ome_cubes(source: Source, group: Any, image: Mapping[str, Any], name: str) -> list[Cube]:
    """The first level of a pyramid has the full resolution."""
    pyramid = image["multiscales"][0]
    level = pyramid["datasets"][0]
    data = _stored(source, group[level["path"]])
    axes = [each if isinstance(each, dict) else {"name": each} for each in pyramid.get("axes", "tczyx")]
    names = [each["name"].lower() for each in axes]
    if not {"y", "x"} <= set(names) or len(names) != len(data.shape):
        raise ValueError("its axes do not fit an image")
    if all(length == 1 for length, axis in zip(data.shape, names, strict=True) if axis not in ("y", "x")):
        raise source.error("this is a single image, not a stack of bands. Is it the right file?")
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for step in (*level.get("coordinateTransformations", ()), *pyramid.get("coordinateTransformations", ())):
        scale = scale * step.get("scale", 1)
        shift = shift * step.get("scale", 1) + step.get("translation", 0)
    found: Axes = {}
    labels = [channel.get("label", "") for channel in image.get("omero", {}).get("channels", ())]
    for i, length in enumerate(data.shape):
        if names[i] in ("y", "x") or length == 1:
            continue
        values, unit = labelled_axis(labels, length) if names[i] not in ("t", "z") else (None, None)
        own_unit = spectral_unit(axes[i].get("unit", ""))
        if own_unit and (names[i] != "z" or own_unit == "cm-1"):
            values, unit = shift[i] + scale[i] * np.arange(length), own_unit
        if values is not None:
            found[i] = values, unit
    stated = [
        (np.asarray(image[key] if key in image else _stored(source, group[key])[...]), spectral_unit(key))
        for key in (*group.array_keys(), *image)
        if role(key) == "axis"
    ][-1:]
    free = [i for i, axis in enumerate(names) if axis not in ("y", "x")]
    declared = [i for values, _ in stated for i in free if data.shape[i] == values.size]
    bands = choose_bands(source, data, names, declared or surely_spectral(found))
    y, x = image_axes(data.shape, names, bands.index)
    cubes = split_planes(data, (y, x, bands.index), name, "".join(each[0] for each in names))
    dy, dx = (micrometres(axes[i].get("unit")) for i in (y, x))
    if dy and dx:
        places = [
            (shift[i] + scale[i] * np.arange(data.shape[i])) * factor for i, factor in ((y, dy), (x, dx))
        ]
        cubes = [calibrated(with_coordinates(cube, *places), scale[y] * dy, scale[x] * dx) for cube in cubes]
    axis, unit = stated[0] if stated else found.get(bands.index, (None, None))
    return [with_axis(bands.recorded(cube), axis, unit) for cube in cubes]
