"""What a result records about how it was made."""

import numpy as np

from ..arrays import Array
from ..background.correction import Corrected
from ..cube import Cube
from ..execution import engine
from ..execution.tiles import Tile
from ..preparation.matrix import Matrix
from ..preparation.study import Study
from ..progress import Reporter
from ..result import BackgroundExample, Sample

EXAMPLE_QUANTILES = (0.05, 0.5, 0.95)


def samples_of(study: Study) -> list[Sample]:
    return [
        Sample(c.name, c.pixel_size, c.origin, c.positions, c.source, group=c.metadata.get("group"))
        for c in study.cubes
    ]


def describe(stage: Corrected, with_background: bool) -> str:
    data = "the denoised data" if stage.denoised else "the data as given"
    if with_background:
        return (
            f"The spectra were fitted to {data} together with a smooth background in each pixel. "
            f"The error is the size of the residual relative to that of {data} less this background."
        )
    if stage._matrix.transform.bottom_fit is not None:
        data += " less their BGF background"
    return f"The spectra were fitted to {data}. The error is the size of the residual relative to that of those data."


def examples(
    stage: Corrected, bands: Array, fitted: list[Cube], reporter: Reporter
) -> tuple[BackgroundExample, ...]:
    """Return a dim, a middling and a bright pixel."""
    study, matrix = stage._study, stage._matrix
    before = Matrix(
        matrix.blocks, matrix.pixels, matrix.n_bands, type(matrix.transform)(matrix.transform.basis)
    )
    rows = matrix.draw(101, 0)
    spectra = before.take(rows, reporter)[:, bands]
    ranks = np.unique((np.array(EXAMPLE_QUANTILES) * len(rows)).astype(int))
    chosen = np.argsort(spectra.mean(axis=1))[ranks]
    places = [study.locate(int(pixel)) for pixel in np.concatenate(matrix.pixels)[rows[chosen]]]
    raw = engine.run(
        [study.read(Tile(s, y, y + 1, x, x + 1), despiked=False) for s, y, x in places], reporter
    )
    return tuple(
        BackgroundExample(s, y, x, pixel[0, 0, bands], spectrum, spectrum - fitted[s].data[y, x])
        for (s, y, x), pixel, spectrum in zip(places, raw, spectra[chosen], strict=True)
    )
