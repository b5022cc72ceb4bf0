"""Denoised, corrected and band layers, each over its sample and in place of the last of its kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ..core.arrays import Array
from .layers.cubes import add_cubes, band_shown, contrast_limits, show_band, stage_layer_data
from .layers.mosaic import Mosaic
from .layers.pictures import COLORBAR
from .layers.tags import PICTURE_ROLES, Role, Tag, tagged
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
        kinds: dict[Role, Any] = {"background": stage.backgrounds} if backgrounds else {}
        for kind, cubes in (kinds | {role: stage.cubes}).items():
            layers = [
                stage_layer_data(
                    cube, Tag(kind, place, stage=stage if kind == role else None, index=index), source
                )
                for index, (cube, source, place) in enumerate(zip(cubes, sources, places, strict=True))
            ]
            shown = add_cubes(viewer, layers, visible=kind == role)
        if masks:
            Mosaic(viewer, "mask", labels=True).show(stage.masks, shown, "Pixels in use", opacity=0.3)
    if band_shown(shown[0], viewer) is None:
        show_band(shown[0], viewer, shown[0].data.shape[0] // 2)
    session.view.step_aside()
    session.tidy()


def show_band_images(session: Session, images: Sequence[Array], under: Sequence[Layer], caption: str) -> None:
    """Show an image over each of some layers, all on one scale."""
    limits = contrast_limits(np.concatenate([image.ravel() for image in images]))
    old = [tag.mosaic for _, tag in tagged(session.viewer.layers, "band")]
    mosaic = old[0] if old else Mosaic(session.viewer, "band")
    layer = mosaic.show(images, under, caption, colormap="viridis", visible=True)
    layer.contrast_limits_range = layer.contrast_limits = limits
    layer.metadata["caption"] = caption
    layer.colorbar.update({"size": COLORBAR, "visible": True})
    session.tidy()


def remove(session: Session, *roles: Role) -> None:
    ours = tagged(session.viewer.layers)
    if doomed := [layer for layer, tag in ours if tag.role in roles or tagged(tag.tiles[:1], *roles)]:
        with session.view.batch():
            for layer in doomed:
                session.viewer.layers.remove(layer)
