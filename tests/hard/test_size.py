"""Wide tables get an estimate with no Hessian, and anything larger gets a refusal."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mlenotes as ml

rng = np.random.default_rng(0)
WIDE = rng.normal(size=(600, 150)) + rng.normal(size=(600, 1))


def unchecked(model, method="auto"):
    with pytest.warns(ml.FitWarning, match="no standard errors, and no check") as caught:
        fit = model.fit(method)
    assert len(caught) == 1 and fit.converged and "no standard errors" in repr(fit)
    assert all(np.isnan(each).all() for each in fit.se.values())
    return fit


@pytest.mark.parametrize("method", ["auto", "em"])
def test_a_wide_table_with_gaps_in_one_column(method):
    Y = WIDE.copy()
    Y[::7, 0] = np.nan
    tracemalloc.start()
    fit = unchecked(ml.MultivariateNormal(Y), method)
    restored = pickle.loads(pickle.dumps(fit))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One Hessian would take 1,053 MB.
    assert peak < 200e6 and restored.cov.shape == (11_475, 11_475) and np.isnan(restored.cov[5, 9])
    # The likelihood factors into the complete columns and a regression on them.
    seen, X = ~np.isnan(Y[:, 0]), np.column_stack([np.ones(600), Y[:, 1:]])
    slopes = np.linalg.lstsq(X[seen], Y[seen, 0])[0]
    others = np.cov(Y[:, 1:].T, ddof=0)
    assert fit.params["mu"][0] == approx(X.mean(axis=0) @ slopes, abs=1e-5)
    assert fit.params["Sigma"][1:, 1:] == approx(others)
    assert fit.params["Sigma"][1:, 0] == approx(others @ slopes[1:], abs=1e-5)
    assert len(repr(fit).splitlines()) < 510 and len(fit.summary().table) == 11_475


def test_a_wide_t():
    fit = unchecked(ml.MultivariateT(WIDE, 4))
    e = WIDE - fit.params["mu"]
    tau = 154 / (4 + np.vecdot(e @ np.linalg.inv(fit.params["Psi"]), e))
    assert fit.params["Psi"] == approx(e.T * tau @ e / 600, abs=1e-5)


def test_standard_errors_of_a_table_that_is_not_too_wide():
    Y = WIDE[:, :30] * np.logspace(-3, 3, 30)
    fit, S = ml.MultivariateNormal(Y).fit(), np.cov(Y.T, ddof=0)
    assert fit.se["mu"] == approx(np.sqrt(np.diag(S) / 600))
    assert fit.se["Sigma"] == approx(np.sqrt((S**2 + np.outer(np.diag(S), np.diag(S))) / 600))


def test_more_columns_than_rows():
    with pytest.warns(ml.FitWarning, match="degenerate.* and 120 more"):
        ml.MultivariateNormal(WIDE[:100]).fit()


@pytest.mark.parametrize("build", [ml.MultivariateNormal, lambda Y: ml.MultivariateT(Y, 4)])
def test_what_needs_the_hessian_is_refused(build):
    fit = unchecked(build(WIDE))
    calls = [
        lambda: fit.model.fit("newton"),
        lambda: fit.model.fit("scoring"),
        lambda: fit.model.hessian(fit.params),
        lambda: fit.model.expected_information(fit.params),
        lambda: ml.standard_errors(fit, "sandwich"),
        lambda: ml.profile_interval(fit, fit.model.names[0]),
        lambda: ml.em_rate(fit),
    ]
    for call in calls:
        with pytest.raises(ml.InputError, match="each of 11,475 parameters"):
            call()


IDENTIFIERS = pd.DataFrame({"y": 1, "x": np.arange(7000.0), "id": [f"a{i}" for i in range(7000)]})


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ml.MultivariateNormal(np.ones((3, 1001))), "1,001 columns"),
        (lambda: ml.MultivariateT(np.ones((3, 1001))), "1,001 columns"),
        (lambda: ml.MultivariateT(WIDE, 4, WIDE[:, :50]), "7,500 parameters"),
        (lambda: ml.NormalMixture(np.arange(9000), 3000), "9,000 parameters"),
        (lambda: ml.PoissonRegression([1, 2], np.ones((2, 6001))), "6,001 parameters"),
        (lambda: ml.PoissonRegression.from_formula("y ~ x + id", IDENTIFIERS), "levels of 'id'"),
        (lambda: ml.PoissonRegression.from_formula("y ~ .", IDENTIFIERS), "levels of 'id'"),
        (lambda: ml.PoissonRegression.from_formula("y ~ C(x)", IDENTIFIERS), "levels of 'x'"),
    ],
)
def test_a_model_that_is_too_large(build, cause):
    with pytest.raises(ml.InputError, match=f"too large.*{cause}"):
        build()


def test_identifiers_that_the_formula_does_not_use():
    assert len(ml.PoissonRegression.from_formula("y ~ x", IDENTIFIERS).names) == 2
