"""Densities and data that must be reported, and not fitted."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from sympy import KroneckerDelta as delta
from sympy import Piecewise, exp, oo

from mlenotes import InputError
from mlenotes.derivation.algebra import blocks, conjugate
from mlenotes.symbolic import derive
from tests.derivation import catalogue as c
from tests.derivation.catalogue import d, k, lam, mu, normal, p, poisson, q, t, u, x, y, z

EXPONENTIAL = lam * exp(-lam * t)
ON_THE_LINE = {"latent": (u, -oo, oo)}


@pytest.mark.parametrize(
    ("joint", "params", "data", "options", "reason"),
    [
        (exp(-((y - mu * x) ** 2) / 2), [mu], [x, y], {}, r"over y .* total is 2\.506628\."),
        (exp(-lam) * lam**k / 2, [lam], [k], {}, "total is infinite"),
        ([0.3 * EXPONENTIAL, 0.6 * exp(-t)], [lam], [t], {}, r"total is 0\.9\."),
        ([p * EXPONENTIAL, q * exp(-t)], [p, q, lam], [t], {}, r"at p = .*simplex="),
        (lam * exp(-lam * y), [lam], [y], {}, "from -oo to oo its total is infinite"),
        (normal(t, 0, lam), [lam], [t], {}, r"t from 0 to oo its total is 0\.5\."),
        (p * (1 - p) ** (k - 1), [p], [k], {}, "whole numbers k from 0 to oo its total is"),
        (lam**d * exp(-lam * t * (2 - d)), [lam], [t, d], {}, "censored on the right"),
        (3 * normal(y, mu, 1) * normal(x, y, 1), [mu], [y, x], {}, r"total is (about )?3"),
        (poisson(k, z) * exp(-lam * z), [lam], [k], c.POSITIVE, "must add up to 1"),
        (1 / lam, [lam], [t], {}, "total is infinite"),
        (Piecewise((1 / lam, t < lam), (0, True)), [lam], [t], {}, "depends on 'lam'"),
        (exp(-abs(y - mu)) / 2, [mu], [y], {}, "not differentiable"),
        (poisson(k, exp(u)) * normal(u, mu, 1), [mu], [k], ON_THE_LINE, r"terms in 'exp\(u\)'"),
        (normal(z, mu, 1), [mu], [t], c.LIFETIME, "neither a gamma nor a normal"),
        (exp(-z), [lam], [t], {"latent": (z, lam, oo)}, "depends on 'lam'"),
        (poisson(k, lam), [lam], [t], {"latent": (k, 0, oo)}, "list with a density for each"),
        (EXPONENTIAL * p, [lam], [t], {}, "symbol p, which is in neither"),
        (EXPONENTIAL, [lam, p], [t], {}, "does not depend on 'p'"),
        (EXPONENTIAL, [sp.Symbol("lam")], [t], {}, "two symbols named lam"),
        ([p * delta(t, 0), EXPONENTIAL], [p, lam], [t], {}, "Class 1 of joint is 0"),
        (sp.Integral(EXPONENTIAL, t), [lam], [t], {}, "unevaluated"),
        (sp.Function("f")(t, lam), [lam], [t], {}, "cannot compute"),
        ("lam * exp(-lam * t)", [lam], [t], {}, "must be a SymPy expression"),
        (EXPONENTIAL, ["lam"], [t], {}, "list of SymPy symbols"),
        (EXPONENTIAL, [lam], [t], {"bounds": {lam: (-2, -1)}}, "no room"),
        (EXPONENTIAL, [lam], [t], {"simplex": [(lam, p)]}, "must be in params"),
        (poisson(k, c.n), [c.n], [k], {}, "n is an integer"),
    ],
)
def test_a_density_is_refused_with_the_reason(joint, params, data, options, reason):
    with pytest.raises(InputError, match=reason):
        derive(joint, params, data, **options)


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("gamma", {"t": [1, 0]}, "t has 0 in row 1, but the symbol t is positive"),
        ("gamma", {"t": [1, np.nan]}, "missing value .* in row 1"),
        ("gamma", {"y": [1, 2]}, "no column 't', only 'y'"),
        ("gamma", [1, 2], "as a dict"),
        ("beta", pd.DataFrame({"t": [0.5, 1.5]}, ["a", "b"]), "1.5 in row b, but the density is"),
        ("negative binomial", {"k": [1, 2.5]}, "2.5 in row 1, but the symbol k is an integer"),
        ("zero-truncated Poisson", {"k": [0, 2]}, "0 in row 0, but k cannot be below 1"),
        ("zero-inflated binomial", {"k": [1, 9], "n": 8}, r"9 in row 1.*n is 8"),
        ("zero-inflated binomial", {"k": [1, 2], "n": [8]}, "k has 2 rows, but n has 1"),
        ("ABO", {"k": [1, 2, 3, 4]}, "4 in row 3"),
        ("ABO in two parameters, by Piecewise", {"k": [1, 4, 4, 9]}, "9 in row 3"),
        ("ABO by powers", {"i1": [1, 1], "i2": [0, 1], "i3": 0, "i4": 0}, "in row 1.*one is 1"),
        ("censored", {"t": [1, 2], "d": [1, 2]}, "2 in row 1, but a censoring indicator"),
        ("logistic regression", {"d": [2, 0], "x": [1, 2]}, "d has 2 in row 0"),
    ],
)
def test_data_are_refused_by_row(name, data, reason):
    with pytest.raises(InputError, match=reason):
        c.derived(name).model(data)


@pytest.mark.parametrize("data", [[k, t], [t, k]])
@pytest.mark.parametrize("divisor", [sp.factorial(k), sp.gamma(k + 1)])
def test_a_count_is_not_taken_for_a_censoring_indicator(divisor, data):
    with pytest.raises(InputError, match="must add up to 1"):
        derive(exp(-lam * t) * lam**k / divisor, [lam], data)


def test_a_wrong_m_step_is_caught(monkeypatch):
    monkeypatch.setattr(blocks, "factorised", lambda root: 1.01 * root)
    with pytest.raises(InputError, match="M-step for 'lam' fails its numerical check"):
        derive(EXPONENTIAL, [lam], [t])


def test_a_wrong_e_step_is_caught(monkeypatch):
    right = conjugate._gamma

    def wrong(*arguments):
        found = right(*arguments)
        return found._replace(moments={key: 1.01 * each for key, each in found.moments.items()})

    monkeypatch.setattr(conjugate, "_gamma", wrong)
    with pytest.raises(InputError, match="E-step fails its numerical check"):
        derive(c.student(4), [mu, c.sigma], [y], **c.POSITIVE)
