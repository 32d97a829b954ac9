"""A mixture of k Poisson distributions: f(y) = sum of pi[j] * Poisson(y; lam[j]).

y has shape (n,), and w holds the frequencies. Arrays over both have a row for each component.
A class that is always zero is a component whose rate stays at 0.
"""

import numpy as np

from mlenotes.formulas import Array, mixture
from mlenotes.formulas.counts import log_poisson, ratio

#: Derivatives at a rate of 0 are limits, which this rate reaches to the last digit.
NEARLY_ZERO = 1e-100


def e_step(y: Array, pi: Array, lam: Array) -> tuple[Array, Array]:
    """The responsibilities r, by Bayes' rule, and its denominator log f(y)."""
    return mixture.bayes_rule(pi, log_poisson(y, lam[:, None]))


def m_step(y: Array, w: Array, r: Array) -> tuple[Array, Array]:
    """Each component is fitted alone, to its share of the data."""
    N = r @ w
    S = r @ (w * y)
    return N / N.sum(), ratio(S, N)


def loglik(y: Array, w: Array, pi: Array, lam: Array) -> float:
    _, log_f = e_step(y, pi, lam)
    return float(w @ log_f)


def components(y: Array, lam: Array) -> tuple[Array, Array, Array]:
    """log_fj, owner and g, as ``mixture`` wants them."""
    rate = np.maximum(lam, NEARLY_ZERO)[:, None]
    return log_poisson(y, rate), np.arange(len(lam)), (y - rate) / rate


def score(y: Array, w: Array, pi: Array, lam: Array) -> Array:
    log_fj, owner, g = components(y, lam)
    return mixture.row_scores(pi, mixture.density_ratios(pi, log_fj), owner, g) @ w


def hessian(y: Array, w: Array, pi: Array, lam: Array) -> Array:
    log_fj, owner, g = components(y, lam)
    ratios = mixture.density_ratios(pi, log_fj)
    rate = np.maximum(lam, NEARLY_ZERO)[:, None]
    second = ((y - rate) * (y - 1 - rate) - rate) / rate**2  # f[j]'' / f[j]
    B = np.diag(pi * ((ratios * second) @ w))
    return mixture.hessian(w, pi, ratios, owner, g, B)


def likely_counts(lam: Array) -> tuple[Array, Array]:
    """The counts that hold all the probability, and how many neighbours each stands for."""
    reach = 10 * np.sqrt(lam) + 25
    ends = np.unique(np.round([0, 1, *np.maximum(lam - reach, 1), *(lam + reach)]))
    # Under a huge rate neighbouring counts are so alike that most can be skipped.
    strides = 1 + np.diff(ends) // 20_000
    runs = list(map(np.arange, ends[:-1], ends[1:], strides))
    return np.concatenate(runs), np.repeat(strides, [len(run) for run in runs])


def expected_information(w: Array, pi: Array, lam: Array) -> Array:
    y, width = likely_counts(lam)
    return w.sum() * mixture.score_variance(width, pi, *components(y, lam))


def q_score(y: Array, w: Array, r: Array, pi: Array, lam: Array) -> Array:
    _, owner, g = components(y, lam)
    return mixture.q_score(w, r, pi, owner, g)


def missing_information(y: Array, w: Array, pi: Array, lam: Array) -> Array:
    r, _ = e_step(y, pi, lam)
    _, owner, g = components(y, lam)
    return mixture.missing_information(w, r, pi, owner, g)
