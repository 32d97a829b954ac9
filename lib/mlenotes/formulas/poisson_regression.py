"""Poisson counts y with means mu, which depend on the covariates through a link.

Under the "log" link mu = exp(X beta), and under the "identity" link mu = X beta.
y has shape (n,), X has shape (n, q), and w holds the frequencies.
"""

import numpy as np

from mlenotes.formulas import Array
from mlenotes.formulas.counts import log_poisson, ratio


def mean(X: Array, beta: Array, link: str) -> Array:
    if link == "log":
        return np.exp(X @ beta)
    return np.maximum(X @ beta, 0)  # rounding can take a mean of 0 below it


def loglik(y: Array, X: Array, w: Array, beta: Array, link: str) -> float:
    if link == "log":
        log_mu = X @ beta
        return float(w @ log_poisson(y, np.exp(log_mu), log_mu))
    return float(w @ log_poisson(y, mean(X, beta, link)))


def score(y: Array, X: Array, w: Array, beta: Array, link: str) -> Array:
    mu = mean(X, beta, link)
    slope = y - mu if link == "log" else ratio(y, mu) - 1
    return X.T @ (w * slope)


def hessian(y: Array, X: Array, w: Array, beta: Array, link: str) -> Array:
    mu = mean(X, beta, link)
    curvature = mu if link == "log" else ratio(y, mu**2)
    return -((X.T * (w * curvature)) @ X)


def expected_information(X: Array, w: Array, beta: Array, link: str) -> Array:
    """Minus the Hessian, with each count replaced by its mean."""
    mu = mean(X, beta, link)
    if link == "log":
        return (X.T * (w * mu)) @ X
    return (ratio(X.T, mu) * w) @ X  # a row of zeros adds nothing, though mu is 0
