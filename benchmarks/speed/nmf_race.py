"""How long one start takes to come within 0.01% of the best error, beside its rivals."""

import numpy as np
from large_study import COMPOUNDS, corrected_matrix
from nmf_peers import numpy_anls, pymcr_iteration, scikit_learn
from table import row, timed

from napari_qhiu import core

CLOSE = 1e-4
SEEDS = 3
# A rival is stopped once it has taken this many times as long as we do. Its ratio is then a lower bound.
RIVALS = {"NumPy ANLS": (numpy_anls, 500), "scikit-learn": (scikit_learn, 50)}
PYMCR_PIXELS = 25_000
TOO_MANY = 18


def relative_error(matrix, amounts, spectra):
    squares = np.zeros(2)
    for start in range(0, len(matrix), 250):
        block = matrix[start : start + 250]
        residual = block - amounts[start : start + 250].astype(np.float32) @ spectra.astype(np.float32)
        squares += [np.einsum("ij,ij->i", part, part).sum(dtype=float) for part in (residual, block)]
    return float(np.sqrt(squares[0] / squares[1]))


def follow(steps, matrix, goal, limit):
    """Return (seconds, iterations, error) along a rival's way. Working out the error is not timed."""
    trace, seconds = [], 0.0
    while not trace or (trace[-1][2] > goal and seconds < limit):
        step, (iterations, amounts, spectra) = timed(next, steps)
        seconds += step
        if not trace or iterations >= 1.05 * trace[-1][1] + 1:
            trace.append((seconds, iterations, relative_error(matrix, amounts, spectra)))
    return trace


def our_starts(matrix, k, seeds):
    """Return (seconds, error) of whole calls with one start each."""
    runs = (timed(core.nmf, matrix, k, replicates=1, seed=seed) for seed in range(seeds))
    return [(seconds, relative_error(matrix, f.concentrations, f.spectra)) for seconds, f in runs]


def race(pixels, quick, plot):
    matrix = corrected_matrix(pixels)
    size = f"NMF, {len(matrix):,} x 1,000"
    core.nmf(matrix[::20], COMPOUNDS, replicates=1)
    best = core.nmf(matrix, COMPOUNDS, replicates=4, seed=100, tolerance=1e-9)
    starts = our_starts(matrix, COMPOUNDS, SEEDS)
    lowest = min(relative_error(matrix, best.concentrations, best.spectra), *(error for _, error in starts))
    goal, ours = lowest * (1 + CLOSE), float(np.median([seconds for seconds, _ in starts]))
    worst = max(error for _, error in starts)
    summary = f"{ours:.2f} s (median of {SEEDS} seeds), at most {worst / lowest - 1:.4%} above the best error"
    row(f"{size}, 11 components, one start", summary)
    traces = {}
    for name, (solver, patience) in RIVALS.items():
        traces[name] = follow(solver(matrix, COMPOUNDS), matrix, goal, patience * ours)
        seconds, iterations, error = traces[name][-1]
        bound, state = (
            ("over ", f"stopped {error / lowest - 1:.2%} above") if error > goal else ("", "arrived")
        )
        measured = (
            f"{bound}{seconds / ours:.0f} times ({state} after {seconds:.0f} s, {iterations} iterations)"
        )
        row(f"... against {name}", measured)
    if not quick:
        _against_pymcr(matrix, traces["NumPy ANLS"][-1][1], ours)
        seconds = our_starts(matrix, TOO_MANY, 1)[0][0]
        row(f"... with {TOO_MANY} components, more than the data hold", f"{seconds / ours:.0f} times as long")
    if plot:
        lowest = min(lowest, *(trace[-1][2] for trace in traces.values()))
        _plot(plot, starts, traces, lowest, size)


def _against_pymcr(matrix, iterations, ours):
    part = matrix[:: len(matrix) // PYMCR_PIXELS].astype(float)
    each = timed(pymcr_iteration, part, COMPOUNDS)[0] * len(matrix) / len(part)
    ratio = each * iterations / ours
    how = f"{each:.0f} s an iteration, scaled from one on {len(part):,} pixels, for the {iterations} of ANLS"
    row("... against pyMCR with NNLS", f"about {ratio:,.0f} times (estimated: {how})")


def _plot(path, starts, traces, lowest, title):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()

    def excess(errors):
        return np.maximum(100 * (np.asarray(errors) / lowest - 1), 1e-4)

    times, errors = zip(*starts, strict=True)
    axes.loglog(times, excess(errors), "o", label="napari-qhiu, whole calls")
    for name, trace in traces.items():
        times, _, errors = zip(*trace, strict=True)
        axes.loglog(times, excess(errors), label=name)
    axes.axhline(100 * CLOSE, color="grey", linestyle=":", label="0.01%")
    axes.set(xlabel="Time (s)", ylabel="Error above the best (%)", title=f"{title}, 11 components, simulated")
    axes.legend()
    figure.savefig(path, dpi=110)
