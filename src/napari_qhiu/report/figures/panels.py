"""What one row of a journal figure shows: a component, the overlay, classes, a measurement or the photos."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.annotations import Labelling, Measurement, Photo
from ...core.arrays import Array
from ...core.findings.measures import described
from ...core.result import Result
from ..colors import component_colors, component_scale, overlay, rgb
from .canvas import INK
from .looks import LEVELS, ColorScale, component_look, greyed, layer_look, measurement_look


@dataclass(frozen=True, eq=False)
class Key:
    """A colour bar. Without a scale, a patch of one colour."""

    name: str
    scale: ColorScale | None = None
    images: Sequence[Array] = ()
    """The values that it stands for, one image a sample."""
    color: str = INK
    spectrum: Array | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    paint: Callable[[int, Array | None], Array]
    """Given a sample and its bare pixels: (y, x, RGB) from 0 to 1, NaN where there is nothing to show."""
    keys: list[Key] = field(default_factory=list)
    opacity: float = 1.0
    """Over a photo."""

    @property
    def has_values(self) -> bool:
        return any(key.scale for key in self.keys)

    @property
    def listed(self) -> list[Key]:
        """The keys that go beneath the maps. A single colour bar stands beside them."""
        return [] if len(self.keys) == 1 and self.has_values else self.keys


def component_panel(result: Result, component: int, colormap: str | None) -> Panel:
    scale, images = component_look(result, component, colormap), [one[..., component] for one in result.maps]
    key = Key("Concentration", scale, images, component_colors(result)[component], result.spectra[component])
    opacity = layer_look(result, "map")["opacity"]
    return Panel(result.names[component], lambda at, bare: scale.paint(images[at], bare), [key], opacity)


def measurement_panel(result: Result, measurement: Measurement) -> Panel:
    scale, images = measurement_look(result, measurement), measurement.maps
    key, opacity = Key(measurement.unit or "Ratio", scale, images), layer_look(result, measurement)["opacity"]
    return Panel(measurement.name, lambda at, bare: scale.paint(images[at], bare), [key], opacity)


def overlay_panel(result: Result, components: Sequence[int]) -> Panel:
    colors, scales = component_colors(result), {k: component_scale(result, k) for k in components}
    look = layer_look(result, "overlay")

    def painted(maps: Array, scales: Mapping[int, tuple[float, float]], colors: Sequence[str]) -> Array:
        """napari applies a colour picture's gamma to each of red, green and blue."""
        picture = overlay(maps, scales, colors) / 255
        return np.where(picture[..., 3:] > 0, picture[..., :3] ** look["gamma"], np.nan)

    def paint(sample: int, bare: Array | None) -> Array:
        picture = painted(result.maps[sample], scales, colors)
        return greyed(picture, picture.max(axis=2), bare)

    def key(k: int) -> Key:
        scale = ColorScale(painted(LEVELS[None, :, None], {0: (0, 1)}, [colors[k]])[0], scales[k])
        return Key(result.names[k], scale, [one[..., k] for one in result.maps], colors[k], result.spectra[k])

    return Panel("Overlay", paint, [key(k) for k in components], look["opacity"])


def class_panel(result: Result, labelling: Labelling) -> Panel:
    classes, none = described(result, labelling), np.full(3, np.nan)
    inks = np.array([none, *map(rgb, classes.colors), none])
    keys = [
        Key(name, color=color, spectrum=spectrum)
        for name, color, spectrum in zip(classes.names, classes.colors, classes.spectra, strict=True)
    ]
    return Panel("Classes", lambda sample, _: inks.take(classes.labels[sample], axis=0, mode="clip"), keys)


def photo_panel(result: Result, photos: Mapping[int, Photo]) -> Panel:
    """Nothing is painted, so that only what lies beneath shows."""
    names = {one.name for one in photos.values()}
    title = names.pop() if len(names) == 1 else "Image"
    return Panel(title, lambda sample, _: np.full((*result.maps[sample].shape[:2], 3), np.nan))
