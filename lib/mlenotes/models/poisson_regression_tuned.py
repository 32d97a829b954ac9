"""Poisson regression on a long table, which is read once for each step of Newton's method."""

from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.formulas.counts import log_poisson


class TunedPoissonRegression:
    def __init__(self, y: Array, X: Array, w: Array) -> None:
        self.y, self.X, self.w = y, X, w

    def loglik(self, beta: Array, link: str) -> float:
        return float(self._one_pass(beta, link)[0])

    def score(self, beta: Array, link: str) -> Array:
        return np.array(self._one_pass(beta, link)[1])

    def hessian(self, beta: Array, link: str) -> Array:
        return np.array(self._one_pass(beta, link)[2])

    @remember_last
    def _one_pass(self, beta: Array, link: str) -> list[Any]:
        def terms(y: Array, X: Array, w: Array) -> tuple[Any, ...]:
            if link == "log":
                log_mu = X @ beta
                mu = np.exp(log_mu)
                slope, curvature = w * (y - mu), w * mu
            else:
                mu = X @ beta
                # A count of 0 has no term in log(mu) or 1 / mu, even where mu is 0.
                divisor = mu + (y == 0)
                log_mu, weighted_ratio = np.log(divisor), w * y / divisor
                slope, curvature = weighted_ratio - w, weighted_ratio / divisor
            return w @ log_poisson(y, mu, log_mu), slope @ X, -((X.T * curvature) @ X)

        return add_up(terms(*block) for block in blocks(self.y, self.X, self.w, width=len(beta)))
