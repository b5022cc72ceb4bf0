"""A figure with axes placed by hand, in inches, as matplotlib's layout engines are slow."""

import re
import threading
import warnings
from collections.abc import Callable
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from ...core.arrays import Array
from ...core.axis import with_gaps
from ..layouts import log_ticks
from ..tables import printable

WIDTH = 10.0
INK, GREY, BLUE, RED = "#22262b", "#9aa1a9", "#1f6fc4", "#d62f2f"
SHIFT = "Raman shift (cm⁻¹)"

_STYLE: dict[str, Any] = {
    "axes.edgecolor": "#555b62",
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "napari-qhiu",
    # A name such as "$x$" stays text.
    "text.parse_math": False,
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": dict.fromkeys(["Creator", "Date", "Format", "Type"])},
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {},
    "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
}
# Whoever opens an SVG may lack our font. Named in the style, others would be looked up for every text.
_SVG_FONT, _SVG_FONTS = re.compile(rb"<text [^>]*?'DejaVu Sans'"), rb"\g<0>, 'Verdana', sans-serif"
# matplotlib's style is global, and the viewer writes reports on worker threads.
_LOCK = threading.Lock()


def rendered(draw: Callable[[], Figure], file_format: str, dpi: float = 200) -> bytes:
    """Draw a figure in our style, whatever the user's own is, and return it as SVG, PDF, PNG or TIFF."""
    with _LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        defaults: Any = matplotlib.rcParamsDefault
        dict.update(
            matplotlib.rcParams, {key: value for key, value in dict.items(defaults) if key != "backend"}
        )
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        if file_format == "svg":  # its text is drawn by the browser, which has more fonts
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        buffer = BytesIO()
        draw().savefig(buffer, format=file_format, dpi=dpi, **_OPTIONS[file_format])
    return _SVG_FONT.sub(_SVG_FONTS, buffer.getvalue()) if file_format == "svg" else buffer.getvalue()


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height))


def add_axes(
    figure: Figure, left: float, top: float, width: float, height: float, x: str = "", y: str = ""
) -> Axes:
    """Add axes with these labels, at a place given in inches from the top left."""
    total = figure.get_figheight()
    axes = figure.add_axes((left / WIDTH, 1 - (top + height) / total, width / WIDTH, height / total))
    for axis, length in ((axes.xaxis, width), (axes.yaxis, height)):
        axis.set_major_locator(MaxNLocator(max(4, min(8, int(2.1 * length))), steps=[1, 2, 5, 10]))
    # A label with a place of its own needs no measuring of the tick labels.
    axes.set_xlabel(x)
    axes.xaxis.set_label_coords(0.5, -0.27 / height)
    axes.set_ylabel(y)
    axes.yaxis.set_label_coords(-0.55 / width, 0.5)
    return axes


def add_drawing(figure: Figure, left: float, top: float) -> Axes:
    """Add bare axes that count inches from this corner. One serves all maps, as axes are slow to make."""
    whole, tall = figure.get_size_inches()
    width, height = whole - left, tall - top
    axes = figure.add_axes((left / whole, 0, width / whole, height / tall))
    axes.set_axis_off()
    axes.set(xlim=(0, width), ylim=(height, 0), autoscale_on=False)
    return axes


def add_image(axes: Axes, picture: Array, left: float, top: float, width: float, height: float) -> None:
    axes.imshow(picture, extent=(left, left + width, top + height, top), aspect="auto", interpolation="none")


def log_scale(axes: Axes, which: str, low: float, high: float) -> None:
    """Make an axis logarithmic, with plain numbers at its ticks."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(FixedLocator(log_ticks(low, high).tolist()))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
    axis.set_minor_locator(NullLocator())


def plot_spectrum(axes: Axes, wavenumbers: Array, values: Array, **style: Any) -> Any:
    """Draw a spectrum, with no line across a range that was left out."""
    axes.margins(x=0.01)
    return axes.plot(*with_gaps(wavenumbers, values), **style)[0]


def legend(axes: Axes, entries: list[tuple[Any, str]], **options: Any) -> None:
    """Add a legend. Given in this way, a name that starts with an underscore is shown too."""
    axes.legend(
        [handle for handle, _ in entries], [name for _, name in entries], **{"loc": "upper right", **options}
    )


def label(name: str, length: int = 30) -> str:
    """Return a name that fits. Its middle goes, as the names of samples often differ only at the end."""
    text = printable(name)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[length // 2 + 1 - length :]}"
