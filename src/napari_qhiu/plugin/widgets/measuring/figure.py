"""Exporting the present comparison as a figure for a journal."""

from functools import partial

from magicgui.widgets import CheckBox, SpinBox

from .... import report
from ....core import Result
from ....report.exports import DPIS, WIDTHS
from ...controls import Button, Choice, Note, ask_save_path, row
from ...jobs import JobBar
from ...messages import tell, tooltip
from ..base import Dock
from ..choices import TickList
from .tool import Tool

CLASSES = "Classes"


class FigureTool(Tool):
    title, tip = "Figure", "Save chosen samples and components as a figure for a journal."

    def __init__(self, dock: Dock, job: JobBar) -> None:
        super().__init__(dock, job)
        self.rows, self.samples = TickList(), TickList()
        self.overlay = CheckBox(text="Overlay", name="figure_overlay")
        self.overlay.tooltip = tooltip("Show the ticked components in one picture.")
        self.spectra = CheckBox(text="Spectra", value=True, name="figure_spectra")
        self.outlines = CheckBox(text="Regions", value=True, name="figure_regions")
        self.photos = CheckBox(text="Images", value=True, name="figure_images")
        self.photos.tooltip = tooltip("Lay the placed images under the maps, at the opacity on the canvas.")
        self.grey = CheckBox(text="Grey outside the tissue", value=True, name="figure_tissue")
        self.millimetres = SpinBox(value=180, min=WIDTHS[0], max=WIDTHS[1], name="figure_width")
        self.millimetres.tooltip = tooltip("One column of a journal is about 85 mm, and two are about 180.")
        self.dpi = SpinBox(value=300, min=DPIS[0], max=DPIS[1], step=50, name="figure_dpi")
        self.kind = Choice(["PDF", "SVG", "PNG", "TIFF"], letters=4, name="figure_format")
        self.save_button = Button("Save figure…", self.save, main=True)
        for title, ticks in (("Show", self.rows), ("Samples", self.samples)):
            every, none = (Button(text, partial(_tick_all, ticks, text == "All")) for text in ("All", "None"))
            ticks.setMinimumHeight(60)
            self.add(row(title, every, none, stretch=0))
            self.add(ticks, stretch=1)
        self.add(
            row(self.overlay, self.spectra, self.outlines),
            row(self.photos, self.grey, stretch=1),
            row(self.millimetres, "mm wide", self.dpi, "dpi"),
            Note("Colours and scales are those on the canvas."),
            row(self.kind, self.save_button, stretch=1),
        )

    def enter(self) -> None:
        """Tick what the canvas shows."""
        result, view, layers = self.session.result, self.session.view, self.session.annotated
        if result is None:
            return
        self.overlay.value = view.mode == "overlay"
        mosaics = [layers.measurements.get(one.name) for one in result.annotations.measurements]
        mosaics += [layers.classes] * bool(result.annotations.classes)
        others = [bool(one and one.layer is not None and one.layer.visible) for one in mosaics]
        alone = view.mode == "component" or not any(others)
        components = [alone and index == view.component for index in range(len(result.names))]
        self.rows.offer(_rows(result), [*(view.included if self.overlay.value else components), *others])

    def refresh(self, result: Result) -> None:
        for ticks, names, usual in (
            (self.rows, _rows(result), False),
            (self.samples, [one.name for one in result.samples], True),
        ):
            before = {item.text(): ticked for item, ticked in zip(ticks.entries, ticks.ticks, strict=True)}
            ticks.offer(
                names,
                ticks.ticks if len(names) == ticks.count() else [before.get(name, usual) for name in names],
            )

    def save(self) -> None:
        result, ticks, samples = self.session.snapshot(), self.rows.ticks, self.samples.ticks
        own, count = result.annotations, len(result.names)
        export = partial(
            report.export_figure,
            result,
            samples=[index for index in self.session.view.order if samples[index]],
            components=[index for index in range(count) if ticks[index]],
            overlay=self.overlay.value,
            measurements=[
                one for one, ticked in zip(own.measurements, ticks[count:], strict=False) if ticked
            ],
            classes=own.classes if ticks[-1] else None,
            spectra=self.spectra.value,
            regions=self.outlines.value,
            photos=self.photos.value,
            tissue=self.grey.value,
            colormap=self.session.view.colormap,
            width=self.millimetres.value,
            dpi=self.dpi.value,
        )
        suffix = self.kind.value.lower()
        if path := ask_save_path(self.native, "Save the figure", f"figure.{suffix}", f"*.{suffix}"):
            self.job.cancel()
            self.job.start(lambda _: export(path), lambda saved: tell(f"Saved {saved}"))


def _rows(result: Result) -> list[str]:
    own = result.annotations
    return [*result.names, *(one.name for one in own.measurements), *[CLASSES] * bool(own.classes)]


def _tick_all(ticks: TickList, ticked: bool) -> None:
    ticks.offer([item.text() for item in ticks.entries], [ticked] * ticks.count())
