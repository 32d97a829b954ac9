"""Large fits with no start. Each function returns ours, and a yardstick with its name."""

import numpy as np
from scipy import linalg

import mlenotes as ml


def normal_mixture_no_start(rng):
    from sklearn.mixture import GaussianMixture

    z = rng.choice(3, 10**6, p=[0.5, 0.3, 0.2])
    y = rng.normal(np.array([0, 3, 7])[z], np.array([1, 0.7, 1.5])[z])
    peer = GaussianMixture(3, random_state=0)
    return lambda: ml.NormalMixture(y, 3).fit(), lambda: peer.fit(y[:, None]), "scikit-learn"


def regression_mixture_no_start(rng):
    X = np.column_stack([np.ones(10**5), rng.normal(size=(10**5, 4))])
    beta = 2 * rng.normal(size=(3, 5))
    y = np.vecdot(X, beta[rng.choice(3, len(X))]) + rng.normal(size=len(X))
    start = {"pi": [0.34, 0.33, 0.33], "beta": beta + 0.3, "sigma": [1, 1, 1]}
    return (
        lambda: ml.RegressionMixture(y, X, 3).fit(),
        lambda: ml.RegressionMixture(y, X, 3).fit(start=start),
        "ours from near the truth",
    )


def wide_normal(rng):
    Y = rng.normal(size=(2000, 80))
    Y[::7, 0] = np.nan
    matrix = np.eye(3320) + 0.1
    return (
        lambda: ml.MultivariateNormal(Y).fit(),
        lambda: linalg.lapack.dpotri(linalg.cholesky(matrix)),
        "one Cholesky inverse",
    )


NO_START = {
    f.__name__: f for f in (normal_mixture_no_start, regression_mixture_no_start, wide_normal)
}
