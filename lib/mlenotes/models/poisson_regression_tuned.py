"""Poisson regression on a long table, which is read once for each step of the default method."""

from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import OnePass, weighted_products
from mlenotes.formulas import poisson_regression as formulas
from mlenotes.formulas.counts import LARGE, LOG_FACTORIAL, log_poisson


class TunedPoissonRegression(OnePass):
    """The first step is scoring's and the rest are Newton's, so the first pass is different.

    At the first point that it is asked about, it finds the expected information, not the Hessian.
    """

    _start: Array | None = None

    def loglik(self, **params: Any) -> float:
        return super().loglik(**params, expected=self._is_start(**params))

    def score(self, **params: Any) -> Array:
        return super().score(**params, expected=self._is_start(**params))

    def hessian(self, **params: Any) -> Array:
        return super().hessian(**params, expected=False)

    def expected_information(self, **params: Any) -> Array:
        return -super().hessian(**params, expected=True)

    def _is_start(self, beta: Array, link: str) -> bool:
        self._start = beta.copy() if self._start is None else self._start
        # Under the log link the two matrices are the same.
        return link == "identity" and np.array_equal(beta, self._start)

    def terms(
        self, y: Array, X: Array, w: Array, beta: Array, link: str, expected: bool
    ) -> tuple[Array, ...]:
        if link == "log":
            log_mu = X @ beta
            mu = np.exp(log_mu)
            loglik = w @ log_poisson(y, mu, log_mu)
            return loglik, (w * (y - mu)) @ X, -weighted_products(X, w * mu)
        mu = X @ beta
        if mu.min() <= 0 or y.max() >= LARGE:
            return _plain_terms(y, X, w, beta, expected)
        weighted_y = w * y
        log_factorials = LOG_FACTORIAL.take(y.astype(int, copy=False))
        loglik = weighted_y @ np.log(mu) - w @ mu - w @ log_factorials
        ratio = weighted_y / mu
        return loglik, (ratio - w) @ X, -weighted_products(X, (w if expected else ratio) / mu)


def _plain_terms(y: Array, X: Array, w: Array, beta: Array, expected: bool) -> tuple[Any, ...]:
    """For a block in which a mean of 0 or a huge count needs care."""
    point = beta, "identity"
    if expected:
        matrix = -formulas.expected_information(X, w, *point)
    else:
        matrix = formulas.hessian(y, X, w, *point)
    return formulas.loglik(y, X, w, *point), formulas.score(y, X, w, *point), matrix
