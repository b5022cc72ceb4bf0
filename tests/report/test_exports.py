import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from napari_qhiu import core, report
from napari_qhiu.core.annotations import Labelling, NamedRegion, Photo
from napari_qhiu.report.figures.map_rows import Cell, outline
from napari_qhiu.report.figures.thumbnails import photo_in_field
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


def main_colors(result, path, count, **options):
    """The colours that cover most of the first sample's first component, after the paper."""
    report.export_figure(result, path, **{"samples": [0], "components": [0], "dpi": 72} | options)
    with Image.open(path) as image:
        colors, counts = np.unique(np.array(image.convert("RGB")).reshape(-1, 3), axis=0, return_counts=True)
    order = [index for index in np.argsort(-counts) if colors[index].min() < 255]
    return sorted(colors[order[:count]].tolist())


def viewed(result, photos=(), **look):
    """On a scale from 0 to 4, in a colour map from black to red that matplotlib lacks."""
    view = {"colormap": "napari's", "looks": {"map": {"shades": ["#000000", "#ff0000"], **look}}}
    return replace(result, annotations=core.Annotations(photos=photos, scales={0: (0, 4)}, view=view))


def test_a_figure_has_the_viewers_colour_map_and_gamma(tmp_path):
    found = main_colors(viewed(halves(), gamma=0.5), tmp_path / "a.png", 2, colormap="napari's")
    np.testing.assert_allclose(found, [[255 * 0.25**0.5, 0, 0], [255 * 0.75**0.5, 0, 0]], atol=1)


def test_what_is_not_tissue_is_grey_unless_told_otherwise(tmp_path):
    result = replace(viewed(halves()), tissue=[np.indices((6, 8))[1] >= 4] * 2)
    grey, red = main_colors(result, tmp_path / "a.png", 2)
    assert len(set(grey)) == 1 and red == [191, 0, 0]
    assert main_colors(result, tmp_path / "a.png", 2, tissue=False) == [[64, 0, 0], red]
    assert "Not tissue" in texts(report.export_figure(result, tmp_path / "a.svg"))


def test_a_photo_has_a_row_and_shows_through_the_maps(tmp_path):
    blue = Photo("stain", 0, np.full((20, 20, 3), (0, 0, 200), np.uint8), np.eye(3))
    result, path = viewed(halves(), (blue,), opacity=0.75), tmp_path / "a.png"
    np.testing.assert_allclose(main_colors(result, path, 3), [[0, 0, 200], [48, 0, 50], [143, 0, 50]], atol=1)
    assert main_colors(result, path, 2, photos=False) == [[64, 0, 0], [191, 0, 0]]


def test_a_photo_that_is_squeezed_onto_a_line_is_refused(tmp_path):
    flat = Photo("stain", 0, np.ones((2, 2)), np.diag([1.0, 0, 1]))
    with pytest.raises(core.QhiuError, match="stain: its placement"):
        report.export_figure(viewed(halves(), (flat,)), tmp_path / "a.png")


@pytest.mark.parametrize("zoom", [0.25, 4])
def test_a_photo_lies_where_its_placement_says(zoom):
    placement = np.array([[0.02, 0.1, -8.0], [-0.11, 0.03, 18.0], [0, 0, 1]])
    places = np.indices((240, 256)).transpose(1, 2, 0)
    photo = Photo("ramps", 0, np.dstack([places, 0 * places[..., 0]]).astype(np.uint8), placement)
    field = photo_in_field(photo, (12, 16), round(12 * zoom), round(16 * zoom))
    centres = (np.indices(field.shape[:2]).transpose(1, 2, 0) + 0.5) / zoom - 0.5
    expected = (centres - placement[:2, 2]) @ np.linalg.inv(placement[:2, :2]).T
    np.testing.assert_allclose(255 * field[..., :2], expected, atol=1.5)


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


@pytest.mark.parametrize("width", [85, 180])
def test_a_key_has_room_for_whole_names(tmp_path, width):
    names = [f"Class {number}, rich in cholesteryl ester" for number in range(1, 5)]
    classes = Labelling([np.arange(48).reshape(6, 8) % 4 + 1] * 2, names, ["#ff0000"] * 4)
    region = NamedRegion("the shoulder of the fibrous cap, near the lumen", [np.ones((6, 8), bool)] * 2)
    result = replace(halves(), annotations=core.Annotations((region,)))
    path = report.export_figure(result, tmp_path / "a.svg", classes=classes, width=width)
    assert {*names, region.name} <= texts(path).keys()


def test_a_pdf_embeds_editable_type_and_a_depth_series_is_a_curve(tmp_path):
    result = halves(1, (1, 8))
    result = replace(result, samples=[replace(result.samples[0], scan="depth")])
    assert "Depth (µm)" in texts(report.export_figure(result, tmp_path / "a.svg", overlay=True))
    content = report.export_figure(result, tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_an_outline_follows_the_edges_of_pixels():
    edges = outline(np.array([[0, 1, 1], [0, 0, 0]], bool), Cell(0, 10, 20, 3, 4, 1))
    assert len(edges) == 4
    assert {tuple(point) for point in edges.reshape(-1, 2)} == {(11, 20), (13, 20), (11, 22), (13, 22)}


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
