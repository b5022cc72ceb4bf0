"""The awkward inputs of tests/test_survive.py whose layers and plots are awkward too, through the window."""

import numpy as np
import pytest

from napari_qhiu.core import QhiuError
from napari_qhiu.plugin.widgets.docks import open_named
from tests import test_survive as cases


@pytest.fixture
def unmix(viewer, session, notices, finish, map_of, tmp_path):
    def through_the_viewer(samples, n=3, mask=None, report=False):
        viewer.open(cases.write_tiff(samples, tmp_path / "tissue.ome.tif"), plugin="napari-qhiu")
        run = open_named(viewer, "Q-HIU")
        if mask is not None:
            run.mask.value = viewer.add_labels(mask)
        session.change_settings(n_components=n, replicates=2, resamples=4)
        run.run_button.click()
        finish(run)
        for severity, message in notices:
            if severity == "error":
                raise QhiuError(message)
        for sample, maps in enumerate(session.result.maps):
            np.testing.assert_array_equal(map_of(sample), maps[..., 0])
        return session.result

    return through_the_viewer


def test_tiny_values(unmix):
    result = unmix([cases.Raw(cases.tissue().data * 1e-12, cases.AXIS)])
    np.testing.assert_allclose(result.maps[0], cases.plain_result().maps[0], atol=1e-3)


@pytest.mark.parametrize(
    ("case", "arguments"),
    [
        (cases.test_missing_pixels_are_masked_and_missing_bands_interpolated, [np.inf]),
        (cases.test_tiny_maps_are_fitted, [(10, 1)]),
        (cases.test_axes_without_overlap, []),
        (cases.test_pure_noise, [0]),
        (cases.test_a_transposed_mask, []),
        (cases.test_names_that_repeat_or_are_no_file_names, []),
    ],
    ids=["infinite values", "10 x 1", "no overlap", "noise", "transposed mask", "names"],
)
def test_awkward_input(unmix, case, arguments):
    case(unmix, *arguments)


def test_one_pixel(unmix):
    assert unmix([cases.tissue((1, 1))], n=1).maps[0].ravel() == pytest.approx([1])
