"""Comparing likelihoods that have a least upper bound, but no maximum."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import sympy as sp
from pytest import approx
from scipy import stats

import mlenotes as ml


def quiet_fit(model, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        return model.fit(*arguments, **options)


def saturated(y, groups):
    means = np.bincount(groups, y) / np.bincount(groups)
    return stats.poisson.logpmf(y, means[groups]).sum()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("method", ["auto", "newton", "scoring"])
def test_separation_leaves_the_fit_to_the_other_rows(seed, method):
    rng = np.random.default_rng(seed)
    n = rng.choice([30, 300, 3000])
    X, offset = np.column_stack([np.ones(n), rng.normal(size=n)]), rng.normal(size=n)
    silent = np.arange(n) < n // 5
    y = rng.poisson(np.exp(X @ [1, 0.3] + offset)) * ~silent
    picker = silent * rng.lognormal(0, seed % 3, n) * 10.0 ** rng.integers(-3, 4)
    model = ml.PoissonRegression(y, np.column_stack([X, picker + X[:, 1]]), offset=offset)
    fit = quiet_fit(model, method)
    top = sm.Poisson(y[~silent], X[~silent], offset=offset[~silent]).fit(disp=0).llf
    assert fit.status == "not_identified" and "separation" in fit.message
    assert fit.loglik == approx(top, abs=1e-4)
    assert ml.compare([fit])["aic"][0] == approx(6 - 2 * top, abs=2e-4)


def test_a_run_that_was_cut_short_is_finished_and_that_is_said():
    y, groups = np.array([3, 1, 2, 0, 0, 0]), np.repeat([0, 1], 3)
    fit = quiet_fit(ml.PoissonRegression(y, np.eye(2)[groups]), start={"beta": [0, 0]}, max_iter=0)
    with pytest.warns(ml.FitWarning, match="goes on to reach"):
        assert ml.compare([fit])["loglik"][0] == approx(saturated(y, groups), abs=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        ml.ZeroInflatedPoisson([0] * 9),
        ml.PoissonExponential([0] * 9),
        ml.PoissonExponential([0] * 9, "ancillary"),
        ml.PoissonExponential([0] * 9, "interwoven"),
        ml.PoissonRegression([0] * 9, np.vander(range(9), 2)),
        ml.ZeroInflatedPoissonRegression([0] * 9, np.vander(range(9), 2)),
    ],
    ids=repr,
)
def test_counts_that_are_all_zero_can_be_made_certain(model):
    assert ml.compare([quiet_fit(model)])["loglik"][0] == approx(0, abs=1e-5)
    for method in model.methods:
        assert quiet_fit(model, method, max_iter=200).status == "not_identified"


def test_every_replicate_of_the_test_is_maximised():
    y, groups = np.array([2, 1, 0, 1, 3, 1, 0, 2, 1, 1, 0, 0, 0]), np.repeat([0, 1], [10, 3])
    null = ml.PoissonRegression(y, np.ones(13))
    test = ml.bootstrap_test(null, ml.PoissonRegression(y, np.eye(2)[groups]), 199)
    seeds = np.random.SeedSequence(0).spawn(199)
    samples = [y, *(null.simulate(test.null.params, seed) for seed in seeds)]
    right = [2 * (saturated(each, groups) - saturated(each, 0 * groups)) for each in samples]
    assert sum(not each[10:].any() for each in samples) > 5
    assert [test.statistic, *test.statistics] == approx(right, abs=1e-6)
    assert test.p_value == approx(np.mean(np.array(right) > right[0] - 1e-9))


def test_a_zero_inflated_regression_with_a_group_of_only_zeros():
    counts = np.repeat([0, 1, 2, 3, 4], [20, 5, 9, 7, 4])
    y, X = np.append(counts, [0] * 8), np.eye(2)[np.repeat([0, 1], [45, 8])]
    fit = quiet_fit(ml.ZeroInflatedPoissonRegression(y, X))
    top = sm.ZeroInflatedPoisson(counts, np.ones(45)).fit(disp=0, gtol=1e-8).llf
    assert "separation" in fit.message
    assert ml.compare([fit])["loglik"][0] == approx(top, abs=1e-4)


def test_a_run_of_zeros_at_one_end_of_a_covariate_can_be_wholly_structural():
    y, X = np.array([0, 1, 0, 3, 1, 0, 1, 1, 1, 0, 0, 0]), np.vander(range(12), 2)
    models = ml.PoissonRegression(y, X), ml.ZeroInflatedPoissonRegression(y, X)
    top, null = (sm.Poisson(y[:n], X[:n]).fit(disp=0).llf for n in (9, 12))
    assert quiet_fit(models[1]).loglik == approx(top, abs=1e-4)
    # This start leads to the lower limit, at the other end.
    lower = quiet_fit(models[1], start={"beta": [0, 0], "gamma": [-5, 2]})
    with pytest.warns(ml.FitWarning, match="goes on to reach"):
        assert ml.compare([lower])["loglik"][0] == approx(top, abs=1e-4)
    assert ml.bootstrap_test(*models, 3).statistic == approx(2 * (top - null), abs=1e-4)


def test_a_derived_logistic_regression_and_a_negative_binomial():
    a, b, x = sp.symbols("a b x", real=True)
    y = sp.Symbol("y", integer=True, nonnegative=True)
    logistic = ml.symbolic.derive(sp.exp(y * (a + b * x)) / (1 + sp.exp(a + b * x)), [a, b], [y, x])
    fit = quiet_fit(logistic.model({"y": [0, 1, 0, 1, 1, 1], "x": [0, 0, 0, 1, 1, 1]}))
    assert "separation" in fit.message
    assert ml.compare([fit])["loglik"][0] == approx(np.log(4 / 27), abs=1e-4)

    mu, s = sp.symbols("mu s", positive=True)
    chance = (
        sp.gamma(y + s) / sp.gamma(s) / sp.factorial(y) * (mu / s) ** y / (1 + mu / s) ** (y + s)
    )
    narrow = np.repeat([0, 1, 2, 3], [10, 30, 30, 10])
    fit = quiet_fit(ml.symbolic.derive(chance, [mu, s], [y]).model({"y": narrow}))
    assert fit.status == "not_identified" and "separation" not in fit.message
    assert ml.compare([fit])["loglik"][0] == approx(saturated(narrow, 0 * narrow), abs=1e-3)


def test_a_run_that_gains_nothing_more_comes_to_an_end():
    a, b, x = sp.symbols("a b x", real=True)
    y = sp.Symbol("y", integer=True, nonnegative=True)
    chance = sp.exp(y * (a + b * x) - sp.exp(a + b * x)) / sp.factorial(y)
    data = {"y": [0, 0, 0, 0, 0, 3], "x": [1, 2, 3, 4, 5.9, 6]}
    fit = quiet_fit(ml.symbolic.derive(chance, [a, b], [y, x]).model(data), max_iter=300)
    assert fit.n_iter < 300 and fit.loglik == approx(stats.poisson.logpmf(3, 3))


def test_a_component_that_was_emptied_by_a_poor_start():
    waiting = ml.datasets.load("faithful")["waiting"]
    start = {"pi": [0.5, 0.5], "mu": [60, 5000], "sigma": [3, 1]}
    fit = quiet_fit(ml.NormalMixture(waiting, 2), start=start)
    with pytest.warns(ml.FitWarning, match="as 'empty_component'. The table has -1034.002"):
        assert ml.compare([fit])["loglik"][0] == approx(-1034.001750)


def test_a_surplus_component_adds_nothing():
    y = np.repeat([0, 1, 2, 3], [10, 30, 30, 10])
    table = ml.compare([quiet_fit(ml.PoissonMixture(y, k)) for k in (1, 2, 3)])
    assert list(table["loglik"]) == approx([saturated(y, 0 * y)] * 3, abs=1e-6)


@pytest.mark.parametrize("status", ["max_iter", "saddle", "degenerate", "diverged"])
def test_any_other_failure_gets_no_number_and_a_reason(status):
    fit = replace(ml.Linkage([125, 18, 20, 34]).fit(), status=ml.Status(status), message="Why.")
    with pytest.warns(ml.FitWarning, match=f"'mine' has no maximum .* '{status}'. Why."):
        assert ml.compare({"mine": fit})[["loglik", "aic", "bic"]].isna().all(axis=None)
