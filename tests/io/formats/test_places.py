"""What a file says beyond its spectra: its white-light image, and which maps form a stack."""

import struct
from io import BytesIO

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.ndimage import affine_transform

from napari_qhiu import core, io
from tests.io.formats.writers import AXIS, MAP, SPECTRA, STEP, X, Y, save, text, wdf

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")


def with_image(path, content):
    wdf(path)
    path.write_bytes(path.read_bytes() + struct.pack("<4sIQ", b"WHTL", 0, 16 + len(content)) + content)
    return io.read(path)[0]


def test_a_white_light_image_lies_where_its_tags_say(tmp_path):
    tags, buffer = Image.Exif(), BytesIO()
    # It begins half a step before the first spectrum, and has ten pixels to a step.
    tags[0xFEA0] = (float(X[0] - STEP[1] / 2), float(Y[0] - STEP[0] / 2))
    tags[0x8769] = {0xA20E: 4.0 * STEP[1], 0xA20F: 3.0 * STEP[0]}
    Image.new("RGB", (40, 30)).save(buffer, "JPEG", exif=tags)
    photo = with_image(tmp_path / "a.wdf", buffer.getvalue()).metadata["photo"]
    np.testing.assert_allclose(photo.placement @ [14.5, 34.5, 1], [1, 3, 1], atol=1e-4)


def test_a_damaged_image_costs_no_spectra(tmp_path):
    cube = with_image(tmp_path / "a.wdf", b"\xff\xd8\xff not a picture")
    assert "photo" not in cube.metadata and "white-light image is damaged" in cube.warnings[-1]


def test_the_slices_of_a_stack_count_as_one_subject_and_stay_so_when_saved(tmp_path):
    rng, cubes = np.random.default_rng(0), []
    for folder in "ab":
        (tmp_path / folder).mkdir()
        data = rng.random((2, 1, 6, 6)) * np.hanning(40)[:, None, None] + rng.normal(0, 0.01, (2, 40, 6, 6))
        tifffile.imwrite(tmp_path / folder / "cell.ome.tif", data, metadata={"axes": "ZCYX"})
        cubes += io.read(tmp_path / folder / "cell.ome.tif", wavenumbers="600:1800")
    io.save_result(core.unmix(cubes, core.Settings(1)), tmp_path / "result")
    samples = io.load_result(tmp_path / "result").samples
    assert [one.volume for one in samples] == [("cell", 0), ("cell", 1), ("cell (2)", 0), ("cell (2)", 1)]
    assert [one.subject for one in samples] == ["cell", "cell", "cell (2)", "cell (2)"]


def test_the_real_white_light_image_outlines_the_particle_in_the_map(real_data):
    (cube,) = io.read(real_data / "spectrochempy_data" / "Streamline.wdf")
    photo, signal = cube.metadata["photo"], np.asarray(cube.data).mean(axis=2)
    under = affine_transform(
        photo.image.mean(axis=2), np.linalg.inv(photo.placement), output_shape=signal.shape
    )
    outline = under < np.quantile(under, 0.05)
    assert np.median(signal[outline]) > np.quantile(signal, 0.75) > np.median(signal[outline[::-1]])


def test_no_scan_order_moves_spectra_from_their_coordinates(tmp_path):
    titles = [f"scan({x}/{y})" for y in range(3) for x in range(4)]
    table = save(tmp_path / "a.txt", text([("X-Axis", *titles), *zip(AXIS, *SPECTRA, strict=True)]))
    for path in (wdf(tmp_path / "a.wdf"), table):
        np.testing.assert_array_equal(io.read(path, order="snake")[0].data, MAP)


@pytest.mark.parametrize(("y", "x"), [("row", "col"), ("y_pixels", "x_pixels"), ("y_steps", "x_steps")])
def test_coordinates_that_count_pixels_give_no_pixel_size(tmp_path, y, x):
    rows, columns = np.divmod(np.arange(12), 4)
    np.savez(tmp_path / "list.npz", spectra=SPECTRA, wn=AXIS, **{y: rows, x: columns})
    np.savez(tmp_path / "map.npz", spectra=MAP, wn=AXIS, **{y: np.arange(3), x: np.arange(4)})
    table = [(y, x, *AXIS), *zip(rows, columns, *SPECTRA.T, strict=True)]
    save(tmp_path / "by row.txt", text(table))
    save(tmp_path / "by column.txt", text(zip(*table, strict=True)))
    for path in tmp_path.iterdir():
        (cube,) = io.read(path)
        np.testing.assert_array_equal(cube.data, MAP, err_msg=path.name)
        assert cube.pixel_size is None, path.name


def test_a_list_of_spectra_keeps_the_pixel_size_beside_it(tmp_path):
    np.savez(tmp_path / "a.npz", spectra=SPECTRA, wn=AXIS, nrow=3, ncol=4, pixel_size=STEP)
    (cube,) = io.read(tmp_path / "a.npz")
    assert (cube.shape, cube.pixel_size) == (MAP.shape, STEP)
