"""The zero-inflated Poisson: a structural zero with probability pi, or else a Poisson(lam) count.

y has shape (n,), and w holds the frequencies. The missing datum says if a zero is structural.
"""

import numpy as np

from mlenotes.formulas import Array
from mlenotes.formulas.counts import log_poisson, ratio


def totals(y: Array, w: Array) -> tuple[float, float, float]:
    """n0, n_pos and S: the number of zeros, the number of other counts, and their sum."""
    return w[y == 0].sum(), w[y > 0].sum(), float(w @ y)


def zeros(pi: float, lam: float) -> tuple[float, float]:
    """p0 = f(0), and the chance that a zero is a Poisson one. In logs, as exp(-lam) underflows."""
    log_poisson_zero = np.log1p(-pi) - lam
    log_p0 = np.logaddexp(np.log(pi), log_poisson_zero)
    return np.exp(log_p0), np.exp(log_poisson_zero - log_p0)


def log_density(y: Array, pi: float, lam: float) -> Array:
    ordinary = np.log1p(-pi) + log_poisson(y, lam)
    return np.where(y == 0, np.logaddexp(np.log(pi), ordinary), ordinary)


def loglik(y: Array, w: Array, pi: float, lam: float) -> float:
    return float(w @ log_density(y, pi, lam))


def score(y: Array, w: Array, pi: float, lam: float) -> Array:
    n0, n_pos, S = totals(y, w)
    p0, ordinary = zeros(pi, lam)
    positive = -np.expm1(-lam)  # 1 - exp(-lam), the chance that a Poisson count is not 0
    by_pi = ratio(n0, p0) * positive - ratio(n_pos, 1 - pi)
    by_lam = S / lam - n_pos - n0 * ordinary
    return np.array([by_pi, by_lam])


def hessian(y: Array, w: Array, pi: float, lam: float) -> Array:
    n0, n_pos, S = totals(y, w)
    p0, ordinary = zeros(pi, lam)
    positive = -np.expm1(-lam)
    pi_pi = -ratio(n0, p0**2) * positive**2 - ratio(n_pos, (1 - pi) ** 2)
    pi_lam = ratio(n0, p0**2) * np.exp(-lam)
    lam_lam = n0 * ordinary * (1 - ordinary) - S / lam**2
    return np.array([[pi_pi, pi_lam], [pi_lam, lam_lam]])


def expected_information(w: Array, pi: float, lam: float) -> Array:
    p0, ordinary = zeros(pi, lam)
    positive = -np.expm1(-lam)
    pi_pi = positive / (p0 * (1 - pi))
    pi_lam = -ordinary / (1 - pi)
    lam_lam = (1 - pi) / lam - pi * ordinary
    return w.sum() * np.array([[pi_pi, pi_lam], [pi_lam, lam_lam]])


def e_step(y: Array, pi: float, lam: float) -> Array:
    """r, the chance that each count is a structural zero, by Bayes' rule."""
    p0, _ = zeros(pi, lam)
    return np.where(y == 0, ratio(pi, p0), 0)


def m_step(y: Array, w: Array, r: Array) -> tuple[float, float]:
    """pi is the share of structural zeros, and lam the mean of the other counts."""
    ordinary = w * (1 - r)
    return w @ r / w.sum(), ordinary @ y / ordinary.sum()


def q_score(y: Array, w: Array, r: Array, pi: float, lam: float) -> Array:
    """The gradient of Q at (pi, lam), where r comes from the E-step."""
    structural, ordinary = w @ r, w @ (1 - r)
    return np.array([structural / pi - ordinary / (1 - pi), w @ y / lam - ordinary])


def missing_information(y: Array, w: Array, pi: float, lam: float) -> Array:
    """The variance of the complete-data score, given y."""
    r = e_step(y, pi, lam)
    # What that score gains if one zero is structural, and not a Poisson one.
    gain = np.array([1 / pi + 1 / (1 - pi), 1])
    return w @ (r * (1 - r)) * np.outer(gain, gain)
