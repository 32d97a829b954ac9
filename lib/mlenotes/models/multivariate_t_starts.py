"""Starts for the t that outliers cannot spoil, even those that lie far out in X."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.candidates import affordable, drawn_rows, exact_fits, sorted_rows
from mlenotes.fitting.moves import highest_first
from mlenotes.formulas import degrees_of_freedom as dof

#: At most how many exact fits are tried, and how many of them are kept.
TRIED, KEPT = 200, 4


def resistant_fits(
    rng: np.random.Generator, Y: Array, X: Array, w: Array, nu: float
) -> list[tuple[Array, Array]]:
    """B and a diagonal Psi, for the likeliest among many fits that each pass through q rows."""
    q, p, order = X.shape[1], Y.shape[1], sorted_rows(Y, X)
    # The more rows a set has, the more sets it takes to find one with no outlier.
    sets = drawn_rows(rng, order, w, affordable(min(25 * q**2, TRIED), q), q)
    typical = drawn_rows(rng, order, w, 200)
    fits, logliks = [], []
    for B in exact_fits(Y, X, sets):
        squares = (Y - X @ B) ** 2
        variances = np.maximum(np.median(squares[typical], axis=0), 1e-12)
        log_f = dof.log_density(squares @ (1 / variances), p, nu) - np.log(variances).sum() / 2
        fits.append((B, variances))
        logliks.append(w @ log_f)
    return [(fits[i][0], np.diag(fits[i][1])) for i in highest_first(np.array(logliks))[:KEPT]]
