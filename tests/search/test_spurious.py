"""A maximum that rests on a few rows is set aside, or else is warned of."""

import pickle
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mlenotes as ml
from mlenotes.fitting.moves import losses_without

VELOCITY = ml.datasets.load("galaxies")["velocity"].to_numpy() / 1000
#: The third component is on two galaxies whose velocities are almost equal.
SPIKE = {
    "pi": [0.08, 0.86, 0.02, 0.04],
    "mu": [9.7, 21.4, 22.7465, 33],
    "sigma": [0.4, 2.2, 0.001, 0.9],
}


def overlapping(seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(100) < 0.5, rng.normal(0, 1, 100), rng.normal(2.5, 1, 100))


def test_a_higher_spurious_maximum_is_mentioned_and_not_returned():
    model = ml.NormalMixture(overlapping(4), 2)
    fit = model.fit()
    from_truth = model.fit("em", start={"pi": [0.5, 0.5], "mu": [0, 2.5], "sigma": [1, 1]})
    assert fit.loglik == approx(from_truth.loglik) and not fit.spurious
    for text in (fit.message, repr(fit), repr(pickle.loads(pickle.dumps(fit)))):
        assert "set aside as spurious" in text
    assert float(fit.message.split("log-likelihood, ")[1].split(",")[0]) > fit.loglik


@pytest.mark.parametrize("seed", range(12))
def test_no_line_rests_on_a_few_rows_in_silence(seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(50), rng.normal(size=50)])
    y = rng.normal(np.where(rng.random(50) < 0.5, X[:, 1], 1), 0.8)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = ml.RegressionMixture(y, X, 2).fit()
    assert len(caught) == fit.spurious
    assert fit.spurious or 50 * fit.params["pi"].min() > 6


@pytest.mark.parametrize("method", ["auto", "em"])
@pytest.mark.parametrize("scale", [None, 1 / 82])
def test_a_start_that_leads_to_one_gets_one_warning(method, scale):
    model = ml.NormalMixture(VELOCITY, 4, weights=scale and np.full(82, scale))
    with pytest.warns(ml.FitWarning, match="spurious.*about 2 of") as caught:
        fit = model.fit(method, start=SPIKE)
    assert (fit.status, fit.spurious, len(caught)) == ("converged", True, 1)
    assert "looks spurious" in repr(fit) and ("give counts" in fit.message) == bool(scale)


def test_a_warning_when_there_is_no_other():
    model = ml.NormalMixture(VELOCITY, 5)
    with pytest.warns(ml.FitWarning, match="looks spurious"):
        assert model.fit().spurious
    with pytest.warns(ml.FitWarning, match="Every maximum"):
        assert ml.find_maxima(model, 10).best.spurious


@pytest.mark.parametrize("scale", [1, 1 / 82])
def test_three_galaxies_far_from_the_rest_are_real_support(scale):
    fit = ml.NormalMixture(VELOCITY, 3, weights=np.full(82, scale)).fit()
    assert 82 * fit.params["pi"][2] == approx(3, abs=0.01) and not fit.spurious


def test_a_common_variance_is_never_spurious():
    fit = ml.NormalMixture(np.append(overlapping(0), 7), 3, equal_variance=True).fit()
    assert 101 * fit.params["pi"][2] < 2 and not fit.spurious


def test_find_maxima_puts_spurious_ones_after_the_rest():
    table = ml.find_maxima(ml.NormalMixture(overlapping(4), 2), 60).table.dropna()
    assert table["spurious"].is_monotonic_increasing
    assert not table["spurious"][0] and table["loglik"].idxmax() > 0


def test_the_loss_of_a_component_by_its_definition():
    pi, mu, sigma = map(np.array, SPIKE.values())
    f, w = stats.norm.pdf(VELOCITY, mu[:, None], sigma[:, None]), np.arange(1.0, 83)
    rests = [np.where(np.arange(4) == j, 0, pi) for j in range(4)]
    right = [w @ np.log(pi @ f / (rest @ f / rest.sum())) for rest in rests]
    log_joint = np.log(pi)[:, None] + stats.norm.logpdf(VELOCITY, mu[:, None], sigma[:, None])
    assert losses_without(log_joint, pi, w) == approx(right)


def test_a_t_that_passes_through_a_few_rows_of_normal_noise():
    plant = ml.datasets.load("stackloss")
    X = np.column_stack([np.ones(21), plant.iloc[:, :3]])
    y = np.random.default_rng(0).normal(size=(199, 21))[-1]
    with pytest.warns(ml.FitWarning, match="nu is infinite.*set aside as spurious: with nu at"):
        assert ml.MultivariateT(y, X=X).fit().params["nu"] == np.inf


def test_tails_that_really_are_so_heavy():
    fit = ml.MultivariateT(np.random.default_rng(0).standard_t(0.3, 100)).fit()
    assert fit.params["nu"] < 0.5 and not fit.spurious


@pytest.mark.parametrize("side", [1, -1])
def test_a_limit_above_a_boundary_is_mentioned(side):
    y, x = np.array([1, 2, 1, 1, 2, 1, 1, 2, 1, 1, 1, 1, 2, 1, 1, 0]), side * np.arange(16.0)
    model = ml.ZeroInflatedPoissonRegression(y, np.ones(16), np.column_stack([np.ones(16), x]))
    # With the last zero structural, the other rows are a Poisson sample.
    limit = stats.poisson.logpmf(y[:-1], y[:-1].mean()).sum()
    with pytest.warns(ml.FitWarning) as caught:
        fit = model.fit()
    assert len(caught) == 1
    assert fit.loglik == approx(limit, abs=1e-4) or f"{limit:.2f}, was set aside" in fit.message


def test_a_long_run_of_zeros_at_one_end_is_real_separation():
    rng = np.random.default_rng(0)
    x = np.arange(100.0)
    y = (1 + rng.poisson(4, 100)) * (x < 80)
    with pytest.warns(ml.FitWarning, match="not_identified.*separation"):
        fit = ml.ZeroInflatedPoissonRegression(y, np.ones(100), np.vander(x, 2)).fit()
    assert fit.loglik == approx(stats.poisson.logpmf(y[:80], y[:80].mean()).sum(), abs=1e-4)


def test_compare_warns_of_one():
    with pytest.warns(ml.FitWarning):
        fits = {
            3: ml.NormalMixture(VELOCITY, 3).fit(),
            4: ml.NormalMixture(VELOCITY, 4).fit(start=SPIKE),
        }
    with pytest.warns(ml.FitWarning, match="do not choose '4'"):
        ml.compare(fits)
