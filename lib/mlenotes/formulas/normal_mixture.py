"""A mixture of k normal distributions: f(y) = sum of pi[j] * N(y; mu[j], sigma[j]**2).

y has shape (n,), and w holds the frequencies. Arrays over both have a row for each component.
u is a residual from a component, in its standard deviations.
"""

import numpy as np

from mlenotes.formulas import Array, mixture


def log_normal(u: Array, sigma: Array) -> Array:
    """log f[j]."""
    return -0.5 * u**2 - np.log(np.sqrt(2 * np.pi) * sigma)[:, None]


def e_step(y: Array, pi: Array, mu: Array, sigma: Array) -> tuple[Array, Array]:
    """The responsibilities r, by Bayes' rule, and its denominator log f(y)."""
    u = (y - mu[:, None]) / sigma[:, None]
    return mixture.bayes_rule(pi, log_normal(u, sigma))


def m_step(y: Array, w: Array, r: Array) -> tuple[Array, Array, Array]:
    """Each component is fitted alone, to its share of the data."""
    N = r @ w
    mu = r @ (w * y) / N
    variance = (r * (y - mu[:, None]) ** 2) @ w / N
    return N / N.sum(), mu, np.sqrt(variance)


def common_sigma(pi: Array, sigma: Array) -> float:
    """The M-step for a sigma that all the components share, from the one for separate sigmas."""
    return np.sqrt(pi @ np.where(pi > 0, sigma**2, 0))


def loglik(y: Array, w: Array, pi: Array, mu: Array, sigma: Array) -> float:
    _, log_f = e_step(y, pi, mu, sigma)
    return float(w @ log_f)


def first_derivatives(u: Array, sigma: Array) -> tuple[Array, Array]:
    """Of f[j], over f[j]: in its mean, and in its sigma."""
    return u / sigma[:, None], (u**2 - 1) / sigma[:, None]


def second_derivatives(u: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """Of f[j], over f[j]: twice in its mean, once in each, and twice in its sigma."""
    u2, variance = u**2, sigma[:, None] ** 2
    return (u2 - 1) / variance, u * (u2 - 3) / variance, (u2 * (u2 - 5) + 2) / variance


def components(y: Array, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """log_fj, owner and g, as ``mixture`` wants them."""
    u = (y - mu[:, None]) / sigma[:, None]
    owner = np.tile(np.arange(len(mu)), 2)
    return log_normal(u, sigma), owner, np.vstack(first_derivatives(u, sigma))


def score(y: Array, w: Array, pi: Array, mu: Array, sigma: Array) -> Array:
    log_fj, owner, g = components(y, mu, sigma)
    return mixture.row_scores(pi, mixture.density_ratios(pi, log_fj), owner, g) @ w


def hessian(y: Array, w: Array, pi: Array, mu: Array, sigma: Array) -> Array:
    log_fj, owner, g = components(y, mu, sigma)
    ratios = mixture.density_ratios(pi, log_fj)
    r = pi[:, None] * ratios
    u = (y - mu[:, None]) / sigma[:, None]
    mu_mu, mu_sigma, sigma_sigma = (np.diag((r * h) @ w) for h in second_derivatives(u, sigma))
    B = np.block([[mu_mu, mu_sigma], [mu_sigma, sigma_sigma]])
    return mixture.hessian(w, pi, ratios, owner, g, B)


def quadrature(mu: Array, sigma: Array) -> tuple[Array, Array]:
    """Points y and their widths, by Gauss-Legendre rules on panels that follow every sigma."""
    nodes, node_weights = np.polynomial.legendre.leggauss(8)
    cuts = mu[..., None] + sigma[:, None] * np.arange(-8, 9)
    ends = np.sort(cuts.reshape(*mu.shape[:-1], -1))[..., None]
    half = np.diff(ends, axis=-2) / 2
    middle = ends[..., :-1, :] + half
    return (middle + half * nodes).ravel(), (half * node_weights).ravel()


def expected_information(w: Array, pi: Array, mu: Array, sigma: Array) -> Array:
    y, width = quadrature(mu, sigma)
    return w.sum() * mixture.score_variance(width, pi, *components(y, mu, sigma))


def q_score(y: Array, w: Array, r: Array, pi: Array, mu: Array, sigma: Array) -> Array:
    _, owner, g = components(y, mu, sigma)
    return mixture.q_score(w, r, pi, owner, g)


def missing_information(y: Array, w: Array, pi: Array, mu: Array, sigma: Array) -> Array:
    r, _ = e_step(y, pi, mu, sigma)
    _, owner, g = components(y, mu, sigma)
    return mixture.missing_information(w, r, pi, owner, g)
