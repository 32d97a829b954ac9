"""With no start, a fit reaches the highest maximum. SciPy says where that is, from the truth."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import mlenotes as ml
from mlenotes.fitting.clumps import clump
from mlenotes.fitting.methods import Settings
from mlenotes.fitting.race import Race
from mlenotes.fitting.sampling import even_sample, sample_with_worst


def climbed(loglik, x0):
    return -optimize.minimize(lambda x: -loglik(x), x0, method="BFGS").fun


def mixture_sample(seed, sizes, beta, sigma):
    """y, X, and the log-likelihood at the values that made them."""
    rng, beta, sigma = np.random.default_rng(seed), np.array(beta, float), np.array(sigma, float)
    z = rng.permutation(np.repeat(range(len(sizes)), sizes))
    X = np.column_stack([np.ones(len(z)), rng.normal(size=(len(z), beta.shape[1] - 1))])
    y = rng.normal(np.vecdot(X, beta[z]), sigma[z])
    parts = stats.norm.pdf(y[:, None], X @ beta.T, sigma)
    return y, X, np.log(parts @ sizes / len(z)).sum()


@pytest.mark.parametrize("method", ["auto", "em", "squarem"])
def test_the_tone_data(method):
    tone = ml.datasets.load("tone")
    fit = ml.RegressionMixture.from_formula("tuned ~ stretch_ratio", tone, k=2).fit(method)
    assert (fit.loglik, fit.method) == (approx(145.416848, abs=1e-6), method)
    assert fit.n_iter > 3 and np.diff(fit.trace["loglik"]).min() > -1e-9


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_component_inside_a_wide_one(seed):
    y, _, truth = mixture_sample(seed, [200, 200, 25], [[0], [6], [7]], [1, 2, 0.05])
    fit = ml.NormalMixture(y, 3).fit()
    assert fit.loglik > truth and fit.params["sigma"].min() < 0.1


@pytest.mark.parametrize(
    ("sizes", "beta", "sigma"),
    [
        ([30_000, 30_000, 6], [[0], [5], [30]], [1, 1, 1]),
        ([30_000, 30_000, 15], [[0], [40], [20]], [1, 1, 1]),
        ([30_000, 30_000, 20, 15], [[0], [4], [15], [-12]], [1, 1, 1, 0.5]),
        ([30_000, 30_000, 60], [[0], [6], [7]], [1, 2, 0.001]),
        ([20_000, 20_000, 25], [[0, 1], [3, -1], [20, 3]], [1, 1, 1]),
        ([20_000, 20_000, 60], [[0, 1, 2], [3, -1, 0], [1, 8, -6]], [1, 1, 1]),
    ],
)
def test_a_small_component_of_a_long_table_is_not_lost(sizes, beta, sigma):
    y, X, truth = mixture_sample(0, sizes, beta, sigma)
    k = len(sizes)
    fit = (ml.NormalMixture(y, k) if X.shape[1] == 1 else ml.RegressionMixture(y, X, k)).fit()
    assert fit.loglik > truth
    assert len(y) * fit.params["pi"].min() == approx(min(sizes), rel=0.4)


@pytest.mark.parametrize("nu", [3, None])
@pytest.mark.parametrize("n", [40, 400, 8000])
def test_a_t_regression_with_mistyped_covariates(n, nu):
    rng = np.random.default_rng(1)
    x = rng.uniform(0, 10, n)
    y = 2 + x + rng.normal(0, 0.5, n)
    x[: 3 * n // 40] *= 10

    def loglik(v):
        return stats.t.logpdf(y, nu or np.exp(v[3]), v[0] + v[1] * x, np.exp(v[2])).sum()

    fit = ml.MultivariateT(y, nu, np.column_stack([np.ones(n), x])).fit()
    assert fit.loglik == approx(climbed(loglik, [2, 1, -1, 0]), abs=1e-4)
    assert fit.params["beta"][1] == approx(1, abs=0.1)


def test_a_zero_inflated_regression_with_two_maxima():
    rng = np.random.default_rng(34)
    X = np.column_stack([np.ones(150), rng.normal(size=150)])
    y = rng.poisson(np.exp(X @ [0, 1])) * (rng.random(150) > special.expit(X @ [-1, -1]))

    def loglik(v):
        pi = special.expit(X @ v[2:])
        return np.log(pi * (y == 0) + (1 - pi) * stats.poisson.pmf(y, np.exp(X @ v[:2]))).sum()

    lower, higher = climbed(loglik, [0, 1, -1, -1]), climbed(loglik, [0, 1, -4, 2])
    assert higher > lower + 0.1
    assert ml.ZeroInflatedPoissonRegression(y, X).fit().loglik == approx(higher, abs=1e-5)


def test_a_long_table_with_an_offset_and_weights():
    rng = np.random.default_rng(0)
    X, offset = np.column_stack([np.ones(9000), rng.normal(size=9000)]), rng.normal(size=9000)
    y = rng.poisson(np.exp(X @ [0, 0.5] + offset)) * (rng.random(9000) > 0.3)
    model = ml.ZeroInflatedPoissonRegression(y, X, weights=rng.integers(1, 4, 9000), offset=offset)
    from_truth = model.fit("newton", start={"beta": [0, 0.5], "gamma": [-0.85, 0]})
    assert model.fit().loglik == approx(from_truth.loglik, abs=1e-6)


@pytest.mark.parametrize("n", [100, 10_000])
def test_results_repeat_exactly(n):
    y, X, _ = mixture_sample(1, [n, n // 2], [[0, 1], [1, -1]], [1, 0.5])
    first, second = (ml.RegressionMixture(y, X, 2).fit() for _ in range(2))
    assert first.trace.equals(second.trace) and first.message == second.message


def test_a_readers_subclass_with_rows_of_its_own_is_never_sampled():
    class Tilted(ml.NormalMixture):
        def _loglik(self, **params):
            assert len(self.weights) == 6000
            return super()._loglik(**params)

    y, _, truth = mixture_sample(0, [3000, 3000], [[0], [6]], [1, 1])
    assert Tilted(y, 2).fit().loglik > truth


def test_hopeless_and_repeated_runs_are_dropped():
    y, _, _ = mixture_sample(0, [300, 300, 300], [[0], [10], [20]], [1, 1, 1])
    working = ml.NormalMixture(y, 3).working_likelihood
    good, near, bad = (
        working.units.from_reader(np.array([0.3, 0.3, *mu, 2, 2, 2]))
        for mu in ([0, 10, 20], [1, 9, 21], [-1, 1, 15])
    )
    race = Race(working, Settings())
    race.run([good, near, bad])
    assert len(race.attempts) == 1
    # Run first, the same start is finished, and the good one still overtakes it.
    race = Race(working, Settings())
    with np.errstate(all="ignore"):
        race.run([bad, good])
    assert race.attempts[1].estimate.value > race.attempts[0].estimate.value + 100


def test_samples_stand_for_all_the_rows():
    rng = np.random.default_rng(0)
    y, w = rng.exponential(size=50_000), rng.integers(1, 9, 50_000) * 1.0
    order = np.argsort(y)
    for rows, weights in even_sample(order, w, 2000), sample_with_worst(order, w, 2000, -y):
        assert weights.sum() == approx(2000)
        assert np.average(y[rows], weights=weights) == approx(np.average(y, weights=w), rel=1e-3)
    assert set(order[-400:]) <= set(rows)


@pytest.mark.parametrize("decimals", [1, 2, 12])
def test_a_clump_is_found_where_there_is_one_and_rounding_is_none(decimals):
    rng = np.random.default_rng(0)

    def scanned(y):
        y = np.sort(y.round(decimals))
        return clump(y, np.ones(len(y)), stats.norm.logpdf(y))

    assert scanned(rng.normal(size=50_000)) is None
    low, high = scanned(np.append(rng.normal(size=50_000), rng.normal(1, 0.02, 1500)))
    assert low < 1 < high < low + 1


@pytest.mark.parametrize("seed", range(3))
def test_rare_levels_of_a_factor_in_a_long_table(seed):
    rng, levels = np.random.default_rng(seed), np.arange(8)
    g = rng.choice(8, 30_000, p=[0.4, 0.3, 0.2, 0.09, 0.007, 0.002, 0.0006, 0.0004])
    X = np.column_stack([rng.normal(size=30_000), np.eye(8)[g]])
    beta = np.array([[1, *levels], [1, *(3 - levels / 2)]])
    model = ml.RegressionMixture(
        rng.normal(np.vecdot(X, beta[1 * (rng.random(30_000) < 0.3)])), X, 2
    )
    from_truth = model.fit("em", start={"pi": [0.7, 0.3], "beta": beta, "sigma": [1, 1]})
    assert model.fit().loglik > from_truth.loglik - 1e-3


@pytest.mark.filterwarnings("ignore::mlenotes.FitWarning")
def test_moves_from_a_fit_with_an_empty_component():
    y, x = np.array([-1.7, 2.5, -1.5, -1.3, -1.9, -1.5]), np.array([0.3, 0.8, 0.3, -1.3, 0.9, 0.4])
    one_line = stats.norm.logpdf(
        y, x * (x @ y) / (x @ x), np.sqrt((y @ y - (x @ y) ** 2 / (x @ x)) / 6)
    )
    assert ml.RegressionMixture(y, x, 2).fit().loglik > one_line.sum() - 1e-6
