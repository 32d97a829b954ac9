"""A continuous latent variable, recognised by the terms in which it enters the log-density.

Terms in log z and z make its conditional distribution a gamma; in z and z**2, a normal. The
integrals of those two families are supplied here, so SymPy never has to search for one.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from mlenotes.derivation.algebra.logs import log_of, times
from mlenotes.derivation.algebra.separation import factorised, split, terms
from mlenotes.derivation.functions import Expr
from mlenotes.derivation.reading.problem import Latent
from mlenotes.errors import InputError, listing

#: Stand-ins for the conditional moments, until each class gives them names of its own.
MEAN, VARIANCE, MEAN_LOG, MEAN_INVERSE = (
    sp.Symbol(f"<{name}>") for name in ("mean", "variance", "mean log", "mean inverse")
)


class Conditional(NamedTuple):
    """What is left when z is integrated out, and what is then known about z."""

    log_marginal: Expr
    #: The expected log-density, in the stand-ins, and the value of each of those.
    q: Expr
    moments: Mapping[Expr, Expr] = {}
    #: Such as ("gamma", z, {"shape": ..., "rate": ...}). None if nothing is missing.
    family: tuple[str, Expr, Mapping[str, Expr]] | None = None
    #: Pairs (c, g). The missing information is the sum of c times g's gradient times itself.
    information: tuple[tuple[Expr, Expr], ...] = ()


def integrate_out(density: Expr, latent: Latent | None) -> Conditional:
    if latent is None or not density.has(latent.symbol):
        return Conditional(*[log_of(density)] * 2)
    z, lower, upper = latent
    for spike in density.atoms(sp.DiracDelta):
        if spike in sp.Mul.make_args(density) and spike.args[0].diff(z) in (1, -1):
            seen = z - spike.args[0] / spike.args[0].diff(z)
            log = log_of((density / spike).xreplace({z: seen}))
            return Conditional(log, log, {MEAN: seen})
    log = log_of(density)
    if lower == 0:
        log = log.xreplace({sp.log(z**2): 2 * sp.log(z)})
    parts = split(log, [z])
    found = set(parts) - {1}
    if (lower, upper) == (-sp.oo, sp.oo) and {z**2} <= found <= {z, z**2}:
        return _normal(log, parts, z)
    if lower != -sp.oo and upper == sp.oo and {z} <= found <= {z, sp.log(z - lower)}:
        return _gamma(parts, z, lower)
    if (lower, upper) == (0, sp.oo) and found == {1 / z, sp.log(z)}:
        return _inverse_gamma(parts, z)
    raise InputError(
        f"Given the data, {z} is neither a gamma nor a normal variable: on ({lower}, {upper}) the "
        f"log-density has terms in {listing(sorted(found, key=str))}. A gamma needs {z} and at "
        f"most log({z} - c) on (c, oo); a normal needs {z}**2 and at most {z} on (-oo, oo). If "
        "you know the marginal density, give that, with no latent variable."
    )


def _gamma(parts: Mapping[Expr, Expr], z: Expr, lower: Expr) -> Conditional:
    rest, power, rate = parts.get(1, sp.S.Zero), parts.get(sp.log(z - lower), sp.S.Zero), -parts[z]
    shape = power + 1
    moments = {MEAN: lower + shape / rate, MEAN_LOG: sp.digamma(shape) - sp.log(rate)}
    return Conditional(
        rest - rate * lower + sp.loggamma(shape) - times(shape, log_of(rate)),
        rest + power * MEAN_LOG - times(MEAN, rate),
        moments if power != 0 else {MEAN: moments[MEAN]},
        ("gamma", z - lower, {"shape": shape, "rate": rate}),
        ((sp.trigamma(shape) - 1 / shape, shape), (shape, sp.log(shape / rate))),
    )


def _inverse_gamma(parts: Mapping[Expr, Expr], z: Expr) -> Conditional:
    """The variable 1 / z is a gamma. The change of variable costs a factor of z**2."""
    rest, power = parts.get(1, sp.S.Zero), parts[sp.log(z)]
    inverse = _gamma({1: rest, sp.log(z): -power - 2, z: parts[1 / z]}, z, sp.S.Zero)
    shape, rate = -power - 1, -parts[1 / z]
    return inverse._replace(
        q=rest + power * MEAN_LOG - times(MEAN_INVERSE, rate),
        moments={MEAN_INVERSE: shape / rate, MEAN_LOG: sp.log(rate) - sp.digamma(shape)},
        family=("gamma", 1 / z, {"shape": shape, "rate": rate}),
    )


def _normal(log: Expr, parts: Mapping[Expr, Expr], z: Expr) -> Conditional:
    precision = factorised(-2 * parts[z**2])
    mean, variance = factorised(parts.get(z, sp.S.Zero) / precision), 1 / precision
    rest, quadratic = log.as_independent(z, as_Add=True)
    return Conditional(
        rest + _peak(quadratic, z, mean, precision) + (log_of(2 * sp.pi) - log_of(precision)) / 2,
        log.xreplace({z: MEAN}) + times(VARIANCE, parts[z**2]),
        {MEAN: mean, VARIANCE: variance},
        ("normal", z, {"mean": mean, "variance": variance}),
        ((precision, mean), (sp.S.Half, sp.log(precision))),
    )


def _peak(quadratic: Expr, z: Expr, mean: Expr, precision: Expr) -> Expr:
    """The top of a quadratic. For a sum of w (a + b z)**2 it is found by Lagrange's identity.

    That keeps differences such as y - mu whole, and is finite when a variance is zero.
    """
    squares = []
    for term in terms(quadratic):
        weight, square = term.as_independent(z, as_Add=False)
        base, power = square.as_base_exp()
        if power != 2 or base.diff(z).has(z):
            return quadratic.xreplace({z: mean})
        squares.append((weight, base.xreplace({z: 0}), base.diff(z)))
    return sp.Add(
        *(
            factorised(-2 * w * v / precision) * (a * d - c * b) ** 2
            for (w, a, b), (v, c, d) in combinations(squares, 2)
        )
    )
