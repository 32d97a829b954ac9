import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mlenotes as ml


def test_the_table_over_k():
    y = ml.datasets.load("faithful")["waiting"]
    table = ml.compare({k: ml.NormalMixture(y, k).fit() for k in (1, 2)})
    logliks = np.array([stats.norm.logpdf(y, y.mean(), y.std(ddof=0)).sum(), -1034.001750])
    assert list(table.index) == [1, 2]
    assert table["aic"].to_numpy() == approx(-2 * logliks + [4, 10])
    assert table["bic"].to_numpy() == approx(-2 * logliks + np.log(272) * np.array([2, 5]))


def test_an_unbounded_likelihood_cannot_win_and_other_data_are_refused():
    with pytest.warns(ml.FitWarning, match="degenerate"):
        collapsed = ml.NormalMixture([1, 1, 1, 5, 5, 5], 2).fit()
    with pytest.warns(ml.FitWarning, match="unbounded"):
        assert np.isnan(ml.compare([collapsed])["aic"][0])
    with pytest.raises(ml.InputError, match="same data"):
        ml.compare([collapsed, ml.NormalMixture([1, 2, 3], 1).fit()])


def test_both_maxima_of_tone_are_found():
    tone = ml.datasets.load("tone").assign(one=1)
    found = ml.find_maxima(ml.RegressionMixture(tone["tuned"], tone[["one", "stretch_ratio"]], 2))
    assert list(found.table["loglik"][:2]) == approx([145.416848, 141.198402], abs=5e-7)
    assert found.table["starts"].sum() == 50
    assert found.best.loglik == found.table["loglik"].max()


def test_two_equally_high_maxima_are_told_apart():
    found = ml.find_maxima(ml.MultivariateNormal(ml.datasets.load("murray")), 10)
    assert sorted(fit.params["Sigma"][0, 1] for fit in found.fits) == approx([-4 / 3, 4 / 3])


def test_in_a_regular_problem_the_statistic_is_chi_squared():
    rng = np.random.default_rng(0)
    X, y = np.column_stack([np.ones(100), rng.normal(size=100)]), rng.poisson(5, 100)
    test = ml.bootstrap_test(ml.PoissonRegression(y, X[:, 0]), ml.PoissonRegression(y, X), 299)
    assert stats.kstest(test.statistics, stats.chi2(1).cdf).pvalue > 0.01
    assert test.p_value == approx(stats.chi2.sf(test.statistic, 1), abs=0.08)


def test_a_clear_second_component_has_the_least_possible_p_value():
    deaths = ml.datasets.load("london_deaths")
    one, two = (ml.PoissonMixture(deaths["deaths"], k, weights=deaths["frequency"]) for k in (1, 2))
    test = ml.bootstrap_test(one, two, 19, starts=2)
    assert (test.p_value, test.n_failed) == (approx(1 / 20), 0)
    with pytest.raises(ml.InputError, match="must come first"):
        ml.bootstrap_test(two, one)
