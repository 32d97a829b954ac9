"""The multivariate t as a function of nu, for rows at squared distances d.

A row has p entries. It is normal with covariance Psi / tau, where tau is a gamma
variable with shape and rate nu / 2. At nu = infinity tau is 1, and the t is a normal.
"""

import numpy as np
from scipy.special import digamma, poch, polygamma

from mlenotes.formulas import Array


def log_density(d: Array, p: int, nu: float) -> Array:
    """log f(y), when Psi is the identity."""
    if nu == np.inf:
        return -(d + p * np.log(2 * np.pi)) / 2
    # Gamma((nu + p) / 2) / Gamma(nu / 2) is taken a factor at a time, since the two
    # logarithms would cancel. poch(a, m) is Gamma(a + m) / Gamma(a).
    odd = p % 2
    factors = [poch(nu / 2, odd / 2), *(nu + np.arange(odd, p, 2)) / 2]
    log_gammas = np.log(factors).sum()
    return log_gammas - p / 2 * np.log(nu * np.pi) - (nu + p) / 2 * np.log1p(d / nu)


def expected_tau(d: Array, p: int, nu: float) -> Array:
    """Given its row, tau is gamma with shape (nu + p) / 2 and rate (nu + d) / 2."""
    return np.ones_like(d) if nu == np.inf else (nu + p) / (nu + d)


def expected_log_tau(d: Array, p: int, nu: float) -> Array:
    if nu == np.inf:
        return np.zeros_like(d)
    return digamma((nu + p) / 2) - np.log((nu + d) / 2)


def q_score(w: Array, tau: Array, log_tau: Array, nu: float) -> float:
    """The derivative of Q in nu. EM's new nu is its root."""
    return w @ (np.log(nu / 2) + 1 - digamma(nu / 2) + log_tau - tau) / 2


def score(d: Array, w: Array, p: int, nu: float) -> float:
    """The derivative of the log-likelihood in nu. ECME's new nu is its root."""
    digammas = digamma((nu + p) / 2) - digamma(nu / 2)
    return w @ (digammas - np.log1p(d / nu) + (d - p) / (nu + d)) / 2


def hessian(d: Array, w: Array, p: int, nu: float) -> float:
    trigammas = polygamma(1, (nu + p) / 2) - polygamma(1, nu / 2)
    return w @ (trigammas / 2 + d / (nu * (nu + d)) - (d - p) / (nu + d) ** 2) / 2


def expected_information(p: int, nu: float) -> float:
    """For one observation."""
    trigammas = polygamma(1, (nu + p) / 2) - polygamma(1, nu / 2)
    return -trigammas / 4 - p * (nu + p + 4) / (2 * nu * (nu + p) * (nu + p + 2))
