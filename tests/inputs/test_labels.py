"""Labels, masks and types that say something which the bare numbers would lose."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sympy as sp
from pytest import approx
from scipy import stats

import mlenotes as ml
from tests.examples import each_example, has_rows

Y = [3, 3, 4, 5, 6]
DOSES = pd.DataFrame({"one": 1.0, "dose": [0.0, 1, 2, 3, 4]})


def labelled(values, rows):
    return pd.DataFrame(values, index=rows)


@each_example(has_rows)
def test_rows_whose_labels_partly_agree_give_one_warning_and_no_more(example):
    data = example.data(0, 60) | {"weights": np.ones(60)}
    for shifted in list(data)[1:]:
        given = {
            name: labelled(values, np.arange(60) + (name == shifted))
            for name, values in data.items()
        }
        with pytest.warns(ml.FitWarning, match=f"row 0 of .* with row 1 of {shifted}") as said:
            model = example.model(**given)
        assert [each.filename for each in said] == [__file__]
        # Still paired by position, as a program may have meant.
        again = pickle.loads(pickle.dumps(model)).with_weights(model.weights)
        assert again.loglik(example.truth) == approx(example.build(0, 60).loglik(example.truth))


def test_rows_from_two_halves_of_a_table_give_a_warning():
    with pytest.warns(ml.FitWarning, match="row 10 of y with row 20 of X"):
        ml.PoissonRegression(pd.Series(Y, range(10, 15)), DOSES.set_axis(range(20, 25)))


@pytest.mark.parametrize(
    "rows", [list("abcde"), pd.date_range("2020", periods=5), range(100, 105), np.arange(5.0)]
)
def test_labels_that_contradict_nothing_raise_no_alarm(rows):
    assert ml.PoissonRegression(pd.Series(Y, rows), DOSES).fit().converged


def test_series_inside_a_dict_or_a_list():
    y, backwards = pd.Series(Y), DOSES["dose"][::-1]
    with pytest.warns(ml.FitWarning, match="row 0 of y with row 4 of X"):
        ml.PoissonRegression(y, {"one": 1.0, "dose": backwards})
    with pytest.warns(ml.FitWarning, match="its other columns by position"):
        ml.MultivariateNormal({"a": y, "b": backwards, "c": [1, 5, 2, 2, 9]})
    with pytest.warns(ml.FitWarning, match="Series whose labels differ"):
        ml.MultivariateNormal([DOSES.iloc[0], DOSES.iloc[2][::-1], DOSES.iloc[3]])
    with pytest.warns(ml.FitWarning, match="paired with y by position"):
        model = ml.PoissonRegression(Y[::-1], {"one": DOSES["one"], "dose": backwards})
    assert model.with_weights(np.ones(5)).nobs == 5
    lined_up = ml.MultivariateNormal({"a": y, "b": backwards}).fit()
    assert lined_up.params["Sigma"] == approx(np.cov(Y, DOSES["dose"], ddof=0))
    assert ml.PoissonRegression(y, {"one": np.ones(5), "dose": DOSES["dose"]}).fit().converged


def test_expectations_in_another_order_than_the_data():
    model = ml.ZeroInflatedPoisson(pd.Series([0, 0, 3]))
    with pytest.warns(ml.FitWarning, match="row 0 of y with row 2 of structural"):
        model.m_step({"structural": pd.Series([0.5, 0.5, 0]).sort_values()})


def test_a_derived_models_columns():
    t, x, rate = sp.symbols("t x rate", positive=True)
    derived = ml.symbolic.derive(rate * x * sp.exp(-rate * x * t), [rate], [t, x])
    with pytest.warns(ml.FitWarning, match="row 0 of t with row 1 of x"):
        derived.model({"t": pd.Series([1, 2, 3]), "x": pd.Series([1, 2, 3], [1, 2, 3])})
    fit = derived.model(pl.DataFrame({"x": [1, 2, 3], "t": [3, 1, 1]})).fit()
    assert fit.params["rate"] == approx(3 / 8)


@pytest.mark.parametrize(
    "beta",
    [
        pd.Series({"dose": 0.2, "one": 1.0}),
        pd.Series({"beta[dose]": 0.2, "beta[one]": 1.0}),
        pd.Series({"dose": 0.2, "one": 1.0}).to_frame(),
        pd.Series({"const": 1.0, "dose": 0.2}),
        pd.Series([1.0, 0.2]),
    ],
)
def test_a_labelled_vector_is_read_by_its_labels(beta):
    right = stats.poisson.logpmf(Y, np.exp(1 + 0.2 * DOSES["dose"])).sum()
    model = ml.PoissonRegression(Y, DOSES)
    assert model.loglik({"beta": beta}) == approx(right)
    assert model.layout.pack({"beta": beta}) == approx([1, 0.2])


def test_a_list_of_labelled_rows_of_a_parameter():
    beta = [pd.Series({"dose": 3, "one": 0}), pd.Series({"one": 5, "dose": -1})]
    params = {"pi": [0.5, 0.5], "beta": beta, "sigma": [1, 1]}
    assert ml.RegressionMixture(Y, DOSES, 2).layout.read(params)[1:5] == approx([0, 3, 5, -1])


def test_labels_that_cannot_settle_the_order_give_a_warning():
    with pytest.warns(ml.FitWarning, match="'dose' and 'const', but is read by position"):
        ml.PoissonRegression(Y, DOSES).score({"beta": pd.Series({"dose": 0.2, "const": 1.0})})
    with pytest.warns(ml.FitWarning, match="'2' and '1', but is read by position"):
        ml.PoissonMixture(Y, 2).loglik({"pi": pd.Series([0.7, 0.3], [2, 1]), "lam": [1, 5]})


def test_labelled_matrices_and_counts():
    data = ml.datasets.load("stackloss")
    other = data[data.columns[::-1]]
    right = stats.multivariate_normal(data.mean(), data.cov()).logpdf(data).sum()
    params = {"mu": other.mean(), "Sigma": other.cov()}
    assert ml.MultivariateNormal(data).loglik(params) == approx(right)

    model = ml.MultivariateT(pd.DataFrame({"a": Y, "b": Y[::-1]}), 4, DOSES)
    beta = pd.DataFrame([[3, 6], [0.8, -0.8]], DOSES.columns, ["a", "b"])
    values = [model.loglik({"beta": each, "Psi": np.eye(2)}) for each in (beta.values, beta.T)]
    assert values[0] == values[1]

    by_size = pd.Series({"AB": 125, "ab": 34, "aB": 20, "Ab": 18})
    assert ml.Linkage(by_size).fit().params["lam"] == approx((15 + 53809**0.5) / 394)


@pytest.mark.parametrize(
    "site",
    [
        pd.Categorical([1, 2, 3, 1, 2]),
        pd.Series(list("12312")),
        pl.Series(list("12312"), dtype=pl.Categorical),
        pl.Series(list("12312"), dtype=pl.Enum(list("123"))),
    ],
)
def test_labels_that_are_numbers_give_a_warning_and_the_slope_as_before(site):
    plain = ml.PoissonRegression(Y, {"one": 1, "site": [1, 2, 3, 1, 2]}).fit()
    with pytest.warns(ml.FitWarning, match="'site' of X is .* used as numbers.*from_formula"):
        model = ml.PoissonRegression(Y, {"one": 1, "site": site})
    assert model.fit().loglik == approx(plain.loglik)
    with pytest.warns(ml.FitWarning, match="used as numbers"):
        ml.PoissonRegression(Y, site)


def test_an_indicator_or_counts_may_be_a_category():
    X = {"one": 1, "treated": pd.Categorical([0, 0, 1, 1, 1])}
    fit = ml.PoissonRegression(pd.Categorical(Y), X).fit()
    assert np.exp(fit.params["beta"]) == approx([3, 5 / 3])


@pytest.mark.parametrize(
    "kind",
    [
        list,
        tuple,
        lambda rows: {"a": rows[:, 0], "b": rows[:, 1]},
        lambda rows: rows.view([("a", rows.dtype), ("b", rows.dtype)]).ravel(),
        lambda rows: list(rows.view([("a", rows.dtype), ("b", rows.dtype)]).ravel()),
    ],
)
def test_a_mask_is_kept(kind):
    rows = np.ma.masked_equal([[1, 2], [2, -999], [3, 5], [4, 4], [5, 7], [6, 8]], -999)
    right = np.polyval(np.polyfit([1, 3, 4, 5, 6], [2, 5, 4, 7, 8], 1), 3.5)
    assert ml.MultivariateNormal(kind(rows)).fit().params["mu"][1] == approx(right)
    with pytest.raises(ml.InputError, match="missing value .* in row 1"):
        ml.NormalMixture(list(rows[:, 1]), 1)


DAYS = [datetime.date(2020, 1, day) for day in range(1, 6)]


@pytest.mark.parametrize(
    "X",
    [
        pl.DataFrame({"one": [1.0] * 5, "day": DAYS}),
        pl.DataFrame({"one": [1.0] * 5, "day": [datetime.timedelta(n) for n in range(5)]}),
        pl.DataFrame({"one": [1.0] * 5, "day": [datetime.time(n) for n in range(5)]}),
        pl.Series(DAYS),
        {"one": 1, "day": pl.Series(DAYS)},
        np.ma.array(np.array(DAYS, dtype="datetime64[D]"), mask=False),
    ],
)
def test_a_date_is_not_a_number(X):
    with pytest.raises(ml.InputError, match="in row 0 .* must be a (real )?number"):
        ml.PoissonRegression(Y, X)


@each_example(has_rows)
def test_polars_gives_what_pandas_gives(example):
    frames = {name: pd.DataFrame(each).add_prefix(name) for name, each in example.data(0).items()}
    theirs = {
        name: pl.DataFrame(each.to_dict("list")).fill_nan(None) for name, each in frames.items()
    }
    ours, model = example.model(**frames), example.model(**theirs, weights=pl.Series([1] * 300))
    assert model.names == ours.names
    assert model.loglik(example.truth) == approx(ours.loglik(example.truth))


def test_integers_that_numpy_lacks():
    assert ml.PoissonMixture(pl.Series(Y, dtype=pl.Int128), 1).fit().params["lam"] == approx(4.2)


def test_a_lazy_frame_is_refused():
    with pytest.raises(ml.InputError, match="collect"):
        ml.MultivariateNormal(pl.LazyFrame({"a": [1, 2]}))


@pytest.mark.parametrize("bad", ["north", np.nan])
def test_words_and_gaps_in_covariates_point_to_from_formula(bad):
    with pytest.raises(ml.InputError, match="'x' of X .* row 2.*from_formula"):
        ml.PoissonRegression(Y, {"one": 1, "x": [1, 2, bad, 4, 5]})
