from dataclasses import replace

import numpy as np
import pytest
import zarr

from napari_qhiu import core
from napari_qhiu.core import rerun
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
SETTINGS = core.Settings(3, replicates=1, resamples=0)


@pytest.fixture
def run(monkeypatch):
    """Return a function that runs, compares with `qhiu`, and says whether the earlier steps were reused."""
    runner, calls, steps = rerun.Rerun(), [], rerun.steps_before_unmixing
    monkeypatch.setattr(rerun, "steps_before_unmixing", lambda *given: calls.append(1) or steps(*given))

    def reused(cubes, settings=SETTINGS, known=()):
        calls.clear()
        found, expected = runner.run(cubes, settings, known), core.qhiu(cubes, settings, known)
        np.testing.assert_array_equal(mixtures.flat(found.maps), mixtures.flat(expected.maps))
        assert (found.warnings, found.settings) == (expected.warnings, expected.settings)
        assert [(s.name, s.group, s.pixel_size) for s in found.samples] == [
            (s.name, s.group, s.pixel_size) for s in expected.samples
        ]
        return not calls

    return reused


def test_what_belongs_to_the_unmixing_reuses_the_earlier_steps(run):
    study = core.simulate_study(size=12, n_bands=200, compounds=4, span=(0, 1800), laser=30)
    cubes = study.cubes[:2]
    assert not run(cubes)
    assert run(cubes, replace(SETTINGS, n_components=4))
    assert run(cubes, known=study.spectra[:1])
    assert run(cubes, replace(SETTINGS, unmix_ranges=[(600, 1800)]))  # which ends the warning of the laser
    assert run([replace(c, data=c.data.copy(), pixel_size=(3, 3), metadata={"group": "new"}) for c in cubes])


def test_any_other_change_begins_again(run, tmp_path):
    first, second = mixtures.study(shapes=((9, 10), (8, 8)), bands=60, dtype=np.float32)[0]
    changes = [
        {"mask": np.arange(90).reshape(9, 10) > 3},
        {"wavenumbers": first.wavenumbers + 1},
        {"name": "other"},
        {"data": zarr.create_array(tmp_path / "a", data=first.data)},
        {"data": zarr.create_array(tmp_path / "b", data=2 * first.data)},
    ]
    for change in changes:
        first = replace(first, **change)
        assert not run([first, second]), change
    assert run([first, second])
    assert not run([second, first])
    assert not run([second])
    assert not run([second], replace(SETTINGS, sigma=200))


def test_data_that_were_changed_in_place_begin_again(run):
    cubes = mixtures.study(shapes=((9, 10),), bands=60, dtype=np.float32)[0]
    data = cubes[0].data
    run(cubes)
    for changed in (
        lambda: data[::-1].copy(),
        lambda: np.roll(data, 1, axis=2),
        lambda: data + (data == data.max()),
    ):
        data[:] = changed()
        assert not run(cubes)
