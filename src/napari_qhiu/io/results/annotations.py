"""A result's annotations as files: images in annotations/, and the rest as an entry of the summary."""

from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...core import QhiuError, Result
from ...core.annotations import Annotations, DrawnShape, Labelling, Measurement, NamedRegion, Photo
from ...core.arrays import Array
from .layout import ANNOTATIONS, file_stems


def write_annotations(result: Result, folder: Path) -> dict[str, Any]:
    """Write the images, and return the summary's entry."""
    import tifffile

    own, numbers = result.annotations, count(1)

    def file_for(name: str) -> str:
        (folder / ANNOTATIONS).mkdir(exist_ok=True)
        return f"{ANNOTATIONS}/{next(numbers)} {file_stems([name])[0]}.tif"

    def pages(name: str, images: list[Any], dtype: type) -> str:
        """One file holds a page for each sample that has an image."""
        if len(images) != len(result.maps) or any(
            one is not None and np.shape(one) != maps.shape[:2]
            for one, maps in zip(images, result.maps, strict=True)
        ):
            raise QhiuError(f"{name} cannot be saved: it needs one image a sample, each of its map's shape.")
        with tifffile.TiffWriter(folder / (file := file_for(name))) as tiff:
            for image, maps in zip(images, result.maps, strict=True):
                page: Array = np.asarray(np.zeros(maps.shape[:2]) if image is None else image, dtype)
                tiff.write(page, photometric="minisblack", compression="zlib", metadata=None)
        return file

    def photo(one: Photo) -> dict[str, Any]:
        colour = "rgb" if one.image.ndim == 3 else "minisblack"
        tifffile.imwrite(
            folder / (file := file_for(one.name)), one.image, photometric=colour, compression="zlib"
        )
        return {"name": one.name, "sample": one.sample, "placement": one.placement, "file": file}

    return {
        "regions": [
            {
                "name": one.name,
                "color": one.color,
                "drawn_on": [mask is not None for mask in one.masks],
                "outlines": [vars(outline) for outline in one.outlines],
                "file": pages(one.name, one.masks, np.uint8),
            }
            for one in own.regions
        ],
        "classes": own.classes
        and {
            "names": own.classes.names,
            "colors": own.classes.colors,
            "file": pages("classes", own.classes.labels, np.uint8),
        },
        "measurements": [
            {
                "name": m.name,
                "unit": m.unit,
                "description": m.description,
                "scale": m.scale,
                "of_components": m.of_components,
                "file": pages(m.name, m.maps, np.float32),
            }
            for m in own.measurements
        ],
        "photos": [photo(one) for one in own.photos],
        "scales": [own.scales.get(component) for component in range(len(result.names))],
        "view": dict(own.view),
    }


def read_annotations(entry: dict[str, Any] | None, intact: Callable[[str], Path]) -> Annotations:
    """`intact` gives the path of a file that is as it was saved."""
    if entry is None:
        return Annotations()
    import tifffile

    def pages(part: dict[str, Any]) -> list[Array]:
        with tifffile.TiffFile(intact(part["file"])) as tiff:
            return [page.asarray() for page in tiff.pages]

    def region(part: dict[str, Any]) -> NamedRegion:
        masks = [
            mask > 0 if drawn else None for mask, drawn in zip(pages(part), part["drawn_on"], strict=True)
        ]
        outlines = (
            DrawnShape(int(o["sample"]), str(o["kind"]), np.array(o["points"], float))
            for o in part["outlines"]
        )
        return NamedRegion(str(part["name"]), masks, part["color"], tuple(outlines))

    def ends(scale: Any) -> tuple[float, float] | None:
        return (float(scale[0]), float(scale[1])) if scale else None

    classes = entry["classes"]
    return Annotations(
        tuple(map(region, entry["regions"])),
        classes and Labelling(pages(classes), list(classes["names"]), list(classes["colors"])),
        tuple(
            Measurement(
                str(m["name"]),
                pages(m),
                str(m["unit"]),
                str(m["description"]),
                ends(m.get("scale")),
                bool(m.get("of_components")),
            )
            for m in entry["measurements"]
        ),
        tuple(
            Photo(
                str(p["name"]), int(p["sample"]), pages(p)[0], np.array(p["placement"], float).reshape(3, 3)
            )
            for p in entry["photos"]
        ),
        {component: scale for component, scale in enumerate(map(ends, entry["scales"])) if scale},
        dict(entry["view"]),
    )
