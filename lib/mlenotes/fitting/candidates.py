"""Lines through a few rows each. Some pass through no outlier, or through one component alone."""

import numpy as np

from mlenotes.aliases import Array

#: About how many lines are tried as a mixture's new component, and at which shares of the width of
#: the component that they lie in.
LINES, WIDTHS = 64, (1, 1 / 4, 1 / 16)


def sorted_rows(Y: Array, X: Array) -> Array:
    """Rows are drawn along this order, so that the order in which they came cannot matter."""
    return np.lexsort([*X.T.round(9), *Y.reshape(len(Y), -1).T])


def drawn_rows(rng: np.random.Generator, order: Array, chance: Array, *shape: int) -> Array:
    reached = np.cumsum(chance[order])
    return np.asarray(order[np.searchsorted(reached, reached[-1] * rng.random(shape))])


def exact_fits(Y: Array, X: Array, rows: Array) -> Array:
    """Coefficients (count, q, p) through sets of rows (count, q). Y has shape (n, p)."""
    return np.asarray(np.linalg.pinv(X[rows], 1e-10) @ Y[rows])


def affordable(count: int, q: int) -> int:
    """Fewer exact fits, if each has very many coefficients."""
    return int(np.clip(10**8 // q**3, 2, count))


def normal_candidates(
    rng: np.random.Generator, y: Array, X: Array, w: Array, log_joint: Array, sigma: Array
) -> Array:
    """The log-densities of normal components that might join a mixture, with a row for each.

    They pass through rows of one present component, or through the worst fitted rows. If the
    components share one sigma, so do these.
    """
    q, order, log_f = X.shape[1], sorted_rows(y, X), np.logaddexp.reduce(log_joint)
    count, is_worst = affordable(LINES, q), np.zeros(len(y))
    _, by_density = np.unique(log_f[order].round(9), return_index=True)
    is_worst[order[by_density[: 5 * (q + 1)]]] = 1
    sets = [drawn_rows(rng, order, is_worst, 1 + count // 8, q)]
    for r in np.exp(log_joint - log_f):
        sets.append(drawn_rows(rng, order, w * r, 1 + count // len(log_joint), q))
    rows = np.vstack(sets)
    residuals = y - exact_fits(y[:, None], X, rows)[:, :, 0] @ X.T
    if np.ndim(sigma) == 0:
        return _log_normal(residuals, sigma)
    home = sigma[log_joint.argmax(axis=0)[rows[:, :1]]]
    # The rows that a line was drawn through are no evidence for it, or every one would be a spike.
    is_exact = abs(residuals) < 1e-8 * home
    densities = (_log_normal(residuals, share * home) for share in WIDTHS)
    return np.vstack([np.where(is_exact, log_f, each) for each in densities])


def _log_normal(residuals: Array, sigma: Array) -> Array:
    return np.asarray(-0.5 * (residuals / sigma) ** 2 - np.log(np.sqrt(2 * np.pi) * sigma))
