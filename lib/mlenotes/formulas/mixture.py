"""What holds for any mixture f = sum of pi[j] * f[j], whatever its k components are.

Arrays have a column for each observation, and w holds their frequencies. Derivatives
are in each pi[j] but the last, and then in the m parameters of the components. For
these, each kind of mixture has a function ``components``, which gives

    log_fj   (k, n)   the logarithm of f[j]
    owner    (m,)     the component j to which each parameter belongs
    g        (m, n)   the derivative of that component's log f[j]
"""

import numpy as np

from mlenotes.formulas import Array


def bayes_rule(pi: Array, log_fj: Array) -> tuple[Array, Array]:
    """The responsibilities r = pi[j] * f[j] / f, and log f."""
    log_joint = np.log(pi)[:, None] + log_fj
    largest = log_joint.max(axis=0)  # taken out first, so that r is never 0 / 0
    joint = np.exp(log_joint - largest)
    total = joint.sum(axis=0)
    return joint / total, largest + np.log(total)


def density_ratios(pi: Array, log_fj: Array) -> Array:
    """f[j] / f. This is r / pi[j], but it is defined where pi[j] is 0 too."""
    _, log_f = bayes_rule(pi, log_fj)
    return np.exp(log_fj - log_f)


def weight_jacobian(k: int) -> Array:
    """The derivative of all of pi in its free entries. The last is 1 less the rest."""
    return np.vstack([np.eye(k - 1), -np.ones(k - 1)])


def row_scores(pi: Array, ratios: Array, owner: Array, g: Array) -> Array:
    """Each observation's score: the gradient of f, over f."""
    r = pi[:, None] * ratios
    return np.vstack([ratios[:-1] - ratios[-1], r[owner] * g])


def hessian(
    w: Array, pi: Array, ratios: Array, owner: Array, g: Array, B_components: Array
) -> Array:
    """The second derivatives of f, over f, less the square of the score.

    B_components is the first term's block for the components' parameters, summed over
    the observations.
    """
    k = len(pi)
    by_pi = np.zeros((k - 1, k - 1))  # f is linear in pi
    mixed = weight_jacobian(k)[owner].T * ((ratios[owner] * g) @ w)
    s = row_scores(pi, ratios, owner, g)
    return np.block([[by_pi, mixed], [mixed.T, B_components]]) - (s * w) @ s.T


def expected_information(
    width: Array, pi: Array, log_fj: Array, owner: Array, g: Array
) -> Array:
    """The variance of one score, as a sum over points y that each cover a width."""
    _, log_f = bayes_rule(pi, log_fj)
    s = row_scores(pi, density_ratios(pi, log_fj), owner, g)
    return (s * (width * np.exp(log_f))) @ s.T


def complete_scores(j: int, pi: Array, owner: Array, g: Array) -> Array:
    """Each observation's score, if it were known to come from component j."""
    by_pi = weight_jacobian(len(pi))[j] / pi[j]
    own = (owner == j)[:, None]
    return np.vstack([np.outer(by_pi, np.ones(g.shape[1])), own * g])


def q_score(w: Array, r: Array, pi: Array, owner: Array, g: Array) -> Array:
    """The gradient of Q, where r comes from the E-step."""
    parts = [complete_scores(j, pi, owner, g) @ (w * r[j]) for j in range(len(pi))]
    return np.sum(parts, axis=0)


def missing_information(w: Array, r: Array, pi: Array, owner: Array, g: Array) -> Array:
    """The variance of the complete-data score, given y."""
    components = range(len(pi))
    mean = sum(r[j] * complete_scores(j, pi, owner, g) for j in components)
    variance = np.zeros((len(pi) - 1 + len(g),) * 2)
    for j in components:
        deviation = complete_scores(j, pi, owner, g) - mean
        variance += (deviation * (w * r[j])) @ deviation.T
    return variance
