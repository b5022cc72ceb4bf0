"""What OME and ImageJ say of a TIFF stack: its spectral axis, pixel size and scaling."""

import json
import math
import re
from typing import Any, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from ...core.arrays import Array, Sliceable
from .band_axis import MOST_DETECTORS
from .source import Source
from .stored import Rescaled
from .text.columns import labelled_axis, role
from .units import micrometres, spectral_unit

Axes: TypeAlias = dict[int, tuple[Array, str | None]]
"""The values and unit of each axis of a stack that has any, by its number."""
_STRAIGHT_LINE = 0


def ome_root(file: Any) -> Element:
    """Empty if the file is not OME. The entries for each plane are not needed, and would double the time."""
    return fromstring(re.sub(r"<Plane [^<>]*/>", "", file.ome_metadata)) if file.is_ome else Element("OME")


def ome_images(root: Element, series: int) -> list[Element]:
    """One element for each of so many series, holding the annotations that it refers to."""
    images = root.findall("{*}Image")
    if annotations := {one.get("ID"): one for one in root.iterfind("{*}StructuredAnnotations/*")}:
        for image in images:
            wanted = [reference.get("ID") for reference in image.iterfind(".//{*}AnnotationRef")]
            image.extend(annotations[key] for key in wanted if key in annotations)
    return images if len(images) == series else [Element("Image")] * series


def own_description(image: Element) -> dict[str, Any]:
    """What `write_cube` stores that OME has no place for."""
    text = image.findtext("{*}Description", "")
    return dict(json.loads(text)["napari_qhiu"]) if re.match(r'\s*\{\s*"napari_qhiu"', text) else {}


def own_axis(own: dict[str, Any]) -> tuple[Array, str] | None:
    """The axis with all its digits, which the channels' names round."""
    for key, unit in (("wavenumbers", "cm-1"), ("wavelengths", "nm")):
        if own.get(key):
            return np.array(own[key], float), unit
    return None


def spectral_axes(source: Source, file: Any, series: Any, image: Element) -> Axes:
    found: Axes = {}
    planes = [n for letter, n in zip(series.axes, series.shape, strict=True) if letter not in "YX"]
    labels = (file.imagej_metadata or {}).get("Labels")
    if isinstance(labels, list) and series.axes.endswith("YX") and len(labels) == math.prod(planes):
        found = labelled_axes(source, np.array(labels, object).reshape(planes))
    if "C" in series.axes:
        at = series.axes.index("C")
        values, unit = own_axis(own_description(image)) or _of_channels(image, series.shape[at])
        if values is not None and (unit or not source.hints.has_axis):
            found[at] = values, unit
    imagej = file.imagej_metadata or {}
    if "Z" in series.axes and spectral_unit(imagej.get("zunit", "")) == "cm-1":
        at = series.axes.index("Z")
        steps = np.arange(series.shape[at]) - float(imagej.get("zorigin", 0))
        found[at] = steps * float(imagej.get("spacing", 1)), "cm-1"
    for key, value in file.shaped_metadata[0].items() if series.kind == "shaped" else ():
        if role(key) == "axis" and isinstance(value, list):
            fitting = [at for at, length in enumerate(series.shape) if length == len(value)]
            found |= dict.fromkeys(fitting, (np.array(value, float), spectral_unit(key)))
    for modulo in image.iterfind(".//{*}Modulo/*") if "E" in series.axes else ():
        if modulo.get("Type") == "lambda":
            at = series.axes.index("E")
            steps = float(modulo.get("Step", 1)) * np.arange(series.shape[at])
            values = np.array([one.text for one in modulo] or float(modulo.get("Start", 0)) + steps, float)
            found[at] = values, spectral_unit(modulo.get("Unit", ""))
    return found


def labelled_axes(source: Source, labels: Array) -> Axes:
    """From the label of each plane of a stack. Bare numbers give way to the user's wavenumbers."""
    found: Axes = {}
    for at, length in enumerate(labels.shape):
        values, unit = labelled_axis(np.moveaxis(labels, at, 0).reshape(length, -1)[:, 0].tolist(), length)
        if values is not None and np.ptp(values) and (unit or not source.hints.has_axis):
            found[at] = values, unit
    return found


def surely_spectral(axes: Axes) -> list[int]:
    """A few channels in nm are the filters of detectors."""
    return [at for at, (values, unit) in axes.items() if unit == "cm-1" or len(values) > MOST_DETECTORS]


def _of_channels(image: Element, count: int) -> tuple[Array | None, str | None]:
    channels = image.findall("{*}Pixels/{*}Channel")
    values, unit = labelled_axis([one.get("Name", "") for one in channels], count)
    emitted = [one.get("EmissionWavelength", "") for one in channels] if unit is None else []
    if len(set(emitted) - {""}) == count:
        factor = micrometres(channels[0].get("EmissionWavelengthUnit", "nm"))
        return np.array(emitted, float) * 1e3 * (factor or 1e-3), "nm" if factor else "other"
    return values, unit


def pixel_size(file: Any, image: Element | None = None) -> tuple[float | None, float | None]:
    """From OME, or else the resolution tags. Dots per inch are a printer's setting, not a calibration."""
    if image is not None and (pixels := image.find("{*}Pixels")) is not None:
        return _ome_size(pixels, "Y"), _ome_size(pixels, "X")
    page = file.pages.first
    unit = (file.imagej_metadata or {}).get("unit") or {3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit)
    factor = micrometres(unit)
    if factor is None or "XResolution" not in page.tags or not all(page.resolution):
        return None, None
    return factor / page.resolution[1], factor / page.resolution[0]


def _ome_size(pixels: Element, letter: str) -> float | None:
    factor = micrometres(pixels.get(f"PhysicalSize{letter}Unit", "µm"))
    value = pixels.get(f"PhysicalSize{letter}")
    return None if value is None or factor is None else float(value) * factor


class Scaling(NamedTuple):
    """What turns stored numbers into intensities."""

    gain: float = 1
    offset: float = 0
    missing: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()

    def applied(self, data: Sliceable) -> Sliceable:
        """To an array of three axes."""
        return data if self[:3] == (1, 0, ()) else Rescaled(data, self.gain, self.offset, self.missing)


def scaling(file: Any, page: Any) -> Scaling:
    """ImageJ keeps signed numbers as unsigned ones with a calibration, and GDAL's tag marks missing ones."""
    imagej = file.imagej_metadata or {}
    missing = (float(page.tags["GDAL_NODATA"].value),) if "GDAL_NODATA" in page.tags else ()
    if "cf" not in imagej or page.dtype.kind == "f":
        return Scaling(missing=missing)
    if imagej["cf"] != _STRAIGHT_LINE:
        note = "its ImageJ calibration is not applied. Convert it to 32-bit in ImageJ to use it."
        return Scaling(missing=missing, notes=(note,))
    return Scaling(float(imagej.get("c1", 1)), float(imagej.get("c0", 0)), missing)
