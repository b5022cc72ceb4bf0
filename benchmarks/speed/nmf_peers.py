"""The rival NMF solvers. Each is a generator of (iterations, concentrations, spectra)."""

import logging

import numpy as np


def fast_combinatorial_nnls(gram, products, passive):
    """Solve NNLS for all rows at once, by block pivoting on groups of rows that share a passive set.

    This is the scheme of Van Benthem and Keenan with Kim and Park's exchange rule, started from the
    last passive sets, which it updates.
    """
    count, k = products.shape
    solution, pending = np.zeros((count, k)), np.arange(count)
    fewest, chances = np.full(count, k + 1), np.full(count, 3)
    ridged = gram + 1e-14 * np.trace(gram) * np.eye(k)
    for _ in range(10 * k):
        codes = passive[pending] @ (1 << np.arange(k))
        order = np.argsort(codes.astype(np.min_scalar_type(2**k)), kind="stable")
        pending, codes = pending[order], codes[order]
        b, sets = products[pending], passive[pending]
        x = np.empty_like(b)
        edges = np.r_[0, np.flatnonzero(np.diff(codes)) + 1, len(codes)]
        both = sets[edges[:-1], :, None] & sets[edges[:-1], None, :]
        inverses = np.linalg.inv(np.where(both, ridged, np.eye(k))) * both
        for start, stop, inverse in zip(edges[:-1], edges[1:], inverses, strict=True):
            np.matmul(b[start:stop], inverse, out=x[start:stop])
        solution[pending] = x
        wrong = np.where(sets, x < 0, x @ gram - b < -1e-10 * np.abs(b[:, :1]))
        counts = wrong.sum(axis=1)
        pending, wrong, counts = pending[counts > 0], wrong[counts > 0], counts[counts > 0]
        if not pending.size:
            break
        chances[pending] = np.where(counts < fewest[pending], 3, chances[pending] - 1)
        fewest[pending] = np.minimum(counts, fewest[pending])
        stuck = chances[pending] < 0
        wrong[stuck] &= np.cumsum(wrong[stuck], axis=1) == 1
        passive[pending] ^= wrong
    return solution.clip(0)


def starting_spectra(matrix, k):
    """Random pixels: a better start than random numbers, from which components often die."""
    return matrix[np.random.default_rng(0).choice(len(matrix), k, replace=False)].astype(float)


def numpy_anls(matrix, k):
    """The baseline: both large products in float32 BLAS, and warm starts on both sides."""
    spectra = starting_spectra(matrix, k)
    pixel_sets, band_sets = (np.ones((n, k), bool) for n in matrix.shape)
    for iteration in range(1, 20_001):
        products = (matrix @ spectra.T.astype(np.float32)).astype(float)
        amounts = fast_combinatorial_nnls(spectra @ spectra.T, products, pixel_sets)
        products = (amounts.astype(np.float32).T @ matrix).T.astype(float)
        spectra = fast_combinatorial_nnls(amounts.T @ amounts, products, band_sets).T
        yield iteration, amounts, spectra


def scikit_learn(matrix, k):
    """Coordinate descent from its default start, in stretches that grow so that its set-up counts little."""
    from sklearn import config_context
    from sklearn.decomposition import non_negative_factorization

    amounts = spectra = None
    done = 0
    while True:
        stretch = max(20, done // 10)
        with config_context(assume_finite=True):
            amounts, spectra, _ = non_negative_factorization(
                matrix,
                amounts,
                spectra,
                k,
                init="custom" if done else None,
                tol=0,
                max_iter=stretch,
                random_state=0,
            )
        done += stretch
        yield done, amounts, spectra


def pymcr_iteration(matrix, k):
    """Run one iteration of pyMCR with NNLS on both sides."""
    from pymcr.mcr import McrAR

    logging.disable(logging.INFO)  # it logs to standard output, into the table
    McrAR(c_regr="NNLS", st_regr="NNLS", max_iter=1).fit(matrix, ST=starting_spectra(matrix, k))
