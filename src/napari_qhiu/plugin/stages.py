"""Denoised, corrected and band layers, each over its sample and in place of the last of its kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from ..core import Cube
from ..core.arrays import Array
from .layers.cubes import band_shown, contrast_limits, show_band, stage_layer
from .layers.geometry import placement
from .layers.pictures import COLORBAR
from .layers.tags import KEY, PICTURE_ROLES, Role, Tag, tagged
from .session import Session

# What a new stage makes out of date.
_SUPERSEDED: dict[Role, tuple[Role, ...]] = {
    "denoised": ("denoised", "corrected", "background", "mask"),
    "corrected": ("corrected", "background", "mask"),
}


def show_stage(
    session: Session,
    role: Role,
    stage: Any,
    sources: Sequence[Image],
    *,
    backgrounds: bool = False,
    masks: bool = False,
) -> None:
    """Show a `Denoised` or a `Corrected`, and hide what lies under it."""
    viewer = session.viewer
    places = [tag.place for _, tag in tagged(sources)]
    with session.view.batch():
        remove(session, *_SUPERSEDED[role], "band")
        for layer, _ in tagged(viewer.layers, *PICTURE_ROLES):
            if layer.visible:
                layer.visible = False
        shown: list[Image] = []
        for index, (source, place) in enumerate(zip(sources, places, strict=True)):
            cube: Cube = stage.cubes[index]
            if backgrounds:
                tag = Tag("background", place)
                session.view.add_layer(stage_layer(stage.backgrounds[index], tag, source, visible=False))
            shown.append(stage_layer(cube, Tag(role, place, stage=stage, index=index), source))
            session.view.add_layer(shown[-1])
            if masks:
                used, tag = stage.masks[index].astype(np.uint8), Tag("mask", place)
                layer = Labels(
                    used, name=f"{cube.name} mask", opacity=0.3, metadata={KEY: tag}, **placement(source)
                )
                viewer.add_layer(layer)
    if band_shown(shown[0], viewer) is None:
        show_band(shown[0], viewer, shown[0].data.shape[0] // 2)
    session.view.step_aside()
    session.tidy()


def show_band_images(session: Session, images: Sequence[Array], under: Sequence[Layer], caption: str) -> None:
    """Show an image over each of some layers, all on one scale."""
    limits = contrast_limits(np.concatenate([image.ravel() for image in images]))
    old = {tag.place: layer for layer, tag in tagged(session.viewer.layers, "band")}
    with session.view.batch():
        for position, (image, (source, tag)) in enumerate(zip(images, tagged(under), strict=True)):
            layer = old.pop(tag.place, None)
            if layer is None:
                layer = Image(
                    image, name=f"{tag.place.name} preview", colormap="viridis", **placement(source)
                )
                layer.metadata[KEY] = Tag("band", tag.place)
                session.view.add_layer(layer)
            layer.metadata["caption"] = caption
            layer.data = image
            if not layer.visible:
                layer.visible = True
            layer.contrast_limits_range = layer.contrast_limits = limits
            layer.colorbar.update({"size": COLORBAR, "visible": position == 0})
        for layer in old.values():
            session.viewer.layers.remove(layer)
    session.tidy()


def remove(session: Session, *roles: Role) -> None:
    if doomed := tagged(session.viewer.layers, *roles):
        with session.view.batch():
            for layer, _ in doomed:
                session.viewer.layers.remove(layer)
