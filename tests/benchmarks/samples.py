"""Small random problems whose likelihoods often have several maxima. Each function draws one."""

import numpy as np
from scipy.special import expit

import mlenotes as ml


def _design(rng, n, q):
    return np.column_stack([np.ones(n), rng.normal(size=(n, q - 1))])


def _classes(rng, n, k):
    return rng.choice(k, n, p=rng.dirichlet(np.full(k, 4)))


def overlapping_normals(rng):
    z = _classes(rng, rng.integers(50, 300), 2)
    return ml.NormalMixture(rng.normal(rng.uniform(1.5, 3.5) * z, rng.uniform(0.7, 1.3, 2)[z]), 2)


def several_normals(rng):
    k = rng.integers(3, 5)
    z = _classes(rng, rng.integers(100, 500), k)
    mu, sigma = rng.uniform(2, 5, k).cumsum(), rng.lognormal(0, 0.4, k)
    return ml.NormalMixture(rng.normal(mu[z], sigma[z]), k)


def narrow_inside_wide(rng):
    z = rng.choice(3, rng.integers(200, 600), p=[0.47, 0.47, 0.06])
    mu, sigma = np.array([0, 6, rng.uniform(4, 8)]), np.array([1, 2, rng.uniform(0.02, 0.15)])
    return ml.NormalMixture(rng.normal(mu[z], sigma[z]), 3)


def common_variance(rng):
    k = rng.integers(3, 7)
    z = _classes(rng, rng.integers(80, 400), k)
    return ml.NormalMixture(rng.normal(rng.uniform(1.5, 5, k).cumsum()[z]), k, equal_variance=True)


def _lines(rng, n, k, q):
    X, z = _design(rng, n, q), _classes(rng, n, k)
    beta, sigma = 1.5 * rng.normal(size=(k, q)), rng.lognormal(-0.5, 0.5, k)
    return ml.RegressionMixture(rng.normal(np.vecdot(X, beta[z]), sigma[z]), X, k)


def two_lines(rng):
    return _lines(rng, rng.integers(40, 200), 2, 2)


def three_planes(rng):
    return _lines(rng, rng.integers(150, 400), 3, 3)


def poisson_mixture(rng):
    k = rng.integers(2, 5)
    z = _classes(rng, rng.integers(100, 1000), k)
    return ml.PoissonMixture(rng.poisson(rng.uniform(0.5, 2, k).cumsum()[z] ** 2), k)


def mistyped_covariates(rng):
    n, q = rng.integers(30, 120), rng.integers(2, 5)
    X = np.column_stack([np.ones(n), rng.uniform(0, 10, (n, q - 1))])
    y = X @ rng.normal(size=q) + 0.5 * rng.standard_t(8, n)
    mistyped = rng.integers(1, n // 6)
    X[np.arange(mistyped), rng.integers(1, q, mistyped)] *= 10
    return ml.MultivariateT(y, [None, 2, 4][rng.integers(3)], X)


def few_extra_zeros(rng):
    n, q = rng.integers(50, 300), rng.integers(2, 4)
    X = _design(rng, n, q)
    beta, gamma = rng.normal(0.3, 0.5, q), rng.normal(size=q) - 1.5 * np.eye(q)[0]
    y = rng.poisson(np.exp(X @ beta)) * (rng.random(n) > expit(X @ gamma))
    return ml.ZeroInflatedPoissonRegression(y, X)


def surplus_component(rng):
    return ml.NormalMixture(rng.normal(3 * _classes(rng, rng.integers(80, 400), 2)), 3)


def close_lines(rng):
    n = rng.integers(40, 120)
    X, beta = _design(rng, n, 2), np.eye(2) + 0.3 * rng.normal(size=(2, 2))
    return ml.RegressionMixture(rng.normal(np.vecdot(X, beta[_classes(rng, n, 2)]), 0.7), X, 2)


def shifted_covariates(rng):
    n, q, p = rng.integers(30, 200), rng.integers(2, 7), rng.integers(1, 3)
    X = _design(rng, n, q)
    Y = rng.normal(X @ rng.normal(size=(q, p)), 0.4)
    X[: int(n * rng.uniform(0.04, 0.3)), 1:] += rng.uniform(3, 10) * rng.normal(size=q - 1)
    return ml.MultivariateT(Y, [None, 1, 3, 6][rng.integers(4)], X)


FAMILIES = [
    overlapping_normals,
    several_normals,
    narrow_inside_wide,
    common_variance,
    two_lines,
    three_planes,
    poisson_mixture,
    mistyped_covariates,
    few_extra_zeros,
    surplus_component,
    close_lines,
    shifted_covariates,
]


def draw(family, seed):
    return family(np.random.default_rng([FAMILIES.index(family), seed]))
