"""What the user says of a file: its spectral axis, scan order, x and y, and the unit of its axis."""

import numpy as np
import pytest
import tifffile

from napari_qhiu import cli, io
from napari_qhiu.core import QhiuError
from napari_qhiu.io.sheet_rows import row_of, table_bytes
from napari_qhiu.io.study import open_study

SHIFTS = np.linspace(500, 1700, 9)
MAP = np.random.default_rng(3).integers(1, 900, (3, 4, 9)).astype(float)
NANOMETRES = 1e7 / (1e7 / 785 - SHIFTS)


def listing(path, spectra, axis=SHIFTS, title="wavenumber"):
    np.savetxt(path, np.column_stack([axis, np.reshape(spectra, (-1, 9)).T]), header=title, comments="")
    return path


def snake(image):
    return np.array([row[:: (-1) ** number] for number, row in enumerate(image)])


def again(cubes, folder):
    """As the sample table of a result reads them."""
    (folder / "samples.csv").write_bytes(table_bytes([row_of(cube) for cube in cubes], folder))
    return open_study([], folder / "samples.csv")


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(
    ("order", "scan"), [("rows", np.asarray), ("columns", lambda a: a.swapaxes(0, 1)), ("snake", snake)]
)
def test_every_scan_order_with_and_without_a_swap(tmp_path, order, scan, swap):
    path = listing(tmp_path / "a.txt", scan(MAP.swapaxes(0, 1) if swap else MAP), title="")
    cubes = io.read(path, shape=(3, 4), order=order, swap_xy=swap)
    for cube in (*cubes, *again(cubes, tmp_path)):
        assert np.array_equal(cube.data, MAP)


def test_a_stored_image_can_be_unsnaked_and_swapped(tmp_path):
    np.savez(tmp_path / "a.npz", cube=snake(MAP), wn=SHIFTS, pixel_size=(2, 0.5))
    cubes = io.read(tmp_path / "a.npz", order="snake", swap_xy=True)
    for cube in (*cubes, *again(cubes, tmp_path)):
        assert np.array_equal(cube.data, MAP.swapaxes(0, 1))
        assert cube.pixel_size == (0.5, 2)


@pytest.mark.parametrize(
    ("unit", "axis"),
    [
        ("nm", NANOMETRES),
        ("um", NANOMETRES / 1e3),
        ("eV", 1239.84198 / NANOMETRES),
        ("meV", SHIFTS / 8.065544),
        ("cm-1", SHIFTS),
    ],
)
@pytest.mark.parametrize("title", ["x y", "wavenumber counts", "wavelength counts"])
def test_the_unit_overrules_the_file(tmp_path, unit, axis, title):
    cubes = io.read(listing(tmp_path / "a.txt", MAP[0, 0], axis, title), axis_unit=unit, laser=785)
    for cube in (*cubes, *again(cubes, tmp_path)):
        assert cube.wavenumbers == pytest.approx(SHIFTS, abs=0.01)
        assert np.array_equal(cube.data[0, 0], MAP[0, 0])
        assert not any("no unit" in note for note in cube.warnings)


def test_wrong_words_are_named(tmp_path):
    with pytest.raises(QhiuError, match=r"'spiral' as the order is none of.*'THz' as the axis unit"):
        io.read(tmp_path, order="spiral", axis_unit="THz")


def test_the_spectral_axis_in_a_sheet_and_on_the_command_line(tmp_path, capsys):
    tifffile.imwrite(
        tmp_path / "a.ome.tif",
        np.ones((6, 2, 3, 4), "u2"),
        photometric="minisblack",
        metadata={"axes": "TCYX"},
    )
    cubes = open_study([tmp_path / "a.ome.tif"], defaults={"spectral axis": "c"})
    assert [cube.shape for cube in again(cubes[3:], tmp_path)] == [(3, 4, 2)] * 3
    assert cli.execute(["info", str(tmp_path / "a.ome.tif"), "--spectral-axis", "c", "--swap-xy"]) == 0
    assert "a t5" in capsys.readouterr().out


@pytest.mark.parametrize("where", ["name", "header", "nowhere"])
def test_a_file_a_pixel(tmp_path, where):
    (folder := tmp_path / "cell").mkdir()
    for number, (y, x) in enumerate(np.ndindex(3, 4)):
        name = f"p{number}" + f"_X_{x - 1.5}_Y_{2 * y}" * (where == "name")
        head = f"#X (mm)=\t{x / 1e3}\n#Y (um)=\t{2 * y}\n" * (where == "header")
        listing(folder / f"{name}.txt", MAP[y, x], title=head + "wavenumber counts")
    assert len(io.read(folder)) == (12 if where == "nowhere" else 1)
    cubes = io.read(folder, shape=(3, 4))
    for cube in (*cubes, *again(cubes, tmp_path)):
        assert np.array_equal(cube.data, MAP)
        assert cube.pixel_size == (None if where == "nowhere" else (2, 1))


def test_a_folder_of_spectra_without_an_axis(tmp_path):
    np.savetxt(tmp_path / "axis.txt", SHIFTS)
    for number, spectrum in enumerate(MAP[0]):
        np.savetxt(tmp_path / f"p{number}.txt", spectrum)
    cubes = io.read(tmp_path, wavenumbers=tmp_path / "axis.txt")
    assert np.array_equal([cube.data[0, 0] for cube in cubes], MAP[0])
