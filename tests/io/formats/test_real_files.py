"""Files from real instruments: shapes and axes as other readers give them, and twins that must be equal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from napari_qhiu import io

# A name or pattern, the first cube's shape, and the ends of its axis in cm-1, or in nm where marked.
FILES = [
    ("chondro.xz", (25, 35, 1272), 601.6, 1802.2),
    ("P_A32_006*.mat", (17, 16, 1024), 28.2, 3891.6),
    ("P_A32_007*.mat", (17, 13, 1024), 28.2, 3891.6),
    ("Streamline.wdf", (49, 45, 394), 924.2, 1667.7),
    ("depth.wdf", (1, 40, 1015), 1226.6, 2787.8),
    ("renishaw_test_zscan.wdf", (1, 40, 1015), 1226.6, 2787.8),
    ("sp.wdf", (1, 1, 1015), 1226.3, 2787.5),
    ("undefined.wdf", (1, 2, 1015), 1170.9, 2742.6),
    ("interrupted_acquisition.wdf", (4, 4, 1010), -163.7, 1128.6),
    ("renishaw_test_map.wdf", (3, 3, 47), "346.8", "350.7"),
    ("renishaw_test_linescan.wdf", (1, 5, 40), "361.3", "364.6"),
    ("renishaw_test_spectrum.wdf", (1, 1, 36), "326.0", "329.0"),
    ("renishaw_test_[tf]*.wdf", (1, 3, 1007), -1070.0, 1847.2),
    ("[co][ol][li]*.wdf", (1, 1, 1021), 610.7, 1726.6),
    ("CC-125_TAP_multipoint.txt", (1, 4, 1015), 712.4, 1808.2),
    ("laser.txt.gz", (1, 84, 140), -199.1, 99.9),
    ("paracetamol.txt", (1, 1, 4064), 96.8, 3200.1),
    ("Si-data.WIP", (5, 5, 1024), 87.7, 2821.3),
    ("Map.mat", (5, 5, 1024), "636.3", "770.3"),
    ("time-series.mat", (1, 100, 1024), "636.3", "770.3"),
    ("LineX.mat", (1, 50, 1024), 107.2, 3378.1),
    ("Z-Stack.mat", (1, 81, 1024), 581.6, 3152.1),
    ("image2x3_Graph*", (2, 3, 1024), 28.7, 3891.3),
    ("timeseries3x_*", (1, 3, 1024), 28.7, 3891.3),
    ("nofilename*", (1, 1, 1024), -105.1, 3811.9),
    ("Witec_TrueMatch.txt", (1, 1, 1024), "528.2", "664.3"),
    ("Si-wafer-*.txt", (1, 1, 1600), "530.8", "661.9"),
    ("map.txt", (1, 398, 616), 50, 3500),
    ("offgrid_3.txt", (5, 8, 498), 100.1, 1198.5),
    ("ts.txt", (1, 100, 1024), -122.4, 2135.2),
    ("CC-124_TAP_532nm.txt", (1, 1, 800), -230.1, 2933.2),
    ("532nm-*.txt", (1, 1, 1024), 46.6, 1754.5),
    ("jobinyvon_test_map_*.xml", (2, 3, 34), "720.9", "771.8"),
    ("jobinyvon_test_linescan.xml", (1, 3, 34), "522.6", "537.4"),
    ("jobinyvon_test_spec_*.xml", (1, 1, 34), 1930.6, 2845.0),
    ("wplanes.spc", (1, 30, 256), "867.9", "1700.9"),
    ("LabRam-1.spc", (1, 18, 1023), 550.3, 3722.3),
    ("LabRam-2.spc", (1, 1, 1911), 400.6, 3799.8),
    ("ebroAVII.spc", (1, 1, 1340), None, None),
    ("example2.*", (30, 14, 1738), 649.9, 3999.7),
    ("toy.*", (167, 150, 4), None, None),
    ("tannic_acid.jdx", (1, 1, 1949), 100.6, 2854.7),
    ("Anatase*.txt", (1, 1, 1753), 79.8, 3458.5),
]


@pytest.fixture(scope="module")
def find(real_data):
    def matches(pattern):
        paths = [path for path in sorted(real_data.rglob(pattern)) if path.is_file()]
        assert paths
        return paths

    return matches


@pytest.mark.parametrize(("pattern", "shape", "low", "high"), FILES, ids=[row[0] for row in FILES])
def test_shape_and_axis(pattern, shape, low, high, find):
    for path in find(pattern):
        cube = io.read(path)[0]
        assert cube.shape == shape
        if low is None:
            assert cube.wavenumbers is None
        else:
            axis = cube.wavelengths if isinstance(low, str) else cube.wavenumbers
            assert_allclose([axis.min(), axis.max()], [float(low), float(high)], atol=0.16)
        if pattern == "chondro.xz":
            assert (np.isnan(cube.data).sum(), cube.pixel_size) == (42, (1, 1))


@pytest.mark.parametrize(
    ("original", "twins"),
    [
        ("P_A32_006*.mat", "P_A32_006*"),
        ("Si-data.WIP", "Witec-Map*"),
        ("Si-data.WIP", "Map.mat"),
        ("image2x3*Header*", "*image2x3*"),
    ],
)
def test_exports_of_one_measurement_are_equal(original, twins, find):
    cube = io.read(find(original)[0])[0]
    for path in find(twins):
        (twin,) = io.read(path, shape=cube.shape[:2], laser=cube.metadata.get("laser"))
        assert_array_equal(twin.data[:], cube.data[:], err_msg=path.name)
        assert_allclose(twin.wavenumbers, cube.wavenumbers, atol=0.006, err_msg=path.name)


def test_a_project_gives_every_spectral_data_set(find):
    image, series = io.read(find("Si-data.WIP")[0])
    assert (image.name, series.name) == (
        "Si-data Map_000_Spec.Data 1_F",
        "Si-data Time Series_000_Spec.Data 1",
    )
    assert_array_equal(series.data[:], io.read(find("time-series.mat")[0])[0].data)


def test_a_streamline_map_matches_the_vendors_reader_pixel_by_pixel(find):
    from wdf import Wdf, WdfDataType

    (path,) = find("Streamline.wdf")
    (cube,) = io.read(path)
    with Wdf(str(path)) as file:
        for number in range(0, len(file), 97):
            place = [file.origins[kind][number] for kind in (WdfDataType.Spatial_Y, WdfDataType.Spatial_X)]
            y, x = np.rint(np.subtract(place, cube.origin) / cube.pixel_size).astype(int)
            assert_array_equal(cube.data[y, x], file[number])


def test_envi_agrees_with_spectral_python(find):
    envi = pytest.importorskip("spectral.io.envi")
    (path,) = find("toy.hdr")
    assert_array_equal(io.read(path)[0].data[:], envi.open(path, path.with_suffix(".bil")).open_memmap())


def test_steps_that_look_exchanged_are_a_warning(find):
    assert "may have exchanged" in io.read(find("P_A32_007*.mat")[0])[0].warnings[0]
    assert io.read(find("Map.mat")[0])[0].warnings == ()


def test_ramanbiolib(find):
    spectra = io.read_spectra(find("raman_spectra_db.csv")[0])
    assert (len(spectra), len({spectrum.name for spectrum in spectra})) == (202, 141)
    assert_array_equal(spectra[-1].wavenumbers, range(450, 1801))


def test_jcamp_agrees_with_the_jcamp_package(find):
    (path,) = find("tannic_acid.jdx")
    theirs = pytest.importorskip("jcamp").readfile(str(path))
    (spectrum,) = io.read_spectra(path)
    assert_array_equal([spectrum.wavenumbers, spectrum.intensity], [theirs["x"], theirs["y"]])
