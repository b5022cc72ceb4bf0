"""Results that hold known truth, for testing what is found from a result without running the method."""

import numpy as np

from napari_qhiu.core import Result, Settings
from napari_qhiu.core.result import Sample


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
