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
from .arrays import calibrated, split_planes
from .source import Source
from .stored import FileArray
from .text.columns import labelled_axis, role
from .units import micrometres, spectral_unit, with_axis
from .variables import Variable, cubes_in, dimension_names, with_attributes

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
    y, x = names.index("y"), names.index("x")
    others = [i for i in range(len(axes)) if i not in (y, x) and data.shape[i] > 1]
    if not others:
        raise source.error("this is a single image, not a stack of bands. Is it the right file?")
    band = max(others, key=lambda i: (names[i] not in ("t", "z"), data.shape[i]))
    scale, shift = np.ones(len(axes)), np.zeros(len(axes))
    for step in (*level.get("coordinateTransformations", ()), *pyramid.get("coordinateTransformations", ())):
        scale = scale * step.get("scale", 1)
        shift = shift * step.get("scale", 1) + step.get("translation", 0)
    cubes = split_planes(data, (y, x, band), name, "".join(each[0] for each in names))
    dy, dx = (micrometres(axes[i].get("unit")) for i in (y, x))
    if dy and dx:
        origin = shift[y] * dy, shift[x] * dx
        cubes = [replace(calibrated(cube, scale[y] * dy, scale[x] * dx), origin=origin) for cube in cubes]
    labels = [channel.get("label", "") for channel in image.get("omero", {}).get("channels", ())]
    axis, unit = labelled_axis(labels, data.shape[band])
    if own_unit := spectral_unit(axes[band].get("unit", "")) if names[band] != "z" else None:
        axis, unit = shift[band] + scale[band] * np.arange(data.shape[band]), own_unit
    for key in (*group.array_keys(), *image):
        if role(key) == "axis":
            axis, unit = image[key] if key in image else _stored(source, group[key])[...], spectral_unit(key)
    return [with_axis(cube, axis, unit) for cube in cubes]
