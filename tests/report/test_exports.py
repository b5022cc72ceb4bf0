import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from napari_qhiu import core, report
from napari_qhiu.core.annotations import NamedRegion
from napari_qhiu.report.figures.sheet import Cell, outline
from tests.true_results import result_of


def halves(count=2, shape=(6, 8)):
    """C1 is 1 on the left and 3 on the right, times the sample's number. C2 is 2."""
    plane = np.where(np.arange(shape[1]) < shape[1] / 2, 1.0, 3.0) * np.ones(shape)
    maps = [np.dstack([plane * (index + 1), 0 * plane + 2]) for index in range(count)]
    return result_of(maps, [("ill", "well")[index % 2] for index in range(count)])


def texts(path):
    found = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {one.text: float(re.search(r"([\d.]+)px", one.get("style"))[1]) for one in found}


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_a_picture_has_the_width_dpi_colour_and_scale_that_were_chosen(tmp_path, suffix):
    result = replace(
        halves(), colors=["#ff0000", "#00ff00"], annotations=core.Annotations(scales={0: (0, 3 / 0.7)})
    )
    path = report.export_figure(
        result, tmp_path / f"a{suffix}", samples=[0], components=[0], width=127, dpi=100
    )
    with Image.open(path) as image:
        assert image.width == 500 and round(image.info["dpi"][0]) == 100
        colors, counts = np.unique(np.array(image.convert("RGB")).reshape(-1, 3), axis=0, return_counts=True)
    # After the paper come the two halves: the ramp reaches the pure colour at 0.7, and 1 is a third of that.
    found = sorted(colors[np.argsort(-counts)[1:3]].tolist())
    np.testing.assert_allclose(found, [[99, 14, 14], [255, 0, 0]], atol=3)


@pytest.mark.parametrize(("count", "width"), [(2, 60), (24, 180)])
def test_everything_is_labelled_in_text_of_a_legible_size(tmp_path, count, width):
    result = halves(count)
    left = NamedRegion("left", [maps[..., 0] == maps[0, 0, 0] for maps in result.maps], "#ffff00")
    result = replace(result, annotations=core.Annotations(regions=(left,), scales={0: (0, 2.5)}))
    classes, ratio = core.classify(result, component=0, thresholds=[2]), core.ratio_map(result, 0, 1)
    options = {"components": [0], "classes": classes, "measurements": [ratio], "width": width}
    found = texts(report.export_figure(result, tmp_path / "a.svg", **options))
    wanted = {
        "C1",
        "≥2.5",
        "Concentration",
        "C1 / C2",
        "C1 over 2",
        "ill",
        "well",
        "S1",
        "left",
        "Raman shift (cm⁻¹)",
    }
    assert wanted <= set(found) and "C2" not in found and min(found.values()) >= 6
    assert any(text.endswith(" µm") for text in found)


def test_a_pdf_embeds_editable_type_and_a_depth_series_is_a_curve(tmp_path):
    result = halves(1, (1, 8))
    result = replace(result, samples=[replace(result.samples[0], scan="depth")])
    assert "Depth (µm)" in texts(report.export_figure(result, tmp_path / "a.svg", overlay=True))
    content = report.export_figure(result, tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_an_outline_follows_the_edges_of_pixels():
    edges = outline(np.array([[0, 0, 1], [0, 0, 0]], bool), Cell(0, 10, 20, 3, 4, 1))
    assert len(edges) == 4
    assert {tuple(point) for point in edges.reshape(-1, 2)} == {(12, 20), (13, 20), (12, 22), (13, 22)}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.jpg", {}, "must end in"),
        ("a.png", {"width": 5}, "mm wide"),
        ("a.png", {"samples": [2]}, "no sample 2"),
        ("a.png", {"components": []}, "at least one"),
        ("a.png", {"colormap": "mud"}, "colour map"),
        ("a.png", {"measurements": [core.Measurement("m", [np.ones((2, 2))])]}, "other samples"),
    ],
)
def test_a_figure_that_cannot_be_made_says_why_and_writes_nothing(tmp_path, name, options, cause):
    with pytest.raises(core.QhiuError, match=cause):
        report.export_figure(halves(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_tables_hold_the_known_areas_means_and_distances(tmp_path):
    result, path = halves(), tmp_path / "a.csv"
    classes = core.classify(result, component=0, thresholds=[1.5])
    table = rows(report.export_table(result, classes, path))
    assert [(row["Area (µm²)"], row["C1"]) for row in table] == [
        ("96.0", "1.0"),
        ("96.0", "3.0"),
        ("0.0", ""),
        ("192.0", "4.0"),
    ]
    spectra = rows(report.export_table(result, classes, path, spectra=True))
    np.testing.assert_allclose([float(row["C1 up to 1.5"]) for row in spectra], [1, 2] @ result.spectra)

    result = replace(result, annotations=core.Annotations(classes=classes))
    table = rows(report.export_table(result, core.ratio_map(result, 0, 1), path))
    assert [float(row["Mean"]) for row in table] == [1, 0.5, 1.5, 2, 2]

    table = rows(report.export_table(result, core.line_profile(result, 1, [(0, 3), (0, 4)]), path))
    assert [(float(row["Distance (µm)"]), float(row["C1"])) for row in table] == [(0, 2), (2, 6)]


def test_merging_takes_away_an_outdated_ratio_but_no_band_map():
    result, band = halves(), core.Measurement("band", [np.ones((6, 8))] * 2)
    result = replace(result, annotations=core.Annotations(measurements=(core.ratio_map(result, 0, 1), band)))
    assert core.merge(result, [0, 1]).annotations.measurements == (band,)
