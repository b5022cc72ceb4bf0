from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core, io
from napari_qhiu.core.faults import with_faults
from napari_qhiu.core.result import Sample
from napari_qhiu.core.simulate.compounds import compound_spectrum
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
AXIS = np.arange(500, 1800, 2.0)


def made(third=None, change=lambda maps: None, groups=(None,) * 6):
    """Return a result of collagen, fat and a third spectrum, whose (sample, y, x) maps `change` alters."""
    rng = np.random.default_rng(0)
    maps = np.array([[1 + mixtures.texture(rng, (24, 24)).clip(-1) for _ in range(3)] for _ in groups])
    change(maps[:, 2])
    spectra = [compound_spectrum(name, AXIS) for name in ("collagen", "triglyceride", "actin")]
    return core.Result(
        maps=list(np.moveaxis(maps, 1, -1)),
        spectra=np.array([*spectra[:2], spectra[2] if third is None else third]),
        wavenumbers=AXIS,
        names=["a", "b", "c"],
        error=0.0,
        description="",
        samples=[Sample(f"S{i}", group=group) for i, group in enumerate(groups)],
        settings=core.Settings(3),
        known=[False] * 3,
        residual_maps=[],
        residual_spectrum=AXIS * 0,
    )


def only_warning(result):
    (warning,) = with_faults(result).renamed(2, "odd").warnings
    return warning


@pytest.mark.parametrize("moved", [AXIS + 0.5, AXIS - 9, AXIS + 0.002 * (AXIS - 1100)])
def test_a_moved_copy_is_named_once(moved):
    assert only_warning(made(compound_spectrum("collagen", moved))).startswith("odd and a differ mostly by")


def test_the_derivative_of_the_mean_is_named():
    slope = np.gradient(made().spectra[:2].sum(axis=0))
    assert only_warning(made(slope - slope.min())).startswith("odd is mostly the derivative of the mean")


def stripes(maps):
    maps[1] += 3 * np.random.default_rng(0).random((24, 1)) ** 2 * 2


def glow(maps):
    maps[4] += 12


def test_stripes_and_single_samples_are_named():
    assert only_warning(made(change=stripes)).startswith("odd follows the rows of the scan in S1,")
    assert "the columns" in only_warning(made(change=lambda maps: stripes(maps.swapaxes(1, 2))))
    assert only_warning(made(change=glow)).startswith("odd follows single samples: it lies evenly over S4")
    assert not with_faults(made(change=glow, groups="aaaaba")).warnings
    assert not with_faults(replace(made(change=glow), settings=core.Settings.paper(3))).warnings


def layers(maps):
    maps[:] = np.repeat([0, 5, 1, 5, 0, 3, 0, 4], 3)[:, None] + 0.1 * maps


def one_group(maps):
    maps[:3] += 12


def crystal(maps):
    maps[:] = 0
    maps[2, 5, 4:12] = 50


def one_sample_in_patches(maps):
    maps[1:] = 0


@pytest.mark.parametrize("change", [layers, one_group, crystal, one_sample_in_patches])
def test_what_tissue_does_is_no_fault(change):
    assert not with_faults(made(change=change)).warnings


def test_a_run_warns_of_drift_that_it_was_told_to_leave():
    def warned(drift):
        cubes = core.simulate_study(size=20, n_bands=400, compounds=3, drift=drift).cubes
        result = core.qhiu(cubes, core.Settings(4, replicates=2, resamples=0, align=False))
        return any("derivative" in warning for warning in result.warnings)

    assert warned(2)
    assert not warned(0)


def test_a_dip_under_bright_fluorescence_is_not_passed_off_as_a_compound(real_data):
    result = core.qhiu(
        io.read(real_data / "spectrochempy_data/Streamline.wdf"), core.Settings(3, resamples=0)
    )
    polystyrene = result.names[result.spectra[:, np.searchsorted(result.wavenumbers, 1001)].argmax()]
    flagged = {warning.partition(" has no clear")[0] for warning in result.warnings if "no clear" in warning}
    assert flagged == set(result.names) - {polystyrene}
