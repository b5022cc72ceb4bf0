"""Copies of what is on show, as plain layers that Q-HIU never touches again."""

from collections.abc import Sequence

import numpy as np
from napari.layers import Image

from ...core import QhiuError
from ...core.words import listed
from .geometry import common_units, placement
from .lattice import lattice_for
from .mosaic import add_layer
from .result_view import ResultView

# More layers than this would keep napari busy for many seconds.
MOST_LAYERS = 40


def keep_as_layers(view: ResultView, keys: Sequence[int | str], samples: Sequence[int] | None) -> list[Image]:
    """Add components, "residual" or "spikes": a layer for each of `samples`, or with None one for all.

    They start hidden, or they would cover what Compare goes on to show.
    """
    viewer, layers = view.viewer, []
    if (count := len(keys) * len(samples or [0])) > MOST_LAYERS:
        raise QhiuError(
            f"That would make {count} layers, and napari is slow beyond {MOST_LAYERS}. Choose one sample, "
            "or keep all in one layer. Saving the result writes every map as a file."
        )
    for key in keys:
        images, look = view.images(key), view.look(key)
        if samples is None:
            lattice = lattice_for(view.frames)
            grid = {"scale": tuple(np.diag(lattice.frame.axes)), "translate": tuple(lattice.frame.origin)}
            grid |= {"units": common_units(viewer, view.tiles), "axis_labels": ("y", "x")}
            seen = [tile.name for tile, site in zip(view.tiles, view.sites, strict=True) if not site.hidden]
            parts = [
                (lattice.joined(images), "all samples" if len(seen) == len(images) else listed(seen, 2), grid)
            ]
        else:
            parts = [(np.array(images[i]), view.tiles[i].name, placement(view.tiles[i])) for i in samples]
        layers += [
            Image(data, **look | {"name": f"{look['name']}, {whose}"}, **where, visible=False)
            for data, whose, where in parts
        ]
    with view.batch():
        for layer in layers:
            add_layer(viewer, layer)
    return layers
