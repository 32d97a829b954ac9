"""Rows from N(mu, Sigma), with NaN for values that are missing at random.

Y has shape (n, p), and w holds the frequencies. In a row, o marks the observed values and m the
missing ones. Rows with the same pattern of gaps share their matrices, so they are taken together.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from mlenotes.formulas import Array, symmetric


def patterns(Y: Array) -> Iterator[tuple[Array, Array]]:
    """Each pattern's row numbers, and o."""
    observed = ~np.isnan(Y)
    order = np.lexsort(observed.T)
    is_new = (observed[order[1:]] != observed[order[:-1]]).any(axis=1)
    for rows in np.split(order, np.flatnonzero(is_new) + 1):
        yield rows, observed[rows[0]]


def loglik(Y: Array, w: Array, mu: Array, Sigma: Array) -> float:
    """The observed part of a row is normal too, with its own part of mu and Sigma."""
    total = 0.0
    for rows, o in patterns(Y):
        e, Sigma_oo = Y[rows][:, o] - mu[o], Sigma[o][:, o]
        distance = np.vecdot(e @ np.linalg.inv(Sigma_oo), e)
        _, log_det = np.linalg.slogdet(2 * np.pi * Sigma_oo)
        total -= w[rows] @ (log_det + distance) / 2
    return total


def e_step(Y: Array, w: Array, mu: Array, Sigma: Array) -> tuple[Array, Array]:
    """Y with conditional means in its gaps, and C, the sum of the conditional covariances."""
    filled, C = Y.copy(), np.zeros_like(Sigma)
    for rows, o in patterns(Y):
        m = ~o
        slopes = np.linalg.solve(Sigma[o][:, o], Sigma[o][:, m])  # of y_m on y_o
        filled[np.ix_(rows, m)] = mu[m] + (Y[rows][:, o] - mu[o]) @ slopes
        V = Sigma[m][:, m] - Sigma[m][:, o] @ slopes
        C[np.ix_(m, m)] += w[rows].sum() * V
    return filled, C


def m_step(filled: Array, w: Array, C: Array) -> tuple[Array, Array]:
    """The mean and covariance of the filled-in rows, with C for the spread that filling hides."""
    mu = w @ filled / w.sum()
    e = filled - mu
    return mu, ((e.T * w) @ e + C) / w.sum()


def q_score(filled: Array, w: Array, C: Array, mu: Array, Sigma: Array) -> Array:
    """The gradient of Q at (mu, Sigma), where filled and C come from the E-step."""
    K, e = np.linalg.inv(Sigma), filled - mu
    by_Sigma = K @ ((e.T * w) @ e + C - w.sum() * Sigma) @ K / 2
    return np.append(K @ (w @ e), symmetric.gradient(by_Sigma))


def score(Y: Array, w: Array, mu: Array, Sigma: Array) -> Array:
    """Fisher's identity: the score is the gradient of Q at the point of the E-step."""
    filled, C = e_step(Y, w, mu, Sigma)
    return q_score(filled, w, C, mu, Sigma)


def pattern_sums(
    Y: Array, w: Array, mu: Array, Sigma: Array
) -> Iterator[tuple[float, Array, Array, Array]]:
    """For each pattern: its size n, W, and the sums of u = W (y - mu) and of u u'.

    W is the inverse of the observed block of Sigma, with zeros in the gaps.
    """
    for rows, o in patterns(Y):
        W = np.zeros_like(Sigma)
        W[np.ix_(o, o)] = np.linalg.inv(Sigma[o][:, o])
        u = np.where(o, Y[rows] - mu, 0) @ W
        yield w[rows].sum(), W, w[rows] @ u, (u.T * w[rows]) @ u


def form_matrix(terms: Iterable[tuple[float, Array, Array, Array]]) -> Array:
    """The matrix of the sum of n dmu' A dmu + 2 dmu' A dSigma u + tr(A dSigma B dSigma)."""
    total = np.zeros(())
    for n, A, u, B in terms:
        mixed = symmetric.mixed_form(A, u)
        total = total + np.block([[n * A, mixed], [mixed.T, symmetric.trace_form(A, B)]])
    return total


def hessian(Y: Array, w: Array, mu: Array, Sigma: Array) -> Array:
    sums = pattern_sums(Y, w, mu, Sigma)
    return -form_matrix((n, W, u, uu - n * W / 2) for n, W, u, uu in sums)


def expected_information(Y: Array, w: Array, mu: Array, Sigma: Array) -> Array:
    """Each u has mean 0 and variance W. Y says only where the gaps are."""
    sums = pattern_sums(Y, w, mu, Sigma)
    return form_matrix((n, W, np.zeros_like(u), n * W / 2) for n, W, u, _ in sums)


def missing_information(Y: Array, w: Array, mu: Array, Sigma: Array) -> Array:
    """The variance of the complete-data score. Given y_o, K (y - mu) has variance K - W."""
    K, sums = np.linalg.inv(Sigma), pattern_sums(Y, w, mu, Sigma)
    return form_matrix((n, K - W, u, uu + n * (K - W) / 2) for n, W, u, uu in sums)
