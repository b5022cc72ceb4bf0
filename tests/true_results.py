"""Results that hold known truth, for testing what is found from a result without running the method."""

from dataclasses import replace

import numpy as np

from napari_qhiu.core import Result, Settings, find_tissue
from napari_qhiu.core.result import Sample
from napari_qhiu.core.simulate import compound_spectrum


def result_of(maps, groups=None, spectra=None, wavenumbers=None, names=None):
    count = maps[0].shape[2]
    wavenumbers = np.linspace(600, 1800, 60) if wavenumbers is None else wavenumbers
    return Result(
        maps=maps,
        spectra=np.random.default_rng(0).random((count, len(wavenumbers))) if spectra is None else spectra,
        wavenumbers=wavenumbers,
        names=names or [f"C{index + 1}" for index in range(count)],
        error=0.01,
        description="The simulated truth.",
        samples=[
            Sample(f"S{index}", (2.0, 2.0), group=group)
            for index, group in enumerate(groups or [None] * len(maps))
        ],
        settings=Settings(count),
        known=[False] * count,
        residual_maps=[one[..., 0] / 100 for one in maps],
        residual_spectrum=np.ones(len(wavenumbers)),
    )


def truth_of(study):
    return result_of(
        study.maps,
        [cube.metadata["group"] for cube in study.cubes],
        np.array([spectrum.intensity for spectrum in study.spectra]),
        study.spectra[0].wavenumbers,
        study.names,
    )


def guest_in_host():
    """DNA in patches of collagen that is everywhere, found with four fifths of collagen in its spectrum."""
    axis, rng = np.linspace(600, 1800, 300), np.random.default_rng(0)
    host, guest = (compound_spectrum(name, axis) for name in ("collagen", "DNA"))
    spectra = np.array([host / host.sum(), 0.2 * guest / guest.sum() + 0.8 * host / host.sum()])
    maps = [np.dstack([rng.uniform(0.5, 1, (9, 9)), rng.normal(0, 0.3, (9, 9)).clip(0)]) for _ in "ab"]
    plain = result_of(maps, ["treated", "control"], names=["host", "guest"])
    return replace(plain, spectra=spectra, wavenumbers=axis, residual_spectrum=0 * axis)


def cells_on_glass():
    """Three control and three treated subjects, two maps each, whose upper half is tissue.

    The treated have twice the lipid, and alone have the drug. None has wax.
    """
    axis, rng = np.linspace(600, 1800, 300), np.random.default_rng(0)
    compounds = ("collagen", "cholesteryl ester", "carotene", "paraffin")
    spectra = np.array(
        [*(compound_spectrum(n, axis) for n in compounds), np.exp(-(((axis - 900) / 60) ** 2))]
    )
    inside, maps = np.indices((8, 8, 1))[0] < 4, []
    for treated in np.repeat([0, 1], 6):
        usual = np.array([1, 0.2 + 0.2 * treated, 0.1 * treated, 0, 0]) * rng.uniform(0.9, 1.1, 5)
        maps.append(np.where(inside, usual, [0, 0, 0, 0, 0.5]) * rng.uniform(0.8, 1.2, (8, 8, 5)))
    names = ["protein", "lipid", "drug", "wax", "glass"]
    spectra /= spectra.sum(axis=1, keepdims=True)
    plain = result_of(maps, ["control"] * 6 + ["treated"] * 6, spectra, axis, names)
    samples = [replace(one, subject=f"P{index // 2}") for index, one in enumerate(plain.samples)]
    residuals = [np.full((8, 8), 1e-5)] * len(maps)
    return find_tissue(replace(plain, samples=samples, residual_maps=residuals, residual_spectrum=0 * axis))
