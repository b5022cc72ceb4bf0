"""Which docks open when. They are imported late, as they open one another."""

from functools import partial
from importlib import import_module
from typing import Any

from napari import Viewer

from .base import open_dock
from .parts import Button

_DOCKS = {
    "Q-HIU": ("run", "RunDock", "Run the whole method."),
    "SVD-ADC": ("svd", "SvdDock", "See and change what counts as noise."),
    "BGF": ("bgf", "BgfDock", "See and change what counts as background."),
    "NMF": ("nmf", "NmfDock", "Unmix, and watch it converge."),
    "Spectra": ("spectra", "SpectraDock", "See the spectrum under the cursor."),
    "Components": ("components", "ComponentsDock", "See, name and colour the components."),
    "Compare": ("compare", "CompareDock", "Overlay components, see residuals, and compare the samples."),
    "Sweep": ("sweep", "SweepDock", "Find out how many components there are."),
    "Identify": ("identify", "IdentifyDock", "Match the components against reference spectra."),
    "Groups": ("groups", "GroupsDock", "Compare groups of samples, and regions."),
    "Co-localisation": ("colocalisation", "ColocalisationDock", "See which components lie together."),
}


def open_named(viewer: Viewer, name: str) -> Any:
    module, kind, _ = _DOCKS[name]
    return open_dock(viewer, getattr(import_module(f".{module}", __package__), kind))


def dock_button(viewer: Viewer, name: str, text: str = "") -> Button:
    return Button(text or name, partial(open_named, viewer, name), _DOCKS[name][2])


def open_result_docks(viewer: Viewer, *, with_run: bool = False) -> None:
    for name in ("Q-HIU",) * with_run + ("Compare", "Components"):
        open_named(viewer, name)
