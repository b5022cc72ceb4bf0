"""Measure: classes, ratio and band maps, profiles, an image under the maps, and a figure."""

from functools import partial

from napari import Viewer

from ....core.findings.measures import is_scan
from ...controls import Button, Note, row
from ...jobs import JobBar
from ...messages import NO_RESULT
from ..base import Dock
from .classes import ClassesTool
from .figure import FigureTool
from .image import ImageTool
from .maps import MapsTool
from .profile import ProfileTool
from .tool import Tool


class MeasureDock(Dock):
    title = "Measure"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.job, self.note = JobBar(self), Note()
        self.classes, self.maps = ClassesTool(self, self.job), MapsTool(self, self.job)
        self.profile, self.image = ProfileTool(self, self.job), ImageTool(self, self.job)
        self.figure = FigureTool(self, self.job)
        tools = (self.classes, self.maps, self.profile, self.image, self.figure)
        self.tabs = [(tool, Button(tool.title, partial(self.choose, tool), tool.tip)) for tool in tools]
        for _, button in self.tabs:
            button.native.setCheckable(True)
        self.add(row(*(button for _, button in self.tabs), spacing=2), self.note)
        self.add(*tools, stretch=100)
        self.body.add_stretch()
        self.add_footer(self.job)
        self.listen(self.session.result_changed, self._refresh)
        result = self.session.result
        scans = result is not None and all(is_scan(result, index) for index in range(len(result.maps)))
        self.tool: Tool = self.maps if result is None else self.profile if scans else self.classes
        self.choose(self.tool)

    def choose(self, tool: Tool) -> None:
        if tool is not self.tool:
            self.tool.leave()
        self.tool = tool
        self._refresh()
        tool.enter()

    def preview_band(self, low: float, high: float) -> None:
        """Take the limits that were dragged in the Spectra plot."""
        self.choose(self.maps)
        self.maps.preview(low, high)

    def leave(self) -> None:
        self.tool.leave()

    def _refresh(self) -> None:
        result = self.session.result
        self.note.value = NO_RESULT if result is None else ""
        for tool, button in self.tabs:
            button.value = tool is self.tool
            # A band can be mapped before there is a result.
            tool.visible = tool is self.tool and (result is not None or tool is self.maps)
        if result is not None:
            self.tool.refresh(result)
