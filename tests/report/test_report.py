import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from io import BytesIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image
from scipy import stats

from napari_qhiu import __version__, core
from napari_qhiu.core.annotations import DrawnShape, NamedRegion
from napari_qhiu.core.result import Sample
from napari_qhiu.report import Report, render_html
from napari_qhiu.report.figures.thumbnails import Thumbnail
from napari_qhiu.report.methods import methods_paragraph
from napari_qhiu.report.shares import percent
from napari_qhiu.report.tables import shown
from tests.made_results import made_result
from tests.true_results import cells_on_glass, guest_in_host, result_of

AWKWARD = ["<img src=x>", r"_$\bad$ 脂", "a&b\x00</svg>"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("src", "href"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_holds_every_part_and_needs_nothing_else():
    result = made_result()
    page = Page(render_html(result))
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)
    assert not page.tags & {"script", "link"}
    text = " ".join(page.texts)
    for words in (
        *(result.description, *result.warnings, *result.names),
        *("SVD-ADC", "Example backgrounds", "Convergence", "Residuals", "Cosmic rays", "resamples agree"),
        *(
            "90% interval",
            "2 µm",
            "Background width",
            "Analytica Chimica Acta",
            "stopped before it converged",
        ),
    ):
        assert words in text


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_names_stay_text_whatever_the_users_own_style():
    axis = np.linspace(600, 1800, 60)
    result = result_of([np.random.default_rng(0).random((4, 4, 3))] * 2, AWKWARD[:2], names=AWKWARD)
    result = replace(
        result, warnings=AWKWARD, samples=[replace(one, name=one.group) for one in result.samples]
    )
    library = [core.Spectrum(row, axis, name) for row, name in zip(result.spectra, AWKWARD, strict=True)]
    report = Report(result, matches=core.identify(result, library), credits=AWKWARD)
    with matplotlib.rc_context({"text.usetex": True}):
        page = Page(report.html())
        assert matplotlib.rcParams["text.usetex"]
    assert "img" not in page.tags
    assert {*AWKWARD[:2], f"{AWKWARD[1]}, smoothed", "a&b�</svg>"} <= set(page.texts)
    for name, content in report.figures("svg").items():
        assert re.fullmatch(r"[a-z0-9-]+\.svg", name)
        assert ElementTree.fromstring(content).tag.endswith("svg")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (900, 1)])
def test_odd_and_empty_maps_are_drawn(shape):
    maps = [np.zeros((*shape, 2)), np.full((*shape, 2), np.nan)]
    assert "nan" not in re.split(r"\W+", " ".join(Page(render_html(result_of(maps))).texts).lower())


def test_large_maps_are_averaged_without_their_masked_pixels():
    maps = np.random.default_rng(0).random((12, 12, 2))
    maps[:3, :3] = maps[5, 5] = np.nan
    blocks = np.ma.masked_invalid(maps).reshape(4, 3, 4, 3, 2).mean(axis=(1, 3)).filled(np.nan)
    np.testing.assert_allclose(Thumbnail.of(Sample("a"), maps, 4).values[..., :2], blocks)


def test_a_scale_bar_is_as_long_as_it_says():
    from napari_qhiu.report.figures.canvas import add_drawing, new_figure
    from napari_qhiu.report.figures.looks import ColorScale, shades_of
    from napari_qhiu.report.figures.maps import MapGrid

    samples = [Sample("a", (1.0, 3.0)), Sample("b", (0.1, 0.1))]
    maps = np.ones((1000, 600))
    grid = MapGrid([Thumbnail.of(one, maps * (index + 1), 50) for index, one in enumerate(samples)])
    axes = add_drawing(new_figure(3), *grid.corner)
    grid.draw(axes, 0, "", ColorScale(shades_of("magma"), (0, 2)))
    lengths = [float(text.get_text().split()[0]) for text in axes.texts if text.get_text().endswith("µm")]
    for sample, image, bar, length in zip(samples, axes.images, axes.lines, lengths, strict=False):
        left, right, bottom, top = image.get_extent()
        assert np.ptp(bar.get_xdata()) / (right - left) == pytest.approx(
            length / (600 * sample.pixel_size[1])
        )
        assert np.ptp(bar.get_xdata()) / (bottom - top) == pytest.approx(
            length / (1000 * sample.pixel_size[0])
        )
    assert len(lengths) == 2
    colors = [tuple(image.get_array()[0, 0]) for image in axes.images[:2]]
    np.testing.assert_allclose(colors, 255 * matplotlib.colormaps["magma"]([0.5, 1.0])[:, :3], atol=0.5)


def test_the_maps_have_the_viewers_colour_map_gamma_and_scales():
    view = {"colormap": "gray", "looks": {"map": {"gamma": 2.0}}, "scales": {"residual": [0, 0.04]}}
    result = result_of([np.ones((3, 3, 1))])
    figures = Report(replace(result, annotations=core.Annotations(scales={0: (0, 2)}, view=view))).figures()
    for name, level in (("component-1.svg", 1 / 2), ("residuals.svg", 0.01 / 0.04)):
        first = re.search(rb'base64,([^"]*)"', figures[name])[1]
        pixels = np.array(Image.open(BytesIO(base64.b64decode(first))).convert("RGB"))
        np.testing.assert_allclose(pixels, np.full((3, 3, 3), 255 * level**2), atol=1)


def test_saved_maps_regions_and_classes_are_tested_as_the_components_were():
    result = cells_on_glass()
    ratio, classes = core.ratio_map(result, 1, 0), core.classify(result, component=0, thresholds=[1])
    left = np.indices((8, 8))[1] < 4
    regions = NamedRegion("plaque", [left] * 12), NamedRegion("wall", [~left] * 12)
    line = DrawnShape(0, "line", np.array([[0.0, 0], [7, 7]]))
    regions += (NamedRegion("Profile lines", [np.eye(8, dtype=bool), *[None] * 11], outlines=(line,)),)
    result = replace(result, annotations=core.Annotations(regions, classes, (ratio,)))
    page = Report(result, comparison=core.compare_groups(result, control="treated")).html()

    logs = np.log(np.nanmean(ratio.maps, axis=(1, 2)).reshape(2, 3, 2).mean(axis=2))
    fold, p = np.exp(logs[0].mean() - logs[1].mean()), stats.ttest_ind(*logs, equal_var=False).pvalue
    in_regions, _, of_maps = page.partition('id="ratio-and-band-maps"')
    row = re.search(r"<td>control / treated, whole sample \(n = 3, 3\)</td>(.*?)</tr>", of_maps)[1]
    assert re.findall("<td>(.*?)</td>", row)[::2] == [shown(fold), shown(p)]
    for part in (in_regions, of_maps):
        assert "plaque / wall, treated" in part and "control / treated, protein over 1" in part
        tables = "".join(re.findall("(?s)<h3.*?</h3>|<table.*?</table>", part))
        assert "outside protein" not in part and "plaque" in tables and "Profile lines" not in tables


def test_the_methods_say_what_was_done_and_nothing_else():
    study = core.simulate_study(size=12, n_bands=120, compounds=3)

    def methods(result):
        return methods_paragraph(Report(result))

    ours = core.qhiu(study.cubes, core.Settings(3, replicates=2, resamples=5), study.spectra[:1])
    published = methods(core.qhiu(study.cubes[:1], core.Settings.paper(3, replicates=2, sigma=250)))
    for words in (
        "Cosmic rays",
        "together with the components",
        "5 resamples",
        "collagen held fixed",
        "Welch",
    ):
        assert words in methods(ours) and words not in published
    assert "BGF; σ = 250" in published and "best of 2 starts" in published
    plain = methods(core.unmix(study.cubes[:1], core.Settings.paper(3, replicates=1)))
    assert "No background was removed" in plain and "SVD" not in plain
    applied = methods(core.apply(ours, study.cubes[:1]))
    assert "fixed spectra" in applied and "factorisation" not in applied


def test_purity_and_pooling_are_told_where_they_happened():
    mixed = guest_in_host()
    pure = replace(core.purify(mixed, [1]), pooled=np.array([1.5, 4.0]))
    low, high = (ends[:, 1].sum() / pure.means.sum() for ends in core.amount_ranges(pure))
    before, after = (" ".join(Page(render_html(one)).texts) for one in (mixed, pure))
    for words in (
        f"guest ({pure.purified[1]:.0%} of its signal) was purified",
        "averaging 1.5 to 4.0 pixels",
        f"guest purified {percent(pure.means[:, 1].sum() / pure.means.sum())} "
        f"{percent(low)} to {percent(high)}",
    ):
        assert words in after and words not in before


def test_the_report_cites_the_version_that_computed_the_result():
    old = replace(made_result(), versions={"napari-qhiu": "0.0.7"})
    page = render_html(old)
    assert page.count("napari-qhiu 0.0.7") == 3 and f"napari-qhiu {__version__}" not in page
    assert f"examined further with version {__version__}." in page
    assert "examined further" not in methods_paragraph(Report(made_result()))


def test_findings_of_another_result_are_refused():
    other = core.compare_groups(result_of([np.ones((2, 2, 2))]))
    with pytest.raises(core.QhiuError, match="another number of components"):
        Report(made_result(), comparison=other)


def test_numbers_keep_three_digits():
    values = [0.5, 123.4, 999.7, 12345.6, 1.234e-7, 0.0, np.nan, np.inf, 7]
    assert [shown(one) for one in values] == [
        "0.500",
        "123",
        "1,000",
        "12,346",
        "1.23e-07",
        "0",
        "–",
        "∞",
        "7",
    ]
