"""A program written for the first release still runs."""

import inspect
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import mlenotes as ml
from tests.released.readers_models import Lifetimes, Penalised

#: Each public name, with the name, kind and optionality of each argument if it is callable.
NAMES = json.loads((Path(__file__).parent / "format_1" / "names.json").read_text())


def test_every_released_name_takes_its_released_arguments():
    for key, released in NAMES.items():
        module, path = key.split(":")
        thing = reduce(getattr, path.split("."), import_module(module))
        if released is None:
            continue
        now = inspect.signature(thing)
        positional = [name for name, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now.parameters)[: len(positional)] == positional, key
        named = [(name, optional) for name, kind, optional in released if "VAR" not in kind]
        now.bind(**{name: None for name, _ in named})
        now.bind(**{name: None for name, optional in named if not optional})


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("latent", "LatentModel"),
        ("model", "Model"),
        ("parameters", "Parameter"),
        ("result", "Fit"),
        ("solvers.ascent", "maximize"),
        ("solvers.fixed_point", "fixed_point"),
        ("solvers.roots", "bisect"),
        ("solvers.roots", "newton"),
    ],
)
def test_a_public_name_is_still_where_it_was_defined(module, name):
    assert getattr(import_module(f"mlenotes.{module}"), name) is getattr(ml, name)


def test_the_paths_that_the_chapters_and_the_example_model_used():
    from mlenotes.models.counts import log_poisson, ratio, tabulate
    from mlenotes.symbolic.derivation import Derivation, derive
    from mlenotes.symbolic.derivation.separation import split

    assert all(map(callable, [log_poisson, ratio, tabulate, split]))
    assert derive is ml.symbolic.derive and Derivation is ml.symbolic.derivation.Derivation


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("mlenotes.nothing")
    with pytest.raises(ImportError):
        from mlenotes.working import Nothing  # noqa: F401


@pytest.fixture
def model():
    """Twelve lifetimes ended in a total time of 40, so the rate is 0.3 and J is 12 / 0.09."""
    return Lifetimes([0.5, 9, 1.5, 2, 3, 3], 3, weights=[4, 0, 4, 4, 4, 4])


@pytest.mark.parametrize("method", ["auto", "newton", "scoring", "em", "squarem"])
def test_a_model_written_with_every_hook_is_fitted(model, method):
    fit = model.fit(method)
    assert (fit.params["rate"], fit.se["rate"]) == approx((0.3, 0.3 / 12**0.5), rel=1e-5)
    assert fit.loglik == approx(12 * np.log(0.3) - 12)


def test_its_other_hooks_are_called(model):
    fit = model.fit()
    for route in ("louis", "oakes", "sem"):
        assert ml.information(model, fit.params, route).item() == approx(12 / 0.09, rel=1e-4)
    life = model.e_step({"rate": 0.5})["life"]
    assert life == approx([0.5, np.nan, 1.5, 2, 5, 5], nan_ok=True)
    assert model.m_step({"life": life})["rate"] == approx(5 / 14)
    for kind in ("parametric", "nonparametric"):
        assert ml.bootstrap(fit, 10, kind).n_failed == 0
    assert len(fit.plot().lines) == 1
    with pytest.warns(ml.FitWarning, match="None has ended"):
        Lifetimes([3, 3], 3).fit()


def test_one_of_the_librarys_models_can_be_extended():
    fit = Penalised(5.0, [7, 6, 2, 3, 0, 0], np.ones(6)).fit()
    assert fit.params["beta"] == approx(brentq(lambda b: 18 - 6 * np.exp(b) - 5 * b, 0, 2))


@pytest.mark.parametrize("n", [200, 3000])
def test_an_overridden_step_is_taken_on_a_table_of_any_length(n):
    class Floored(ml.NormalMixture):
        def _starts(self):
            return super()._starts()[:1]

        def _m_step(self, responsibilities):
            return {**super()._m_step(responsibilities), "sigma": np.full(2, 3.0)}

    y = np.random.default_rng(0).normal(np.repeat([0, 9], n // 2))
    with pytest.warns(ml.FitWarning, match="max_iter"):
        assert Floored(y, 2).fit("em", max_iter=1).params["sigma"] != approx([1, 1], abs=0.5)
