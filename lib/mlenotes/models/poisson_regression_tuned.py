"""Poisson regression on a long table, which is read once for each step of Newton's method."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import OnePass
from mlenotes.formulas.counts import log_poisson


class TunedPoissonRegression(OnePass):
    def terms(self, y: Array, X: Array, w: Array, beta: Array, link: str) -> tuple[Array, ...]:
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
