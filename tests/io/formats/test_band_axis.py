"""Which axis of a stack is the spectrum, and what a stack or an array declares about its values."""

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import zarr

from napari_qhiu import io
from napari_qhiu.core import QhiuError
from tests.core import mixtures

SHIFTS = np.linspace(2800.5, 3050.5, 11)
SWEEP = np.random.default_rng(2).integers(1, 900, (11, 2, 3, 5)).astype("f4")  # band, detector, y, x
MAP = SWEEP[:, 0].transpose(1, 2, 0)


def tiff(path, data, **options):
    tifffile.imwrite(path, data, photometric="minisblack", **options)
    return path


def ome_zarr(folder, data=SWEEP, names="tcyx", scale=(1, 1, 1, 1)):
    group = zarr.open_group(folder / "a.zarr", mode="w", zarr_format=2)
    group.create_array("0", data=data)
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    axes = [{"name": name, "unit": "micrometer" if name in "yx" else ""} for name in names]
    group.attrs["multiscales"] = [{"axes": axes, "datasets": [level]}]
    return folder / "a.zarr"


def images(folder, pattern):
    for band, detector in np.ndindex(11, 2):
        name = pattern.format(band=band + 1, shift=SHIFTS[band], detector=detector, word=["a", "b"][detector])
        tiff(folder / f"{name}.tif", SWEEP[band, detector])
    return folder


def matlab(folder, **variables):
    scipy.io.savemat(folder / "a.mat", variables, format=variables.pop("format", "5"))
    return folder / "a.mat"


SWEEPS = {
    "ome t": lambda folder: tiff(folder / "a.ome.tif", SWEEP, metadata={"axes": "TCYX"}),
    "ome z": lambda folder: tiff(folder / "a.ome.tif", SWEEP.swapaxes(0, 1), metadata={"axes": "CZYX"}),
    "imagej": lambda folder: tiff(folder / "a.tif", SWEEP, imagej=True, metadata={"axes": "ZCYX"}),
    "zarr": ome_zarr,
    "numbered images": lambda folder: images(folder, "s2_C{detector:03}T{band:03}"),
    "named images": lambda folder: images(folder, "s_{band}_{word}"),
    "matlab": lambda folder: matlab(folder, C=SWEEP.transpose(2, 3, 0, 1)),
}


@pytest.mark.parametrize("kind", SWEEPS)
@pytest.mark.parametrize("axis", [SHIFTS, "2800.5:3050.5"])
def test_a_sweep_with_two_detectors_is_two_maps(tmp_path, kind, axis):
    cubes = io.read(SWEEPS[kind](tmp_path), wavenumbers=axis)
    assert np.array_equal([cube.data[:] for cube in cubes], SWEEP.transpose(1, 2, 3, 0))
    assert cubes[1].wavenumbers == pytest.approx(SHIFTS)
    assert any("--spectral-axis" in note for note in cubes[0].warnings) == isinstance(axis, str)


@pytest.mark.parametrize("told", ["c", "C", 1, "1", -3])
def test_the_user_has_the_last_word(tmp_path, told):
    cubes = io.read(SWEEPS["ome t"](tmp_path), spectral_axis=told)
    assert np.array_equal([cube.data[:] for cube in cubes], SWEEP.transpose(0, 2, 3, 1))
    assert not cubes[0].warnings


def test_an_axis_that_is_not_there_is_named(tmp_path):
    with pytest.raises(QhiuError, match=r"no spectral axis 'z'.*0 \(t, 11 long\)"):
        io.read(SWEEPS["ome t"](tmp_path), spectral_axis="z")


def test_labels_outweigh_length(tmp_path):
    labels = ["c2_2850cm-1.tif", "c2_2930cm-1.tif"] * 11
    cubes = io.read(tiff(tmp_path / "a.tif", SWEEP, imagej=True, metadata={"axes": "ZCYX", "Labels": labels}))
    assert (len(cubes), cubes[0].wavenumbers.tolist(), cubes[0].warnings) == (11, [2850, 2930], ())


def test_file_names_give_the_axis_of_each_detector(tmp_path):
    first, _ = io.read(images(tmp_path, "{band}_ch{detector}_{shift}cm-1"))
    assert np.array_equal(first.data, MAP)
    assert first.wavenumbers == pytest.approx(SHIFTS)


@pytest.mark.parametrize(("labels", "axis"), [(SHIFTS, SHIFTS.tolist()), (range(101, 112), None)])
def test_bare_labels_are_an_axis_unless_they_count(tmp_path, labels, axis):
    metadata = {"axes": "ZYX", "Labels": [str(label) for label in labels]}
    (cube,) = io.read(tiff(tmp_path / "a.tif", SWEEP[:, 0], imagej=True, metadata=metadata))
    assert (axis and cube.wavenumbers.tolist()) == axis
    assert (cube.wavenumbers is None) == (not cube.warnings) == (axis is None)
    assert io.read(cube.source, wavenumbers="1:21")[0].wavenumbers[-1] == 21


def test_ome_wavelengths(tmp_path):
    colours = 600.0 + 2 * np.arange(11)
    metadata = {"axes": "CYX", "Channel": {"EmissionWavelength": colours.tolist()}}
    assert io.read(tiff(tmp_path / "a.ome.tif", SWEEP[:, 0], metadata=metadata))[
        0
    ].wavelengths == pytest.approx(colours)
    path = tiff(tmp_path / "b.ome.tif", SWEEP[:, 0], metadata={"axes": "TYX"})
    modulo = (
        '<AnnotationRef ID="A"/></Image><StructuredAnnotations><XMLAnnotation ID="A" '
        'Namespace="openmicroscopy.org/omero/dimension/modulo"><Value><Modulo><ModuloAlongT Type="lambda" '
        'Unit="nm" Start="600" Step="2" End="620"/></Modulo></Value></XMLAnnotation></StructuredAnnotations>'
    )
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("</Image>", modulo))
    assert io.read(path)[0].wavelengths == pytest.approx(colours)


@pytest.mark.parametrize("place", range(3))
def test_the_data_tell_the_bands_of_a_cube_with_equal_sides(tmp_path, place):
    random = np.random.default_rng(place)
    mixture = random.random((16, 16, 3)) @ random.random((3, 16)) + 0.01 * random.random((16, 16, 16))
    np.save(tmp_path / "a.npy", np.moveaxis(mixture, 2, place))
    for path in (tmp_path / "a.npy", tiff(tmp_path / "a.tif", np.moveaxis(mixture, 2, place))):
        (cube,) = io.read(path)
        assert np.array_equal(cube.data, mixture)
        assert "--spectral-axis" in cube.warnings[0]


def test_declared_scaling_is_applied(tmp_path):
    metadata = {"axes": "ZYX", "cf": 0, "c0": -32768.0, "c1": 1.0}
    path = tiff(tmp_path / "a.tif", (32768 - SWEEP[:, 0]).astype("u2"), imagej=True, metadata=metadata)
    assert np.array_equal(io.read(path)[0].data, -MAP)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["counts"], file["wavenumber"] = MAP.astype("i2"), (2 * SHIFTS).astype("i2")
        file["counts"].attrs.update(scale_factor=0.25, add_offset=7, missing_value=MAP[1, 1, 1])
        file["wavenumber"].attrs["scale_factor"] = 0.5
    (cube,) = io.read(tmp_path / "a.nc")
    np.testing.assert_equal(cube.data[:], np.where(MAP[1, 1, 1] == MAP, np.nan, MAP / 4 + 7))
    assert cube.wavenumbers == pytest.approx(SHIFTS)


def test_units_as_text_beside_an_array(tmp_path):
    colours = 600.0 + 2 * np.arange(11)
    np.savez(
        tmp_path / "a.npz",
        cube=MAP,
        dark=0 * MAP,
        wn=colours,
        wn_unit="nm",
        pixel_size=250,
        pixel_size_units="nm",
    )
    (cube,) = io.read(tmp_path / "a.npz")
    assert (cube.wavelengths.tolist(), cube.pixel_size) == (colours.tolist(), (0.25, 0.25))
    assert "not taken as spectra: dark" in cube.warnings[0]
    assert io.read(matlab(tmp_path, cube=MAP, wn=colours, units="nm"))[0].wavelengths == pytest.approx(
        colours
    )
    assert io.read(matlab(tmp_path, cube=MAP, wn=SHIFTS, units="nm"))[0].wavenumbers == pytest.approx(SHIFTS)


@pytest.mark.parametrize(
    "options",
    [
        {"metadata": {"wavenumbers": SHIFTS.tolist()}},
        {"imagej": True, "metadata": {"axes": "ZYX", "zunit": "cm-1", "spacing": 25, "zorigin": -112.02}},
    ],
)
def test_other_places_for_a_tiffs_axis_and_its_missing_value(tmp_path, options):
    nothing = [(42113, "s", 0, str(MAP[1, 1, 1]), True)]
    (cube,) = io.read(tiff(tmp_path / "a.tif", SWEEP[:, 0], extratags=nothing, **options))
    np.testing.assert_equal(cube.data[:], np.where(MAP[1, 1, 1] == MAP, np.nan, MAP))
    assert cube.wavenumbers == pytest.approx(SHIFTS)


def test_descending_coordinates_are_turned_upright(tmp_path):
    np.savez(tmp_path / "a.npz", cube=MAP, wn=SHIFTS, y=[8, 6, 4], x=[5, 4, 3, 2, 1])
    (cube,) = io.read(tmp_path / "a.npz")
    assert np.array_equal(cube.data[1:, :2], MAP[::-1, ::-1][1:, :2])
    assert (cube.origin, cube.pixel_size) == ((4, 1), (2, 1))
    (cube,) = io.read(ome_zarr(tmp_path, SWEEP[:, 0], "cyx", (1, -2, 1)))
    assert np.array_equal(cube.data, MAP[::-1])
    assert cube.origin == (-4, 0)


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_map_that_matlab_unfolded(tmp_path, version):
    spectra = MAP.reshape(15, 11, order="F")
    (cube,) = io.read(matlab(tmp_path, S=spectra, wn=SHIFTS, ny=3, nx=5, fit=MAP[:2, :2, 0], format=version))
    assert np.array_equal(cube.data, MAP)
    assert "not taken as spectra: fit" in cube.warnings[0]
    path = matlab(tmp_path, S=spectra, wn=SHIFTS, format=version)
    assert "--order" in io.read(path, shape=(3, 5))[0].warnings[0]
    assert np.array_equal(io.read(path, shape=(3, 5), order="columns")[0].data, MAP)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_positions_as_one_matrix(tmp_path, turn):
    places = turn([(0.5 * x, 2.0 * y) for y, x in np.ndindex(3, 5)])
    (cube,) = io.read(matlab(tmp_path, S=MAP.reshape(15, 11), wn=SHIFTS, XY=places))
    assert np.array_equal(cube.data, MAP)
    assert (cube.pixel_size, cube.warnings) == ((2, 0.5), ())


@pytest.mark.parametrize("bands_last", [False, True])
def test_an_imagej_stack_whose_data_contradict_its_axes_is_not_read_in_silence(tmp_path, bands_last):
    data = mixtures.study(shapes=((22, 30),), bands=60, noise=0.01, dtype=np.float32)[0][0].data
    tifffile.imwrite(tmp_path / "a.tif", data if bands_last else np.moveaxis(data, 2, 0), imagej=True)
    (cube,) = io.read(tmp_path / "a.tif", wavenumbers="600:1800")
    assert any("the data look as if" in warning for warning in cube.warnings) == bands_last
