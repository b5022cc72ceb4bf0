import html

import numpy as np
import pytest

from napari_qhiu import core
from napari_qhiu.report import Report
from napari_qhiu.report.figures.looks import ColorScale, shades_of
from napari_qhiu.report.figures.thumbnails import Thumbnail
from napari_qhiu.report.methods import methods_paragraph
from napari_qhiu.report.shares import share_values
from napari_qhiu.report.tables import shown
from napari_qhiu.report.tissue import marked, with_corrections
from tests.true_results import cells_on_glass


@pytest.fixture(scope="module")
def cells():
    return marked(cells_on_glass(), [4], tissue=False)


def test_the_page_gives_means_of_the_tissue_and_what_was_not_detected(cells):
    page = html.unescape(Report(cells).html())
    main = page[page.index('id="concentrations"') :].partition("With the range")[0]
    assert "over its tissue pixels" in main and f">{shown(cells.maps[0][:4, :, 0].mean())}<" in main
    assert main.count("not detected") == 6 + 12 + 12  # the drug in controls; wax and glass in all
    for words in (
        "Tissue covers 50% of each field",
        "Only tissue is in colour",
        "A dot is a subject",
        "(n = 3, 3)",
    ):
        assert words in page


def test_shares_are_of_the_tissue_and_its_own_components():
    cells = cells_on_glass().marked(2, tissue=False)
    means = np.mean([maps[:4].mean(axis=(0, 1)) for maps in cells.maps], axis=0)
    np.testing.assert_allclose(share_values(cells), means * [1, 1, np.nan, 1, 1] / means[:2].sum())


def test_bare_pixels_are_grey_and_tissue_is_in_colour(cells):
    values = Thumbnail.of(cells.samples[0], np.full((8, 8), 0.5), 4, ~cells.tissue[0]).values
    picture = ColorScale(shades_of("viridis"), (0, 1)).paint(values[..., 0], values[..., -1])
    assert (np.ptp(picture[..., :3], axis=2) > 0).tolist() == [[True] * 4] * 2 + [[False] * 4] * 2


def test_the_methods_say_what_was_done_and_nothing_else(cells):
    plain = methods_paragraph(Report(cells))
    assert "glass was marked as not tissue" in plain and "The subject was the unit" in plain
    assert not [words for words in ("by hand", "merged", "paired", "all its pixels") if words in plain]

    result = core.merge(with_corrections(cells, {0: np.ones((8, 8), bool)}), [1, 2])
    subjects = {one.name: f"P{index % 3}" for index, one in enumerate(cells.samples)}
    comparison = core.compare_groups(result, subjects=subjects, relative_to=0, tissue=False)
    text = methods_paragraph(Report(result, comparison=comparison))
    for words in ("by hand in 1 map", "which left 4", "paired t test between groups", "ratio to protein"):
        assert words in text
    assert "over all its pixels" in text and "Welch" not in text
