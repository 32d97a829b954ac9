"""Genetic linkage: counts y with probabilities (2 + lam, 1 - lam, 1 - lam, lam) / 4.

For EM, the first count is split into parts of probability 1/2 and lam/4. The second
part is z.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from mlenotes.formulas import Array
from mlenotes.formulas.counts import ratio


def probabilities(lam: float) -> Array:
    return np.array([2 + lam, 1 - lam, 1 - lam, lam]) / 4


def loglik(y: Array, lam: float) -> float:
    log_arrangements = gammaln(y.sum() + 1) - gammaln(y + 1).sum()
    return log_arrangements + xlogy(y, probabilities(lam)).sum()


def score(y: Array, lam: float) -> Array:
    y1, y2, y3, y4 = y
    return np.array([y1 / (2 + lam) - ratio(y2 + y3, 1 - lam) + ratio(y4, lam)])


def hessian(y: Array, lam: float) -> Array:
    y1, y2, y3, y4 = y
    J = y1 / (2 + lam) ** 2 + ratio(y2 + y3, (1 - lam) ** 2) + ratio(y4, lam**2)
    return np.array([[-J]])


def expected_information(n: float, lam: float) -> Array:
    return np.array([[n / 4 * (1 / (2 + lam) + 2 / (1 - lam) + 1 / lam)]])


def e_step(y: Array, lam: float) -> float:
    """The expectation of z, which is binomial given the first count."""
    return y[0] * lam / (2 + lam)


def m_step(y: Array, z: float) -> float:
    """With z known, lam is a binomial proportion."""
    _, y2, y3, y4 = y
    return np.float64(ratio(z + y4, z + y2 + y3 + y4))


def q_score(y: Array, z: float, lam: float) -> Array:
    """The slope of Q at lam, where z comes from the E-step."""
    _, y2, y3, y4 = y
    return np.array([(z + y4) / lam - (y2 + y3) / (1 - lam)])


def missing_information(y: Array, lam: float) -> Array:
    """The variance of the complete-data score, in which z appears as z / lam."""
    chance = lam / (2 + lam)
    return np.array([[y[0] * chance * (1 - chance) / lam**2]])
