"""The colours of components, the same in the viewer and in saved figures."""

from ..core.result import Result

# Mid-tones, so that they read on dark and on light. After the first eight, each is the
# colour farthest (in OKLab) from all before it.
_COLORS = (
    "#2f8fe8 #f07818 #1fae5a #e040b0 #c2a500 #12b5c0 #9468f0 #e84545 #857046 #cb9ac4 "
    "#f577fc #9a6293 #00858c #1c8500 #fc709a #8c9a70 #4662fc #939afc #bd7769 #858cb6 "
    "#b638d2 #5b70b6 #cba17e #bd5400 #bd70c4 #7e8c00 #e00070 #b67e00 #1cc400 #cb5bfc "
    "#46aff5 #cb5b85 #85b631 #4d8554 #00a18c #c485fc #f58c7e #62b68c #93a8d2 #009abd "
)
PALETTE = tuple(_COLORS.split())


def default_colors(count: int) -> list[str]:
    """Return `count` colours as '#rrggbb'. They repeat after 40."""
    return [PALETTE[index % len(PALETTE)] for index in range(count)]


def component_colors(result: Result) -> list[str]:
    """Return the colours that the user chose for a result's components, or else the default ones."""
    return list(result.colors) if result.colors else default_colors(len(result.names))
