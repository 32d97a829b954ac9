"""The zero-inflated regression on a long table, with each row's exponentials taken only once."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import OnePass, weighted_products
from mlenotes.formulas.counts import log_poisson


class TunedZeroInflatedRegression(OnePass):
    def terms(
        self, y: Array, X: Array, Z: Array, w: Array, beta: Array, gamma: Array
    ) -> tuple[Array, ...]:
        a, b, zeros = X @ beta, Z @ gamma, np.flatnonzero(y == 0)
        lam, r = np.exp(a), np.zeros(len(y))
        pi, log_denominator = _share_and_log_sum(b, 0.0)
        log_numerator = log_poisson(y, lam, a)
        r[zeros], log_numerator[zeros] = _share_and_log_sum(b[zeros], -lam[zeros])
        lam[r == 1] = 0  # as in the plain formulas, where it may have overflowed
        w_poisson = w * (1 - r)
        variance = w_poisson * r
        score = np.append((w_poisson * (y - lam)) @ X, (w * (r - pi)) @ Z)
        by_beta = weighted_products(X, (variance * lam - w_poisson) * lam)
        by_gamma = weighted_products(Z, variance - w * pi * (1 - pi))
        mixed = (X.T * (variance * lam)) @ Z
        hessian = np.vstack([np.hstack([by_beta, mixed]), np.hstack([mixed.T, by_gamma])])
        return w @ (log_numerator - log_denominator), score, hessian


def _share_and_log_sum(s: Array, t: Array | float) -> tuple[Array, Array]:
    """exp(s) / (exp(s) + exp(t)) and the logarithm of that sum, from one exponential."""
    smaller = np.exp(-abs(s - t))
    total = 1 + smaller
    return np.maximum(smaller, s > t) / total, np.maximum(s, t) + np.log(total)
