from dataclasses import replace

import numpy as np
import pytest

from napari_qhiu import core, io
from tests.core import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::napari_qhiu.core.QhiuWarning")
SETTINGS = core.Settings(3, replicates=2, resamples=2)


@pytest.fixture(scope="module")
def cubes():
    return mixtures.study(shapes=((22, 30), (27, 19), (20, 24)))[0]


@pytest.fixture(scope="module")
def result(cubes):
    return core.qhiu(cubes[:2], SETTINGS).renamed(1, "lipid")


def test_merged_components_are_one_and_the_error_is_what_is_left(result):
    doubts = ["Component 3 is hardly identified: so.", "lipid is hardly identified: so."]
    merged = core.merge(replace(result, warnings=doubts).marked(1, tissue=False), [2, 0])
    assert merged.names == ["Component 1 + Component 3", "lipid"]
    assert merged.not_tissue == (1,) and merged.warnings == doubts[1:]
    np.testing.assert_allclose(merged.maps[0][..., 0], result.maps[0][..., [0, 2]].sum(axis=2))
    amounts, data = mixtures.flat(merged.maps), mixtures.flat([cube.data for cube in result.fitted])
    np.testing.assert_allclose(
        amounts.sum(axis=0) @ merged.spectra, mixtures.flat(result.maps).sum(axis=0) @ result.spectra
    )
    residual = data - amounts @ merged.spectra
    assert merged.error == pytest.approx(np.linalg.norm(residual) / np.linalg.norm(data), rel=0.01)
    np.testing.assert_allclose(
        merged.residual_maps[0].ravel(), np.sqrt((residual[:660] ** 2).mean(axis=1)), atol=0.01
    )
    assert (merged.trust.mean_low <= merged.means).all() and (merged.means <= merged.trust.mean_high).all()


@pytest.mark.parametrize(("components", "message"), [([1, 1], "at least two"), ([0, 3], "no component 3")])
def test_what_cannot_be_merged_is_named(result, components, message):
    with pytest.raises(core.QhiuError, match=message):
        core.merge(result, components)


def test_new_samples_join_and_the_earlier_ones_stay_as_they_were(cubes, result, tmp_path):
    corrected = [np.zeros_like(result.tissue[0]), result.tissue[1]]
    earlier = io.load_result(io.save_result(replace(result, tissue=corrected), tmp_path / "earlier"))
    grown = core.apply(earlier, [replace(cubes[2], metadata={"group": "late"})], join=True)
    assert [(sample.name, sample.group) for sample in grown.samples] == [
        ("S0", None),
        ("S1", None),
        ("S2", "late"),
    ]
    assert (grown.names, grown.known) == (result.names, result.known)
    np.testing.assert_array_equal(grown.maps[0], result.maps[0])
    np.testing.assert_array_equal(grown.trust.mean_high[:2], result.trust.mean_high)
    np.testing.assert_array_equal(grown.trust.resample_agreement, result.trust.resample_agreement)
    assert not grown.tissue[0].any() and grown.tissue[2].any()
    whole = core.qhiu(cubes, SETTINGS)
    ours, theirs = (
        np.sort(one.trust.mean_high[2] - one.means[2]) / one.means[2].sum() for one in (grown, whole)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.1)
    assert len(io.load_result(io.save_result(grown, tmp_path / "grown")).maps) == 3


@pytest.mark.parametrize(("name", "message"), [("S0", "of this name already"), ("copy", "same data as S0")])
def test_a_sample_cannot_join_twice(cubes, result, name, message):
    with pytest.raises(core.QhiuError, match=message):
        core.apply(result, [replace(cubes[0], name=name)], join=True)
