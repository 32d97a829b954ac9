"""An offset, in the fit and in all that follows it."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, special, stats

import mlenotes as ml


def sample(n=200, inflation=0.0):
    rng = np.random.default_rng(0)
    X, offset = np.column_stack([np.ones(n), rng.normal(5, 1, n)]), rng.uniform(7, 10, n)
    return rng.poisson(np.exp(X @ [-9, 0.4] + offset)) * (rng.random(n) >= inflation), X, offset


@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize("method", ["auto", "newton", "scoring"])
def test_poisson_regression(n, method):
    y, X, offset = sample(n)
    weights = np.resize([0, 1, 2], n)
    fit = ml.PoissonRegression(y, X, weights=weights, offset=offset).fit(method)
    rows = np.arange(n).repeat(weights)
    theirs = sm.Poisson(y[rows], X[rows], offset=offset[rows]).fit(disp=0)
    assert fit.loglik == approx(theirs.llf)
    assert fit.params["beta"] == approx(theirs.params) and fit.se["beta"] == approx(theirs.bse)
    assert fit.predict(X[:3], offset=[0, 1, 2]) == approx(theirs.predict(X[:3], offset=[0, 1, 2]))
    assert pickle.loads(pickle.dumps(fit)).model.loglik(fit.params) == approx(theirs.llf)


@pytest.mark.filterwarnings("ignore:The Identity link")
@pytest.mark.parametrize("shift", [0, -12])
def test_the_identity_link(shift):
    _, X, offset = sample()
    y = np.random.default_rng(1).poisson(X @ [1, 2] + offset)
    family = sm.families.Poisson(sm.families.links.Identity())
    theirs = sm.GLM(y, X, family, offset=offset + shift).fit(tol=1e-13)
    fit = ml.PoissonRegression(y, X, "identity", offset=offset + shift).fit()
    assert fit.params["beta"] == approx(theirs.params, rel=1e-5)


def test_a_background_rate_moves_the_edge():
    with pytest.warns(ml.FitWarning, match="boundary"):
        fit = ml.PoissonRegression([0, 7], np.eye(2), "identity", offset=[2, 3]).fit()
    assert fit.params["beta"] == approx([-2, 4])


@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize("method", ["auto", "scoring", "em"])
def test_the_zero_inflated_regression(n, method):
    y, X, offset = sample(n, inflation=0.3)
    fit = ml.ZeroInflatedPoissonRegression(y, X, X[:, 0], offset=offset).fit(method)
    theirs = sm.ZeroInflatedPoisson(y, X, offset=offset).fit(
        [-1, -9, 0.4], gtol=1e-6, maxiter=500, disp=0
    )
    assert fit.loglik == approx(theirs.llf, abs=1e-6)
    assert [*fit.params["gamma"], *fit.params["beta"]] == approx(theirs.params, abs=1e-4)
    assert fit.predict() == approx(theirs.predict(), rel=1e-4)
    errors = ml.standard_errors(fit, ["hessian", "louis", "oakes"])
    assert errors.to_numpy() == approx(np.tile(errors[["hessian"]], 3), rel=1e-4)
    pi, lam = special.expit(theirs.params[0]), np.exp(X @ theirs.params[1:] + offset)
    structural = (y == 0) * pi / (pi + (1 - pi) * np.exp(-lam))
    assert fit.predict_proba()[:, 0] == approx(structural, abs=1e-4)


def test_no_excess_of_zeros_leaves_the_poisson_regression_with_its_offset():
    y, X, offset = sample()
    with pytest.warns(ml.FitWarning, match="boundary"):
        fit = ml.ZeroInflatedPoissonRegression(y + 1, X, X[:, 0], offset=offset).fit()
    assert fit.loglik == approx(sm.Poisson(y + 1, X, offset=offset).fit(disp=0).llf)


@pytest.mark.parametrize("model", [ml.PoissonRegression, ml.ZeroInflatedPoissonRegression])
def test_simulation_and_both_bootstraps_keep_it(model):
    y, X, offset = sample(inflation=0.3 * (model is not ml.PoissonRegression))
    fit = model(y, X, offset=offset).fit()
    draws = np.array([fit.model.simulate(fit.params, seed) for seed in range(400)])
    assert abs((draws.mean(axis=0) - fit.predict()) / draws.std(axis=0)).max() < 4 / 20
    for kind in ["parametric", "nonparametric"]:
        slopes = ml.bootstrap(fit, 100, kind).estimates["beta[1]"]
        assert slopes.mean() == approx(fit.params["beta"][1], abs=0.01)
        assert slopes.std() == approx(fit.se["beta"][1], rel=0.25)


def test_the_profile_of_a_rate():
    y, t = np.array([2, 0, 5]), np.array([10.0, 3, 40])
    fit = ml.PoissonRegression(y, np.ones(3), offset=np.log(t)).fit()

    def excess(log_rate):
        loglik = stats.poisson.logpmf(y, t * np.exp(log_rate)).sum()
        return 2 * (stats.poisson.logpmf(y, t * 7 / 53).sum() - loglik) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, np.log(7 / 53), far) for far in (-9, 3)]
    assert ml.profile_interval(fit).to_numpy()[0] == approx(ends, abs=1e-4)


def test_an_exposure_of_zero_is_refused():
    with pytest.raises(ml.InputError, match="offset has -inf in row 1"):
        ml.PoissonRegression([1, 0], [1, 1], offset=[0, -np.inf])
