"""Score the defaults and the published procedure on measured data whose right answer is known.

Run `python benchmarks/measured.py FOLDER`, where the folder holds the real files that the tests use.
docs/accuracy.md explains the table, and credits the data.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.optimize import linear_sum_assignment

from napari_qhiu import core, io
from napari_qhiu.core.arrays import correlations

CARTILAGE = "hySpc.read.txt/chondro.xz"
PAIR = [f"hySpc.read.mat/P_A32_00{number}_Spec_Data_1.mat" for number in (6, 7)]
CELL, CELL_SHAPE = "cell-death/Control_04/cell04-control_18x26.spc", (26, 18)
GUESTS = ("glycogen", "triolein", "cholesterol", "t-rna", "cytochrome c", "β-carotene")

Make = Callable[..., core.Settings]
Rows = Iterator[tuple[str, str]]


def fingerprint(path: Path) -> core.Cube:
    """Return a map from 600 to 1800 cm-1, with its few missing values filled."""
    (cube,) = io.read(path)
    data, inside = np.array(cube.data, float), (cube.axis > 600) & (cube.axis < 1800)
    for spectrum in data.reshape(-1, data.shape[2]):
        lost = np.isnan(spectrum)
        spectrum[lost] = np.interp(cube.axis[lost], cube.axis[~lost], spectrum[~lost])
    data = data.reshape(*CELL_SHAPE, -1) if len(data) == 1 else data
    return core.Cube(data[..., inside], cube.axis[inside])


def weighed_sugars(folder: Path, make: Make) -> Rows:
    with np.load(folder / "sugars/sugars.npz") as file:
        for exposure, key in (("5 s", "bright"), ("0.5 s", "dim")):
            weighed = file[f"{key}_fractions"]
            blends = (weighed < 1).all(axis=1)
            wells = core.Cube(
                file[key][None, blends], file["wavenumbers"], positions=np.zeros((blends.sum(), 2))
            )
            amounts = np.nan_to_num(core.qhiu([wells], make(5, resamples=0)).maps[0][0])
            likeness = correlations(weighed[blends, :4].T, amounts.T)
            found = likeness[linear_sum_assignment(likeness, maximize=True)].mean()
            yield f"Weighed sugars, {exposure}: correlation with the weights", f"{found:.3f}"


def planted_compounds(folder: Path, make: Make) -> Rows:
    library = {one.name: one for one in io.read_library([folder / "ramanbiolib"]).spectra}
    rng, scores, covered = np.random.default_rng(1), [], []
    for host in (fingerprint(folder / name) for name in (CARTILAGE, PAIR[1], CELL)):
        mean = host.data.mean(axis=(0, 1))
        signal = np.mean(mean - core.bgf(mean, host.axis))
        for guest in (library[name] for name in GUESTS):
            spectrum = np.interp(host.axis, guest.wavenumbers, guest.intensity).clip(0)
            patches = gaussian_filter(rng.normal(size=host.shape[:2]), 2)
            patches = (patches - np.quantile(patches, 0.6)).clip(0)
            added = signal * np.multiply.outer(patches / patches.max(), spectrum / spectrum.mean())
            result = core.qhiu([replace(host, data=host.data + added)], make(5, resamples=0))
            likeness = correlations(patches.reshape(1, -1), np.nan_to_num(result.maps[0]).reshape(-1, 5).T)[0]
            place, row = int(likeness.argmax()), [likeness.max()]
            truth = added.mean() / result.spectra[place].mean()
            for version in (result, core.purify(result, [place])):
                ratio = version.means[0, place] / truth
                row += [correlations(spectrum[None], version.spectra[[place]])[0, 0], max(ratio, 1 / ratio)]
            low, high = (end[0, place] for end in core.amount_ranges(result))
            scores.append(row)
            covered.append(low <= truth <= high)
    maps, spectra, amounts, purer, purer_amounts = np.median(scores, axis=0)
    yield "Planted compounds: correlation of the map", f"{maps:.3f}"
    yield "... of the spectrum, as found and purified", f"{spectra:.2f}, {purer:.2f}"
    yield (
        "... factor by which the amount is off, as found and purified",
        f"{amounts:.2f}, {purer_amounts:.2f}",
    )
    yield "... true amounts inside the range that the data allow", f"{sum(covered)} of {len(covered)}"


def drifted_halves(folder: Path, make: Make) -> Rows:
    tissue = fingerprint(folder / CARTILAGE)
    black = np.indices(tissue.shape[:2]).sum(axis=0) % 2 == 0
    for shift in (0.5, 2):
        later = CubicSpline(tissue.axis, tissue.data, axis=2)(tissue.axis - shift)
        halves = [replace(tissue, mask=black), replace(tissue, data=later, mask=~black, name="later")]
        means = core.qhiu(halves, make(4, ranges=[(620, 1780)], resamples=0)).means
        ratio = (means.max(axis=0) / means.min(axis=0)).max()
        yield f"One tissue, half of it {shift:g} cm⁻¹ off: largest false fold change", f"{ratio:.2f}"


def quiet_region(folder: Path, make: Make) -> Rows:
    cubes = [cube for name in PAIR for cube in io.read(folder / name)]
    result = core.qhiu(cubes, make(4, ranges=[(100, 4000)], resamples=0))
    quiet = gaussian_filter1d(result.spectra, 5)[:, (result.wavenumbers > 1900) & (result.wavenumbers < 2600)]
    bands = result.spectra[:, result.wavenumbers < 3100].max(axis=1)
    yield (
        "Cells in water: waves from 1900 to 2600 cm⁻¹, against the bands",
        f"{(np.ptp(quiet, axis=1) / bands).max():.1%}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", core.QhiuWarning)
    print("| Measure | Default | Published |\n|---|---:|---:|")
    for trial in (weighed_sugars, planted_compounds, drifted_halves, quiet_region):
        published = trial(folder, lambda count, **more: core.Settings.paper(count, replicates=6, **more))
        for (measure, ours), (_, theirs) in zip(trial(folder, core.Settings), published, strict=True):
            print(f"| {measure} | {ours} | {theirs} |", flush=True)


if __name__ == "__main__":
    main()
