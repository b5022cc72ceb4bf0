"""Opening a dock by its name in the manifest."""

from functools import partial
from typing import Any

from napari import Viewer
from npe2 import PluginManager

from ...core.findings.measures import is_scan
from ..controls import Button
from ..session import session_for

_TIPS = {
    "Samples": "See and edit the samples' groups, subjects, grids and pixel sizes.",
    "SVD-ADC": "See and change what counts as noise.",
    "BGF": "See and change what counts as background.",
    "Q-US/PS-NMF": "Unmix, and watch it converge.",
    "Spectra": "See the spectrum under the cursor.",
    "Components": "See, name and colour the components.",
    "Compare": "Overlay components, see residuals, and compare the samples.",
    "Sweep": "Find out how many components there are.",
    "Identify": "Match the components against reference spectra.",
    "Groups": "Compare groups of samples, and regions.",
    "Measure": "Classes, ratio and band maps, profiles, and a figure for a journal.",
    "Co-localisation": "See which components lie together.",
}


def open_named(viewer: Viewer, title: str) -> Any:
    """Bring a dock to the front, opening it if need be."""
    dock = _opened(viewer, title)
    if dock is None:
        manifest = PluginManager.instance().get_manifest("napari-qhiu")
        entries = {entry.display_name: entry for entry in manifest.contributions.widgets or ()}
        dock = entries[title].get_callable()(viewer)
        # `add_plugin_dock_widget` would give it another name than the menus do, and they would open a second.
        viewer.window.add_dock_widget(dock, name=f"{title} ({manifest.display_name})", tabify=True)
    dock.bring_to_front()
    return dock


def dock_button(viewer: Viewer, title: str, text: str = "") -> Button:
    return Button(text or title, partial(open_named, viewer, title), _TIPS[title])


def open_result_docks(viewer: Viewer, *, with_run: bool = False) -> None:
    """Open them one in each turn of the event loop, and leave the last in front."""
    session = session_for(viewer)
    titles, result = [*["Q-HIU"] * with_run, "Compare", "Components"], session.result
    # The canvas alone shows little of a single row of spectra.
    if result and any(is_scan(result, index) for index in range(len(result.samples))):
        titles.append("Measure")

    def open_next(title: str) -> None:
        if title == titles[-1] or _opened(viewer, title) is None:
            open_named(viewer, title)

    session.turns.add(*(partial(open_next, title) for title in titles))


def _opened(viewer: Viewer, title: str) -> Any:
    docks = viewer.window.dock_widgets.values()
    return next((one for one in docks if hasattr(one, "bring_to_front") and one.title == title), None)
