"""What goes into a paper: one figure of the maps, and the table of a measurement."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ..core.annotations import Labelling, Measurement
from ..core.errors import QhiuError
from ..core.findings.measures import Profile
from ..core.result import Result, checked_components
from ..io.tables import write_csv, write_file
from .measure_tables import class_spectra_table, classes_table, measurement_table, profile_table

FORMATS = {".pdf": "pdf", ".svg": "svg", ".png": "png", ".tif": "tiff", ".tiff": "tiff"}
# In mm: from a narrow column to a poster's panel.
WIDTHS, DPIS = (50, 500), (72, 1200)
# More pixels across than this would take gigabytes to draw.
MOST_PIXELS = 9000


def export_figure(
    result: Result,
    path: str | PathLike[str],
    *,
    samples: Sequence[int] | None = None,
    components: Sequence[int] | None = None,
    overlay: bool = False,
    measurements: Sequence[Measurement] = (),
    classes: Labelling | None = None,
    spectra: bool = True,
    regions: bool = True,
    photos: bool = True,
    tissue: bool = True,
    colormap: str | None = None,
    width: float = 180,
    dpi: int = 300,
) -> Path:
    """Save a figure for a journal: a row of maps for each quantity, with the samples arranged by group.

    Colours, scales and gamma are the result's, as in the viewer. Type is 6 to 7 points at any width, and
    stays text in PDF and SVG.

    Parameters
    ----------
    result : Result
    path : str or Path
        Ends in .pdf, .svg, .png or .tif.
    samples, components : list of int, optional
        Counted from 0. By default all. Give `components=[]` for measurements or classes alone.
    overlay : bool
        Show the components in one picture, each in its colour.
    measurements : list of Measurement
    classes : optional
        What `classify` returned.
    spectra, regions : bool
        Whether to draw the spectra, and the outlines of the regions in `result.annotations`.
    photos : bool
        Whether to lay the photos in `result.annotations` under the maps, at the viewer's opacity. If at least
        half of the samples have one, they also get a row of their own.
    tissue : bool
        Whether to draw the pixels that are not tissue in grey.
    colormap : str, optional
        One of matplotlib's, such as "viridis", in place of the components' colours in the viewer.
    width : float
        In mm.
    dpi : int
        Of a PNG or TIFF, and of the maps within a PDF or SVG.

    Returns
    -------
    Path

    Raises
    ------
    QhiuError
        If nothing is chosen, a choice is not the result's, or the format, width or dpi cannot be made.
    """
    from .figures.canvas import rendered
    from .figures.journal import JournalFigure
    from .figures.panels import class_panel, component_panel, measurement_panel, overlay_panel

    file_format = FORMATS.get(Path(path).suffix.lower())
    if file_format is None:
        raise QhiuError(f"{Path(path).name}: a figure's name must end in .pdf, .svg, .png or .tif.")
    if (
        not (WIDTHS[0] <= width <= WIDTHS[1] and DPIS[0] <= dpi <= DPIS[1])
        or width / 25.4 * dpi > MOST_PIXELS
    ):
        raise QhiuError(
            f"A figure can be {WIDTHS[0]} to {WIDTHS[1]} mm wide, at {DPIS[0]} to {DPIS[1]} dpi, with up to "
            f"{MOST_PIXELS:,} pixels across. {width:g} mm at {dpi:g} dpi is beyond that."
        )
    everyone = range(len(result.samples))
    chosen = list(dict.fromkeys(everyone if samples is None else samples))
    if wrong := [index for index in chosen if index not in everyone]:
        raise QhiuError(f"There is no sample {wrong[0]!r}: they are counted from 0 to {everyone[-1]}.")
    shown = checked_components(result, range(len(result.names)) if components is None else components)
    for one in measurements:
        _check_fits(result, one)
    if classes:
        _check_fits(result, classes)
    if overlay and shown:
        panels = [overlay_panel(result, shown)]
    else:
        panels = [component_panel(result, index, colormap) for index in shown]
    panels += [class_panel(result, classes)] if classes else []
    panels += [measurement_panel(result, one) for one in measurements]
    if not panels or not chosen:
        raise QhiuError("Choose at least one sample, and at least one thing to show of it.")
    parts = {"spectra": spectra, "regions": regions, "photos": photos, "tissue": tissue}
    figure = JournalFigure(result, chosen, panels, width / 25.4, dpi, **parts)
    return write_file(Path(path), rendered(figure.draw, file_format, dpi))


def export_table(
    result: Result,
    measured: Labelling | Measurement | Profile,
    path: str | PathLike[str],
    *,
    spectra: bool = False,
) -> Path:
    """Save classes, a ratio or band map, or a profile as a CSV table.

    Parameters
    ----------
    result : Result
    measured
        What `classify`, `ratio_map`, `band_map` or `line_profile` returned. Classes get a row for each sample
        and class, a map a row for each sample's tissue, regions and classes, and a profile one a point.
    path : str or Path
    spectra : bool
        For classes: save their mean spectra instead.

    Returns
    -------
    Path

    Raises
    ------
    QhiuError
        If it was measured on other samples than the result's, or has no spectra to save.
    """
    if spectra and not isinstance(measured, Labelling):
        raise QhiuError("Only classes have mean spectra.")
    if isinstance(measured, Profile):
        return write_csv(Path(path), *profile_table(measured))
    _check_fits(result, measured)
    if isinstance(measured, Measurement):
        return write_csv(Path(path), *measurement_table(result, measured))
    return write_csv(Path(path), *(class_spectra_table if spectra else classes_table)(result, measured))


def _check_fits(result: Result, measured: Labelling | Measurement) -> None:
    name, images = (
        (measured.name, measured.maps)
        if isinstance(measured, Measurement)
        else ("The classes", measured.labels)
    )
    if [image.shape for image in images] != [maps.shape[:2] for maps in result.maps]:
        raise QhiuError(f"{name}: these maps are of other samples than the result's. Measure them again.")
