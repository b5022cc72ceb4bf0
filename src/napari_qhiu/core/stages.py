"""What each step hands to the next, and the result that is made of the last."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .annotations import Annotations, Photo
from .arrays import Array, noise_level
from .blocks import engine
from .blocks.matrix import Matrix, RestoredView
from .blocks.tiles import Tile
from .cube import Cube
from .errors import QhiuError
from .mentions import purity_notes
from .paper.nmf.components import Components
from .paper.nmf.fit import Solution
from .paper.svd_adc import Decomposition
from .prepare.drift import Drift
from .prepare.study import Study
from .prepare.usable_range import range_warnings
from .result import BackgroundExample, Result, Sample
from .settings import Settings

# The settings of steps that were left out.
WITHOUT_SVD: dict[str, Any] = {
    "despike": False,
    "align": False,
    "pool": False,
    "keep_clear": False,
    "keep": (),
    "drop": (),
}
WITHOUT_BGF: dict[str, Any] = {"mask_noisy": False, "fit_background": False}
# The examples are a dim, a middling and a bright pixel out of so many.
EXAMPLE_QUANTILES, EXAMPLE_DRAWS = (0.05, 0.5, 0.95), 21


@dataclass(frozen=True, eq=False)
class Signal:
    """The decision of SVD-ADC."""

    svd: Decomposition
    kept: Array
    """The indices of the singular pairs that count as signal."""
    variances: Array
    """(sample, band): of the noise that they leave out."""
    warnings: list[str]

    @property
    def patterns(self) -> Array:
        """(pair, band): the kept spectra, each as long as its singular value."""
        return np.asarray(self.svd.spectra[self.kept] * self.svd.singular_values[self.kept, None])

    @property
    def spectra(self) -> Array:
        return np.asarray(self.svd.spectra[self.kept])

    @property
    def mean(self) -> float:
        """Of the denoised data."""
        if not self.kept.size:
            raise QhiuError(
                "SVD-ADC kept no pattern: the data look like pure noise. "
                "Check the files and ranges, or lower the threshold."
            )
        return float(((self.spectra @ self.svd.eigen.mean_spectrum) @ self.spectra).mean())


@dataclass(frozen=True, eq=False)
class Processed:
    """The samples between two steps."""

    study: Study
    matrix: Matrix
    """The spectra of the study's pixels, as the steps so far have left them."""
    settings: Settings
    """What those steps did."""
    signal: Signal | None = None
    """None if the samples skipped SVD-ADC."""
    notes: tuple[str, ...] = ()
    """The warnings of the steps after SVD-ADC."""

    @property
    def warnings(self) -> list[str]:
        return [
            *range_warnings(self.study.proposal, self.study.wavenumbers, self.settings),
            *self.study.warnings,
            *(self.signal.warnings if self.signal else ()),
            *self.notes,
        ]

    @property
    def noise(self) -> float | None:
        """The standard deviation of one value, if SVD-ADC has shown it."""
        if self.signal is None:
            return None
        dropped = np.delete(self.signal.svd.singular_values, self.signal.kept)
        return noise_level(dropped, self.matrix.n_rows, self.matrix.n_bands)

    def taking(self, settings: Settings, names: tuple[str, ...]) -> "Processed":
        """Return the samples ready for a step that has these settings."""
        taken = {name: getattr(settings, name) for name in names} | ({} if self.signal else WITHOUT_SVD)
        return replace(self, settings=replace(self.settings, **taken))

    def places(self, rows: Array) -> Array:
        """Return the sample, y and x, as three rows, of some rows of the matrix."""
        return self.study.locate(np.concatenate(self.matrix.pixels)[rows])


def assemble(
    data: Processed,
    bands: Array,
    solution: Solution,
    components: Components,
    names: list[str],
    known: list[bool],
) -> Result:
    study, fit, wavenumbers = data.study, solution.fit, data.study.wavenumbers[bands]
    maps = study.to_maps(components.amounts)
    fitted = study.to_cubes(solution.matrix, wavenumbers)
    if solution.curves is not None:
        broad = components.rescaled(solution.spectra - fit.spectra)
        fitted = [replace(c, data=RestoredView(c.data, m, broad)) for c, m in zip(fitted, maps, strict=True)]
    pooled, purified = components.ordered(solution.pooled, 1), components.ordered(solution.purified, 0)
    purified = purified if purified is not None and purified.any() else None
    # Noise matters as far as it falls on the bands that vary.
    noises = np.sqrt(data.signal.variances @ (data.signal.spectra**2).mean(axis=0)) if data.signal else None
    volumes = _volumes(study.cubes)
    return Result(
        maps=maps,
        spectra=components.spectra,
        wavenumbers=wavenumbers,
        names=names,
        error=fit.error(solution.spectra),
        description=_description(data, solution),
        samples=[
            _sample(
                cube, drift, wavenumbers, None if noises is None else float(noises[index]), volumes[index]
            )
            for index, (cube, drift) in enumerate(zip(study.cubes, study.drifts, strict=True))
        ],
        settings=data.settings,
        known=known,
        residual_maps=[fit.unit * np.sqrt(m / len(bands)) for m in study.to_maps(fit.row_squares)],
        residual_spectrum=fit.unit * np.sqrt(fit.band_squares / solution.matrix.n_rows),
        restarts=solution.search.restarts if solution.search else (),
        converged=solution.converged,
        svd=data.signal.svd.summary(data.signal.kept, data.settings.threshold) if data.signal else None,
        spike_maps=study.spike_maps,
        background_basis=solution.curves,
        examples=_examples(data, bands, fitted),
        warnings=list(dict.fromkeys([*data.warnings, *_borrowed(pooled), *purity_notes(names, purified)])),
        fitted=fitted,
        pooled=pooled,
        purified=purified,
        annotations=Annotations(
            photos=tuple(
                replace(photo, sample=index)
                for index, cube in enumerate(study.cubes)
                if isinstance(photo := cube.metadata.get("photo"), Photo)
            )
        ),
    )


def _volumes(cubes: Sequence[Cube]) -> list[tuple[str, float] | None]:
    """Each sample's stack and z. Stacks of one name from different files are told apart."""
    sources: dict[str, list[object]] = {}
    volumes: list[tuple[str, float] | None] = []
    for cube in cubes:
        if (volume := cube.metadata.get("volume")) is not None:
            seen = sources.setdefault(volume[0], [])
            seen += [cube.source] * (cube.source not in seen)
            number = seen.index(cube.source)
            volume = (volume[0] + f" ({number + 1})" * bool(number), volume[1])
        volumes.append(volume)
    return volumes


def _sample(
    cube: Cube, drift: Drift, wavenumbers: Array, noise: float | None, volume: tuple[str, float] | None
) -> Sample:
    return Sample(
        cube.name,
        cube.pixel_size,
        cube.origin,
        cube.positions,
        cube.source,
        group=cube.metadata.get("group"),
        shift=float(drift.at(wavenumbers[[0, -1]]).mean()),
        stretch=float(1 + drift.slope),
        # The slices of one stack are not independent, so a test counts them once.
        subject=cube.metadata.get("subject") or (volume[0] if volume else None),
        noise=noise,
        given=dict(cube.metadata.get("given", {})),
        scan=cube.metadata.get("scan"),
        volume=volume,
    )


def name_components(known: list[str], order: Array, count: int) -> tuple[list[str], list[bool]]:
    """Return each component's name, and whether its spectrum was given."""
    places, names = [*order, *range(len(order), count)], list[str]()
    for rank, place in enumerate(places, start=1):
        base = (known[place].strip() if place < len(known) else "") or f"Component {rank}"
        numbered = (f"{base} ({number})" for number in range(2, count + 2))
        names.append(next(name for name in (base, *numbered) if name not in names))
    return names, [bool(place < len(known)) for place in places]


def _borrowed(pooled: Array | None) -> list[str]:
    if pooled is None:
        return []
    return [
        "The data are dim, so pixels borrowed from their neighbours, except at edges and specks. That "
        "lowered "
        f"the components' noise as averaging up to {pooled.max():.1f} pixels would. Turn pooling off to "
        "fit each alone."
    ]


def _description(data: Processed, solution: Solution) -> str:
    what = "the denoised data" if data.signal else "the data as given"
    if solution.curves is not None:
        return (
            f"The spectra were fitted to {what} together with a smooth background in each pixel. "
            f"The error is the size of the residual relative to that of {what} less this background."
        )
    if data.matrix.transform.bottom_fit is not None:
        what += " less their BGF background"
    return f"The spectra were fitted to {what}. The error is the size of the residual relative to theirs."


def _examples(data: Processed, bands: Array, fitted: list[Cube]) -> tuple[BackgroundExample, ...]:
    if data.matrix.transform.bottom_fit is None:
        return ()
    rows = data.matrix.draw(EXAMPLE_DRAWS, 0)
    spectra = data.matrix.transformed(bottom_fit=None).take(rows)[:, bands]
    ranks = np.unique((np.array(EXAMPLE_QUANTILES) * len(rows)).astype(int))
    chosen = np.argsort(spectra.mean(axis=1))[ranks]
    places = data.places(rows[chosen]).T.tolist()
    raw = engine.gather([data.study.read(Tile(s, y, y + 1, x, x + 1), despiked=False) for s, y, x in places])
    return tuple(
        BackgroundExample(s, y, x, pixel[0, 0, bands], spectrum, spectrum - fitted[s].data[y, x])
        for (s, y, x), pixel, spectrum in zip(places, raw, spectra[chosen], strict=True)
    )
