"""The coefficients of one level of a factor, in a mixture of regressions.

They touch only that level's rows, and have maxima of their own, at which the components have
traded those rows. A sample of a long table may hold too few of them to tell which is highest.
"""

from itertools import islice, permutations

import numpy as np

from mlenotes.aliases import Array

#: At most how many of a level's rows, and how many orders of the components, are used.
ROWS, ORDERS = 10_000, 24


def rows_of_level(column: Array) -> Array:
    """Some of the rows in which an indicator is 1; none, for any other kind of column."""
    rows = np.flatnonzero(column == 1)
    if len(rows) == len(column) or len(rows) != np.count_nonzero(column):
        return rows[:0]
    return rows[:: 1 + len(rows) // ROWS]


def better_shifts(residuals: Array, w: Array, pi: Array, sigma: Array) -> Array:
    """What to add to each component's coefficient, given its residuals (k, n) in the level's rows.

    The components take bands of the residuals, in each order in turn. If none is better, it is 0.
    """
    order, reached = np.argsort(pi @ residuals), np.empty(len(w))
    reached[order] = (np.cumsum(w[order]) - w[order] / 2) / w.sum()
    best, (_, highest) = np.zeros(len(pi)), _climbed(residuals, w, pi, sigma, np.zeros(len(pi)))
    for turn in map(np.array, islice(permutations(range(len(pi))), ORDERS)):
        owner = turn[np.searchsorted(np.cumsum(pi[turn])[:-1], reached)]
        start = _means(residuals, w * (owner == np.arange(len(pi))[:, None]))
        shifts, loglik = _climbed(residuals, w, pi, sigma, start)
        if loglik > highest + 0.01 * w.mean():
            best, highest = shifts, loglik
    return best


def _climbed(
    residuals: Array, w: Array, pi: Array, sigma: Array, shifts: Array
) -> tuple[Array, float]:
    """A few steps of EM in the shifts alone, and the log-likelihood, but for a constant."""
    for _ in range(10):
        u = (residuals - shifts[:, None]) / sigma[:, None]
        log_joint = np.log(pi / sigma)[:, None] - u**2 / 2
        log_f = np.logaddexp.reduce(log_joint)
        shifts = _means(residuals, w * np.exp(log_joint - log_f))
    return shifts, float(w @ log_f)


def _means(residuals: Array, shares: Array) -> Array:
    return np.asarray(np.nan_to_num(np.vecdot(residuals, shares) / shares.sum(axis=1)))
