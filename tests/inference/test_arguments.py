"""What the tools of inference are given: fits, models, names, and data that must be the same."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mlenotes as ml

MODEL = ml.ZeroInflatedPoisson([0, 1, 2, 3, 4], weights=[50, 15, 18, 11, 6])
FIT = MODEL.fit()
AIR = ml.datasets.load("airquality")[["wind", "temp", "ozone"]]


@pytest.mark.parametrize(
    "call",
    [
        ml.bootstrap,
        ml.profile_interval,
        ml.standard_errors,
        ml.step_ratios,
        ml.compare,
        lambda given: ml.compare([given]),
        lambda given: ml.profile(given, "pi", [0.3]),
    ],
)
@pytest.mark.parametrize("given", [MODEL, None])
def test_a_model_where_a_fit_is_wanted(call, given):
    with pytest.raises(ml.InputError, match=r"fit\(\)"):
        call(given)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ml.find_maxima(FIT),
        lambda: ml.bootstrap_test(FIT, MODEL),
        lambda: ml.bootstrap_test(MODEL, FIT),
    ],
)
def test_a_fit_where_a_model_is_wanted(call):
    with pytest.raises(ml.InputError, match="Pass fit.model"):
        call()


@pytest.mark.parametrize("tool", [ml.information, ml.em_rate, ml.em_jacobian, ml.missing_fraction])
def test_a_fit_may_stand_for_a_model_and_its_parameters(tool):
    other = {"pi": 0.3, "lam": 2}
    assert tool(FIT) == approx(tool(MODEL, FIT.params))
    assert tool(FIT, other) == approx(tool(MODEL, other))
    with pytest.raises(ml.InputError, match="a model and its parameters"):
        tool(MODEL)


def test_a_fit_where_its_parameters_are_wanted():
    for call in (MODEL.simulate, MODEL.m_step, lambda given: MODEL.fit(start=given)):
        with pytest.raises(ml.InputError, match="pass fit.params"):
            call(FIT)


@pytest.mark.parametrize("kind", [pd.Index, np.array, pd.Series, tuple, iter])
def test_names_in_any_collection(kind):
    names, routes = ["lam", "pi"], ["louis", "sandwich"]
    assert ml.profile_interval(FIT, kind(names)).equals(ml.profile_interval(FIT, names))
    assert ml.standard_errors(FIT, kind(routes)).equals(ml.standard_errors(FIT, routes))


def test_a_series_of_fits_keeps_its_labels():
    assert list(ml.compare(pd.Series({"inflated": FIT})).index) == ["inflated"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (ml.NormalMixture(AIR["wind"], 1), ml.NormalMixture(np.log(AIR["wind"]), 2)),
        (ml.NormalMixture(AIR["wind"], 1), ml.NormalMixture(AIR["wind"].clip(upper=20.2), 2)),
        (ml.NormalMixture(AIR["wind"] + 1e9, 1), ml.NormalMixture(AIR["temp"] + 1e9, 2)),
        (ml.MultivariateNormal(AIR.iloc[:, :2]), ml.MultivariateNormal(AIR)),
        (ml.PoissonMixture(range(5), 1, weights=[15, 50, 18, 11, 6]), MODEL),
        (ml.Linkage([125, 18, 20, 34]), ml.Linkage([120, 23, 20, 34])),
    ],
)
def test_different_responses(one, other):
    with pytest.warns(ml.FitWarning, match="different responses"):
        table = ml.compare([one.fit(), other.fit()])
    assert table["loglik"].notna().all()
    with pytest.raises(ml.InputError, match="same responses"):
        ml.bootstrap_test(one, other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (MODEL, ml.PoissonMixture(np.repeat([4, 3, 2, 1, 0], [6, 11, 18, 15, 50]), 1)),
        (ml.MultivariateNormal(AIR), ml.MultivariateNormal(AIR.iloc[::-1, ::-1])),
        (ml.NormalMixture(AIR["wind"], 1), ml.MultivariateT(AIR["wind"].astype("float32"), 5)),
    ],
)
def test_the_same_responses_in_another_form_raise_no_alarm(one, other):
    assert ml.compare([one.fit(), other.fit()])["loglik"].notna().all()


def test_a_test_whose_models_do_not_line_up_says_so():
    data = ml.datasets.load("biochemists")
    build = ml.PoissonRegression.from_formula
    with pytest.warns(ml.FitWarning, match="different orders"):
        ml.bootstrap_test(build("articles ~ kids5", data), build("articles ~ .", data[::-1]), 2)
    with pytest.warns(ml.FitWarning, match="fits worse"):
        formulas = "articles ~ mentor_articles", "articles ~ kids5 + married"
        test = ml.bootstrap_test(*(build(formula, data) for formula in formulas), 2)
    assert test.p_value == approx(1)
