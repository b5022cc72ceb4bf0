"""Small maps, and files that only list their spectra."""

import numpy as np
from scipy.ndimage import gaussian_filter

AXIS = np.linspace(600, 1800, 40)


def smooth_map(rows, columns, seed=0):
    random = np.random.default_rng(seed)
    amounts = gaussian_filter(random.normal(size=(rows, columns, 3)), (1.5, 1.5, 0))
    values = (
        100 + 200 * amounts @ random.random((3, len(AXIS))) + random.normal(size=(rows, columns, len(AXIS)))
    )
    return values.astype(np.float32)


def scanned(values, order="rows"):
    lines = values.swapaxes(0, 1) if order == "columns" else values
    return np.concatenate(
        [line[::-1] if order == "snake" and i % 2 else line for i, line in enumerate(lines)]
    )


def save_list(path, values, order="rows"):
    path.parent.mkdir(parents=True, exist_ok=True)
    spectra = scanned(values, order)
    if path.suffix == ".npy":
        np.save(path, spectra)
    else:
        np.savez(path, spectra=spectra, wavenumbers=AXIS)
    return path


def save_cohort(folder):
    """Two groups of two subjects, whose files have one name."""
    names = ["Control_01", "Control_02", "Treated_01", "Treated_02"]
    maps = {name: smooth_map(9, 12, seed) for seed, name in enumerate(names)}
    for name, values in maps.items():
        save_list(folder / name / "cell_12x9.npz", values)
    return maps
