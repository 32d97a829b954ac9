"""A mixture of k regressions: f(y) = sum of pi[j] * N(y; x' beta[j], sigma[j]**2).

y has shape (n,), X has shape (n, q), beta has shape (k, q), and w holds the
frequencies. Each row is a normal mixture with means of its own, so the chain rule
gives the derivatives from that model's.
"""

import numpy as np

from mlenotes.formulas import Array, mixture, normal_mixture


def e_step(
    y: Array, X: Array, pi: Array, beta: Array, sigma: Array
) -> tuple[Array, Array]:
    """The responsibilities r, by Bayes' rule, and the log of its denominator f(y)."""
    u = (y - beta @ X.T) / sigma[:, None]
    return mixture.bayes_rule(pi, normal_mixture.log_normal(u, sigma))


def m_step(y: Array, X: Array, w: Array, r: Array) -> tuple[Array, Array, Array]:
    """Each line is fitted alone, by least squares weighted by its responsibilities."""
    N = r @ w
    # This solves X' R X beta = X' R y, and keeps more digits than forming X' R X would.
    roots = np.sqrt(w * r)
    beta = np.array([np.linalg.lstsq(root[:, None] * X, root * y)[0] for root in roots])
    RSS = (r * (y - beta @ X.T) ** 2) @ w
    return N / N.sum(), beta, np.sqrt(RSS / N)


def loglik(y: Array, X: Array, w: Array, pi: Array, beta: Array, sigma: Array) -> float:
    _, log_f = e_step(y, X, pi, beta, sigma)
    return float(w @ log_f)


def components(
    y: Array, X: Array, beta: Array, sigma: Array
) -> tuple[Array, Array, Array]:
    """log f[j], each parameter's component, and the derivatives of log f[j]."""
    k, q = beta.shape
    u = (y - beta @ X.T) / sigma[:, None]
    by_mean, by_sigma = normal_mixture.first_derivatives(u, sigma)
    by_beta = (by_mean[:, None] * X.T).reshape(k * q, -1)
    owner = np.append(np.arange(k).repeat(q), np.arange(k))
    return normal_mixture.log_normal(u, sigma), owner, np.vstack([by_beta, by_sigma])


def score(y: Array, X: Array, w: Array, pi: Array, beta: Array, sigma: Array) -> Array:
    log_fj, owner, g = components(y, X, beta, sigma)
    ratios = mixture.density_ratios(pi, log_fj)
    return mixture.row_scores(pi, ratios, owner, g) @ w


def hessian(
    y: Array, X: Array, w: Array, pi: Array, beta: Array, sigma: Array
) -> Array:
    log_fj, owner, g = components(y, X, beta, sigma)
    ratios = mixture.density_ratios(pi, log_fj)
    share = w * pi[:, None] * ratios
    u = (y - beta @ X.T) / sigma[:, None]
    mean_mean, mean_sigma, sigma_sigma = normal_mixture.second_derivatives(u, sigma)
    k, q = beta.shape
    B = np.zeros((len(owner), len(owner)))
    for j in range(k):
        b, s = slice(j * q, (j + 1) * q), k * q + j  # beta[j] and sigma[j]
        B[b, b] = (X.T * (share[j] * mean_mean[j])) @ X
        B[b, s] = B[s, b] = X.T @ (share[j] * mean_sigma[j])
        B[s, s] = share[j] @ sigma_sigma[j]
    return mixture.hessian(w, pi, ratios, owner, g, B)


def expected_information(
    X: Array, w: Array, pi: Array, beta: Array, sigma: Array
) -> Array:
    """Each row has its own integral over y."""
    y, width = normal_mixture.quadrature(X @ beta.T, sigma)
    row = np.arange(len(X)).repeat(len(y) // len(X))
    log_fj, owner, g = components(y, X[row], beta, sigma)
    return mixture.expected_information(w[row] * width, pi, log_fj, owner, g)
