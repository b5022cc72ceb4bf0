"""What one row of a journal figure shows: a component, the overlay, classes or a measurement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib import colormaps

from ...core.annotations import Labelling, Measurement
from ...core.arrays import Array
from ...core.errors import QhiuError
from ...core.findings.measures import described
from ...core.result import Result
from ..colors import MEASUREMENT_COLORMAP, component_colors, component_scale, measurement_scale, overlay, rgb
from .maps import Limits, colormap

_LEVELS = np.linspace(0, 1, 256)


@dataclass(frozen=True, eq=False)
class Key:
    """A colour bar. Without limits, a patch of one colour."""

    name: str
    shades: Array
    """(level, RGB)."""
    limits: Limits | None = None
    images: Sequence[Array] = ()
    """The values that it stands for, one image a sample."""
    color: str = "#22262b"
    spectrum: Array | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    paint: Callable[[int], Array]
    """Gives a sample's (y, x, RGB) from 0 to 1, NaN where there is nothing to show."""
    keys: list[Key] = field(default_factory=list)


def component_panel(result: Result, component: int, name: str | None) -> Panel:
    if name is not None and name not in colormaps:
        raise QhiuError(
            f"A figure cannot be drawn in the colour map {name!r}. Choose another, such as viridis."
        )
    color, images = component_colors(result)[component], [maps[..., component] for maps in result.maps]
    shades = colormap(name or color)(_LEVELS)[:, :3]
    key = Key(
        "Concentration", shades, component_scale(result, component), images, color, result.spectra[component]
    )
    return _on_one_scale(result.names[component], key)


def measurement_panel(measurement: Measurement) -> Panel:
    shades = colormap(MEASUREMENT_COLORMAP)(_LEVELS)[:, :3]
    key = Key(measurement.unit or "Ratio", shades, measurement_scale(measurement), measurement.maps)
    return _on_one_scale(measurement.name, key)


def overlay_panel(result: Result, components: Sequence[int]) -> Panel:
    colors, scales = component_colors(result), {k: component_scale(result, k) for k in components}

    def paint(sample: int) -> Array:
        picture = overlay(result.maps[sample], scales, colors) / 255
        return np.where(picture[..., 3:] > 0, picture[..., :3], np.nan)

    def key(k: int) -> Key:
        shades = overlay(_LEVELS[None, :, None], {0: (0, 1)}, [colors[k]])[0, :, :3] / 255
        images = [maps[..., k] for maps in result.maps]
        return Key(result.names[k], shades, scales[k], images, colors[k], result.spectra[k])

    return Panel("Overlay", paint, [key(k) for k in components])


def class_panel(result: Result, labelling: Labelling) -> Panel:
    classes, none = described(result, labelling), np.full(3, np.nan)
    inks = np.array([none, *map(rgb, classes.colors), none])
    keys = [
        Key(name, rgb(color)[None], color=color, spectrum=spectrum)
        for name, color, spectrum in zip(classes.names, classes.colors, classes.spectra, strict=True)
    ]
    return Panel("Classes", lambda sample: inks.take(classes.labels[sample], axis=0, mode="clip"), keys)


def _on_one_scale(title: str, key: Key) -> Panel:
    def paint(sample: int) -> Array:
        assert key.limits is not None
        image = key.images[sample]
        levels = np.interp(np.nan_to_num(image), key.limits, (0, len(_LEVELS) - 1)).round().astype(int)
        return np.where(np.isfinite(image)[..., None], key.shades[levels], np.nan)

    return Panel(title, paint, [key])
