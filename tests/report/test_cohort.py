import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg

from napari_qhiu.core.result import Sample
from napari_qhiu.report import Report
from napari_qhiu.report.figures.canvas import add_drawing, new_figure, rendered
from napari_qhiu.report.figures.gallery import Gallery
from napari_qhiu.report.figures.looks import ColorScale, shades_of
from napari_qhiu.report.figures.thumbnails import Thumbnail
from napari_qhiu.report.tables import ends_table
from tests.true_results import result_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def cohort(count, groups=("treated", "control")):
    rng = np.random.default_rng(count)
    maps = [rng.random((*rng.integers(6, 13, 2), 2)) for _ in range(count)]
    result = result_of(maps, [groups[index % len(groups)] for index in range(count)])
    samples = [replace(one, name=f"a long name, replicate {one.name}") for one in result.samples]
    return replace(result, samples=samples, spike_maps=[(one[..., 0] > 0.9).astype("u2") for one in maps])


def drawn(samples, maps):
    gallery = Gallery([("all", [Thumbnail.of(*pair, 50) for pair in zip(samples, maps, strict=True)])])
    axes = add_drawing(new_figure(gallery.figure_height), *gallery.corner)
    gallery.draw(axes, 0, "", ColorScale(shades_of("viridis"), (0, 1)))
    return gallery, axes


def test_a_cohort_leads_with_groups_and_folds_its_lists_away():
    result = cohort(120)
    warnings = [f"{one.name}: 3 pixels were masked." for one in result.samples] + ["C1 is absent."]
    page = Report(replace(result, warnings=warnings)).html()
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == ["Summary", "Groups", "Components"]
    assert all(text in page for text in warnings)
    open_part = re.sub(r"(?<=</summary>).*?</details>", "", page)
    assert "C1 is absent." in open_part and "and 117 more: 3 pixels were masked." in open_part
    assert open_part.count("a long name") < 10
    assert open_part.index("control (60 samples)") < open_part.index("treated (60 samples)")
    assert page.count("<image") < 20
    # The controls are numbered first.
    assert "<td>1</td><td>a long name, replicate S1</td><td>control</td>" in page
    assert "<td>61</td><td>a long name, replicate S0</td><td>treated</td>" in page


def test_a_gallery_shows_every_map_whole_in_its_order_and_to_scale():
    result = cohort(40)
    gallery, axes = drawn(result.samples, result.maps)
    picture = axes.images[0]
    assert gallery.insets == sorted(gallery.insets, key=lambda inset: (inset.top, inset.left))
    for inset, maps in zip(gallery.insets, result.maps, strict=True):
        shown = picture.get_array()[inset.top :, inset.left :][: len(maps), : maps.shape[1]]
        np.testing.assert_allclose(shown, 255 * colormaps["viridis"](maps[..., 0])[..., :3], atol=3.5)
    (length,) = (float(text.get_text().split()[0]) for text in axes.texts if text.get_text().endswith("µm"))
    pixel = picture.get_extent()[1] / picture.get_array().shape[1]
    assert np.ptp(axes.lines[0].get_xdata()) == pytest.approx(length / 2.0 * pixel)


def test_unlike_maps_get_no_scale_bar_and_keep_their_specks():
    rng, speck = np.random.default_rng(0), np.zeros((400, 400))
    speck[133, 277] = 1
    samples = [Sample("speck", (1, 1)), Sample("line"), Sample("masked"), Sample("one")]
    samples.append(Sample("points", positions=rng.random((30, 2))))
    maps = [speck, np.ones((1, 900)), np.full((5, 5), np.nan), np.ones((1, 1)), np.full((1, 30), 0.5)]
    gallery, axes = drawn(samples, maps)
    assert not axes.lines and "not to one scale" in axes.texts[-1].get_text()
    assert gallery.insets[0].values.max() > 0 and np.nanmean(gallery.insets[-1].values[..., 0]) == 0.5


@pytest.mark.parametrize(("count", "groups"), [(24, 8), (70, 2)])
def test_no_labels_collide(count, groups):
    report = Report(cohort(count, [f"Ferroptosis, day {day}" for day in range(groups)]))

    def check(draw):
        figure = draw()
        renderer = FigureCanvasAgg(figure).get_renderer()
        texts = [text for axes in figure.axes for text in (*axes.texts, axes._left_title) if text.get_text()]
        if name == "concentrations":
            texts += [text for axes in figure.axes for text in axes.get_xticklabels()]
        boxes = [text.get_window_extent(renderer) for text in texts]
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        return figure

    for name in ("residuals", "concentrations"):
        rendered(lambda name=name: check(report._drawings(25)[name]), "svg")


def test_the_table_of_means_is_turned_to_have_few_columns():
    maps = [np.full((2, 2, 3), (1.0, 2.0, 3.0)) * (index + 1) for index in range(4)]
    many = result_of(maps)
    names, means, seen = many.names, many.means, many.means > 0
    assert ends_table(names, {1: "S1", 0: "S0"}, means, None, seen).rows[2] == ["C3", "6.00", "3.00"]
    table = ends_table(names, {n: f"S{n}" for n in (3, 2, 1, 0)}, means, (means - 1, means + 1), seen)
    assert table.header == ["sample", "C1", "C2", "C3"] and table.rows[0][:2] == ["S3", "4.00 (3.00 to 5.00)"]
