"""The zero-inflated regression on a long table, with each row's exponentials taken only once."""

from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.formulas.counts import log_poisson
from mlenotes.formulas.zero_inflated_regression import chain_rule, softplus


class TunedZeroInflatedRegression:
    def __init__(self, y: Array, X: Array, Z: Array, w: Array) -> None:
        self.rows = y, X, Z, w

    def loglik(self, beta: Array, gamma: Array) -> float:
        return float(self._one_pass(beta, gamma)[0])

    def score(self, beta: Array, gamma: Array) -> Array:
        return np.array(self._one_pass(beta, gamma)[1])

    def hessian(self, beta: Array, gamma: Array) -> Array:
        return np.array(self._one_pass(beta, gamma)[2])

    @remember_last
    def _one_pass(self, beta: Array, gamma: Array) -> list[Any]:
        def terms(y: Array, X: Array, Z: Array, w: Array) -> tuple[Any, ...]:
            a, b, is_zero = X @ beta, Z @ gamma, y == 0
            lam, log_denominator = np.exp(a), softplus(b)
            minus_log_r = softplus(-b - lam)
            log_numerator = np.where(is_zero, b + minus_log_r, log_poisson(y, lam, a))
            pi, r = np.exp(b - log_denominator), is_zero * np.exp(-minus_log_r)
            lam[r == 1] = 0  # as in the plain formulas, where it may have overflowed
            ordinary = w * (1 - r)
            variance = ordinary * r
            score = np.append((ordinary * (y - lam)) @ X, (w * (r - pi)) @ Z)
            aa, bb = (variance * lam - ordinary) * lam, variance - w * pi * (1 - pi)
            hessian = chain_rule(X, Z, aa, variance * lam, bb)
            return w @ (log_numerator - log_denominator), score, hessian

        return add_up(terms(*block) for block in blocks(*self.rows, width=len(beta)))
