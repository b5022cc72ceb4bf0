"""Builds a result from a solution, with a record of how it was made."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..background.correction import Corrected
from ..blocks import engine
from ..blocks.tiles import Tile
from ..cube import Cube
from ..factorisation.components import Components
from ..prepare.matrix import Transform, to_maps
from ..prepare.views import RestoredView, lazy_cubes
from ..progress import Reporter
from ..result import BackgroundExample, Result, Sample
from ..settings import Settings
from .solving import Solution

EXAMPLE_QUANTILES = (0.05, 0.5, 0.95)


def assemble(
    stage: Corrected,
    bands: Array,
    solution: Solution,
    components: Components,
    names: list[str],
    known: list[bool],
    settings: Settings,
    warnings: list[str],
    reporter: Reporter,
) -> Result:
    study, fit, wavenumbers = stage._study, solution.fit, stage.wavenumbers[bands]
    maps = to_maps(study, components.amounts)
    fitted = lazy_cubes(study, solution.matrix, wavenumbers)
    if solution.joint:
        broad = components.rescaled(solution.spectra - fit.spectra)
        fitted = [replace(c, data=RestoredView(c.data, m, broad)) for c, m in zip(fitted, maps, strict=True)]
    return Result(
        maps=maps,
        spectra=components.spectra,
        wavenumbers=wavenumbers,
        names=names,
        error=fit.error(solution.spectra),
        description=_description(stage, solution),
        samples=[
            Sample(c.name, c.pixel_size, c.origin, c.positions, c.source, group=c.metadata.get("group"))
            for c in study.cubes
        ],
        settings=settings,
        known=known,
        residual_maps=[fit.unit * np.sqrt(m / len(bands)) for m in to_maps(study, fit.row_squares)],
        residual_spectrum=fit.unit * np.sqrt(fit.band_squares / solution.matrix.n_rows),
        restarts=solution.search.restarts if solution.search else (),
        converged=solution.converged,
        svd=stage.denoised.summary if stage.denoised else None,
        spike_maps=study.spike_maps,
        background_basis=solution.joint.model.curves if solution.joint else None,
        examples=_examples(stage, bands, fitted, reporter),
        warnings=list(dict.fromkeys(warnings)),
        fitted=fitted,
    )


def _description(stage: Corrected, solution: Solution) -> str:
    data = "the denoised data" if stage.denoised else "the data as given"
    if solution.joint:
        return (
            f"The spectra were fitted to {data} together with a smooth background in each pixel. "
            f"The error is the size of the residual relative to that of {data} less this background."
        )
    if stage._matrix.transform.bottom_fit is not None:
        data += " less their BGF background"
    return f"The spectra were fitted to {data}. The error is the size of the residual relative to theirs."


def _examples(
    stage: Corrected, bands: Array, fitted: list[Cube], reporter: Reporter
) -> tuple[BackgroundExample, ...]:
    """Return a dim, a middling and a bright pixel."""
    study, matrix = stage._study, stage._matrix
    if matrix.transform.bottom_fit is None:
        return ()
    rows = matrix.draw(21, 0)
    spectra = replace(matrix, transform=Transform(matrix.transform.basis)).take(rows, reporter)[:, bands]
    chosen = np.argsort(spectra.mean(axis=1))[
        np.unique((np.array(EXAMPLE_QUANTILES) * len(rows)).astype(int))
    ]
    places = study.locate(np.concatenate(matrix.pixels)[rows[chosen]]).T.tolist()
    raw = engine.run(
        [study.read(Tile(s, y, y + 1, x, x + 1), despiked=False) for s, y, x in places], reporter
    )
    return tuple(
        BackgroundExample(s, y, x, pixel[0, 0, bands], spectrum, spectrum - fitted[s].data[y, x])
        for (s, y, x), pixel, spectrum in zip(places, raw, spectra[chosen], strict=True)
    )
