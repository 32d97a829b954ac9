"""Models built from a formula, against statsmodels, whose formulas are patsy's."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from pytest import approx

import mlenotes as ml

from_formula = ml.PoissonRegression.from_formula


@pytest.fixture
def ships():
    return ml.datasets.load("ships_periods").query("service_months > 0")


@pytest.fixture
def quine():
    return ml.datasets.load("quine")


@pytest.mark.parametrize(
    "formula",
    [
        "days ~ eth + sex + age + lrn",
        "days ~ eth * age",
        "days ~ 0 + age + C(sex)",
        "days ~ C(age, Treatment('F2')) + I(eth == 'N')",
        "days ~ 1",
    ],
)
@pytest.mark.parametrize(
    "kind",
    [
        pd.DataFrame,
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: pl.DataFrame(frame.to_dict("list")),
    ],
)
def test_factors_and_an_intercept(quine, formula, kind):
    fit, theirs = from_formula(formula, kind(quine)).fit(), smf.poisson(formula, quine).fit(disp=0)
    assert fit.loglik == approx(theirs.llf)
    assert sorted(fit.params["beta"]) == approx(sorted(theirs.params), abs=1e-6)
    assert fit.predict() == approx(theirs.predict())
    assert fit.predict(kind(quine[::-40])) == approx(theirs.predict(quine[::-40]).to_numpy())


def test_the_names_are_the_terms(quine):
    names = from_formula("days ~ eth + C(sex)", quine).names
    assert names == ["beta[Intercept]", "beta[eth[T.N]]", "beta[C(sex)[T.M]]"]


@pytest.mark.parametrize("apart", [False, True])
def test_incomplete_rows_leave_with_their_weights_and_offsets(ships, apart):
    ships = ships.assign(w=np.resize([1.0, 2, 3], 34), unused=np.nan).set_axis([7] * 34)
    for row, name in enumerate(["type", "incidents", "service_months", "w"]):
        ships[name] = ships[name].mask(np.arange(34) == 5 * row)
    before, complete = ships.copy(), ships.drop(columns="unused").dropna()
    options = {"weights": "w", "offset": "log(service_months)"}
    if apart:
        options = {"weights": list(ships["w"]), "offset": np.log(ships["service_months"])}
    fit = from_formula("incidents ~ type + C(period)", ships, **options).fit()
    rows = complete.reset_index(drop=True)
    rows = rows.loc[rows.index.repeat(rows["w"])].reset_index(drop=True)
    theirs = smf.poisson("incidents ~ type + C(period)", rows, exposure=rows["service_months"])
    assert fit.loglik == approx(theirs.fit(disp=0).llf)
    assert "left out: 4 of 34" in fit.message and "left out: 4 of 34" in repr(fit)
    assert "unused" not in fit.message and ships.equals(before)


def test_a_gap_cannot_hide_inside_a_term():
    data = {"y": [1, 2, 4, 6, 9], "Solar.R": [1, 2, 8, 9, None], "Solar": [None, 1, 1, 1, 1]}
    fit = from_formula("y ~ I(`Solar.R` > 5)", data).fit()
    assert np.exp(fit.params["beta"]) == approx([1.5, 5 / 1.5])
    assert from_formula("y ~ Solar.R", data).nobs == 4


def test_a_category_is_a_factor_of_the_levels_that_are_left():
    site = pd.Categorical([3, 3, 1, 1, 2], categories=[9, 3, 2, 1])
    fit = from_formula("y ~ site", {"y": [2, 4, 9, 9, None], "site": site}).fit()
    assert fit.model.names == ["beta[Intercept]", "beta[site[T.1]]"]
    assert fit.predict({"site": [1, 3]}) == approx([9, 3])


@pytest.mark.parametrize(("dtype", "power"), [("int8", 2), ("int64", 15), ("uint8", -1)])
def test_powers_of_integers_do_not_wrap_around(dtype, power):
    data = {"y": [1, 2, 4], "x": np.array([10, 20, 30], dtype=dtype)}
    column = from_formula(f"y ~ I(x**{power})", data).X[:, 1]
    assert column == approx([10**power, 20**power, 30**power])


def test_a_gap_does_not_change_the_names_of_levels():
    model = from_formula("y ~ C(site)", {"y": [1, 2, 3], "site": [2, None, 1]})
    assert model.names[1] == "beta[C(site)[T.2]]"


def test_columns_that_share_a_functions_name(ships):
    options = {"offset": "log(service_months)", "weights": "w"}
    plain = from_formula("incidents ~ C(built)", ships.assign(w=2), **options)
    crowded = ships.assign(w=2, C=1.0, I=1.0, Q=1.0, log=1.0)
    model = from_formula("incidents ~ C(built)", crowded, **options)
    assert model.fit().loglik == approx(plain.fit().loglik)


def test_rows_of_weight_zero_have_no_say_in_the_coding():
    every = ml.datasets.load("ships_periods")
    wanted = (every["service_months"] > 0) & (every["type"] != "A")
    rows = every[wanted]
    theirs = smf.poisson("incidents ~ type", rows, exposure=rows["service_months"]).fit(disp=0)
    for weights in (wanted, "(service_months > 0) * (type != 'A')"):
        model = from_formula(
            "incidents ~ type", every, weights=weights, offset="log(service_months)"
        )
        assert model.fit().loglik == approx(theirs.llf)


def test_a_column_of_true_and_false():
    fit = from_formula("y ~ C(~b)", {"y": [2, 9, 4, 5], "b": [True, None, True, False]}).fit()
    for new in ({"b": [1, 0]}, [{"b": True}, {"b": False}]):
        assert fit.predict(new) == approx([3, 5])
    assert fit.predict(pd.Series({"y": 1, "b": False}, name="row")) == approx([5])


def test_a_stray_word_among_numbers_gives_a_warning():
    data = {"y": [1] * 12, "dose": [*map(str, range(11)), "?"]}
    with pytest.warns(ml.FitWarning, match=r"'dose' is text, because of '\?'"):
        from_formula("y ~ dose", data)
    assert len(from_formula("y ~ C(dose)", data).names) == 12


def test_the_other_regressions():
    students = ml.datasets.load("biochemists")
    build, X = ml.ZeroInflatedPoissonRegression.from_formula, students.assign(one=1)
    assert build("articles ~ .", students).fit().loglik == approx(-1604.772853)
    two_parts = build("articles ~ female | mentor_articles", students)
    by_hand = ml.ZeroInflatedPoissonRegression(
        X["articles"], X[["one", "female"]], X[["one", "mentor_articles"]]
    )
    assert two_parts.fit().predict(students) == approx(by_hand.fit().predict())

    tone = ml.datasets.load("tone")
    lines = ml.RegressionMixture.from_formula("tuned ~ stretch_ratio", tone, k=1).fit()
    assert lines.loglik == approx(smf.ols("tuned ~ stretch_ratio", tone).fit().llf)

    air = ml.datasets.load("airquality")
    normal = ml.MultivariateT.from_formula("log(ozone) + wind ~ temp", air, nu=np.inf).fit()
    for j, response in enumerate(["np.log(ozone)", "wind"]):
        theirs = smf.ols(f"{response} ~ temp", air.dropna(subset="ozone")).fit()
        assert normal.predict(air)[:, j] == approx(theirs.predict(air).to_numpy())


def test_new_rows_are_coded_as_the_fitted_ones_were(ships):
    formula = "incidents ~ center(built) + I(center(built)**2) + type"
    fit = from_formula(formula, ships, offset="log(service_months)").fit()
    theirs = smf.poisson(formula, ships, exposure=ships["service_months"]).fit(disp=0)
    new = pd.DataFrame({"service_months": [10, 500, 1], "type": ["E", "B", None], "built": 1962})
    right = theirs.predict(new[:2], exposure=[10, 500]).to_numpy()
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert each.predict(new) == approx([*right, np.nan], nan_ok=True)
        assert each.predict({"type": "E", "built": 1962}, offset=0) == approx(right[:1] / 10)


def test_a_series_is_taken_for_a_column_only_if_it_is_that_column(ships):
    ships = ships.assign(log_service=np.log(ships["service_months"]))
    column = from_formula("incidents ~ type", ships, offset=ships["log_service"]).fit()
    assert column.predict(ships) == approx(column.predict())
    derived = from_formula("incidents ~ type", ships, offset=np.log(ships["service_months"])).fit()
    with pytest.raises(ml.InputError, match="offset="):
        derived.predict(ships)


@pytest.mark.parametrize(
    ("formula", "new", "match"),
    [
        ("incidents ~ type", {"type": ["A", "Z"]}, "'type' of new has 'Z' in row 1.*never saw"),
        ("incidents ~ type", {"type": pd.Categorical(["Z"], ["A", "Z"])}, "'Z' in row 0"),
        ("incidents ~ C(built)", {"built": [1961]}, "'built' of new has 1961 in row 0"),
        ("incidents ~ C(built // 10)", {"built": [1990]}, "199"),
        ("incidents ~ built", {"built": ["1960", "old"]}, "'built' of new has 'old' in row 1"),
        ("incidents ~ C(period)", {"period": ["1960"]}, "has '1960' .* levels are 1960, 1975"),
        ("incidents ~ built", {"year": [1960]}, "no column 'built'"),
        ("incidents ~ log(built)", {"built": [5, -1]}, "undefined in row 1"),
        ("incidents ~ I(built - built.mean())", {"built": [1990]}, "depends on the other rows"),
        ("incidents ~ built", [[1, 1960]], "named columns"),
    ],
)
def test_new_rows_that_the_fit_cannot_speak_of(ships, formula, new, match):
    fit = from_formula(formula, ships).fit()
    with pytest.raises(ml.InputError, match=match):
        fit.predict(new)


@pytest.mark.parametrize(
    ("formula", "options", "match"),
    [
        ("incidents ~ typo", {}, "typo.*The columns are 'type'"),
        ("incidents ~ type +", {}, "Cannot work out"),
        ("type + built", {}, "the form 'y ~ x'"),
        ("incidents ~ type | built", {}, "more parts"),
        ("incidents + built ~ type", {}, "single column"),
        ("incidents / log(built) ~ type", {}, "inside I"),
        ("incidents ~ Intercept", {}, "Rename it"),
        ("type ~ built", {}, "'type' has words"),
        ("incidents ~ 0", {}, "X is empty"),
        ("incidents ~ day", {}, "Turn the dates in 'day'"),
        ("incidents ~ nothing", {}, "No row is complete.*'nothing'"),
        ("incidents ~ log(built - 1962)", {}, "undefined in row 0.*built is 1960"),
        ("incidents ~ log(built - 1960)", {}, "-inf in row 0"),
        ("incidents ~ offset(log(service_months))", {}, "offset='log"),
        ("incidents ~ type", {"offset": "months"}, "months.*The columns are"),
        ("incidents ~ type", {"weights": "type"}, "weights must be numbers"),
        ("incidents ~ type", {"weights": [1, 2]}, "34 rows, but weights has 2"),
        ("incidents ~ type", {"exposure": "service_months"}, "'exposure'"),
    ],
)
def test_a_formula_that_makes_no_sense(ships, formula, options, match):
    ships = ships.assign(day=pd.date_range("2020", periods=34), nothing=np.nan, Intercept=range(34))
    with pytest.raises(ml.InputError, match=match):
        from_formula(formula, ships, **options)


def test_weights_in_another_order_than_the_frame(ships):
    with pytest.raises(ml.InputError, match="frame and weights .* different orders"):
        from_formula("incidents ~ type", ships, weights=ships["service_months"].sort_values())
