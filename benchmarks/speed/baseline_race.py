"""BGF beside pybaselines, per spectrum."""

import numpy as np
from large_study import AXIS, generated_cubes
from table import row, timed

from napari_qhiu import core

PEER_SPECTRA = 60
REPEATS = 3


def race():
    from pybaselines import Baseline

    cube = generated_cubes(100_000)[0]
    denoised = core.svd_adc([cube]).cubes[0]
    fitter = Baseline(AXIS, check_finite=False, assume_sorted=True)
    peers = {
        "modpoly": lambda spectrum: fitter.modpoly(spectrum, poly_order=5),
        "asls": fitter.asls,
        "snip": lambda spectrum: fitter.snip(spectrum, max_half_window=40),
        "rubberband": fitter.rubberband,
    }
    for kind, source in (("denoised", denoised), ("noisy", cube)):
        spectra = np.asarray(source.data).reshape(-1, len(AXIS))
        few = spectra[:: len(spectra) // PEER_SPECTRA].astype(float)
        ours = min(timed(core.bgf, spectra, AXIS)[0] for _ in range(REPEATS)) / len(spectra)
        times = {
            name: min(timed(list, map(peer, few))[0] for _ in range(REPEATS)) / len(few)
            for name, peer in peers.items()
        }
        name = min(times, key=times.get)
        both = f"{1e6 * ours:.1f} µs against {1e6 * times[name]:.0f} µs for {name}"
        measured = f"{times[name] / ours:.0f} times ({both})"
        row(f"BGF, 1,000 bands, {kind}, against pybaselines' fastest", measured)
