"""Splitting an expression into factors that hold some symbols and factors that do not."""

from collections import defaultdict
from collections.abc import Collection
from functools import reduce
from itertools import product

import sympy as sp

from mlenotes.derivation.functions import Expr

#: A sum that would multiply out to more terms than this is left as it is.
MOST_TERMS = 200


def split(expr: Expr, symbols: Collection[Expr]) -> dict[Expr, Expr]:
    """The expression as a sum of key * value, in which no value has any of the symbols.

    Only products and squares are multiplied out, and only if they hold the symbols. So
    (y - mu)**2 stays whole in the coefficient of 1 / sigma**2, where it cannot cancel.
    """
    if not expr.has(*symbols):
        return {sp.S.One: expr}
    if expr.is_Add:
        return _collected([pair for term in expr.args for pair in split(term, symbols).items()])
    if expr.is_Mul:
        return reduce(_multiplied, (split(factor, symbols) for factor in expr.args))
    if expr.is_Pow and expr.exp == 2 and expr.base.is_Add:
        return _multiplied(*[split(expr.base, symbols)] * 2)
    return {expr: sp.S.One}


def _multiplied(left: dict[Expr, Expr], right: dict[Expr, Expr]) -> dict[Expr, Expr]:
    if min(len(left), len(right)) > 1 and len(left) * len(right) > MOST_TERMS:
        return {sp.Mul(*(sp.Add(*(k * v for k, v in f.items())) for f in (left, right))): sp.S.One}
    return _collected([(a * b, u * v) for (a, u), (b, v) in product(left.items(), right.items())])


def _collected(pairs: list[tuple[Expr, Expr]]) -> dict[Expr, Expr]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return {key: total for key, values in groups.items() if (total := sp.Add(*values)) != 0}


def terms(expr: Expr) -> list[Expr]:
    """The terms that come of multiplying out products, but not powers or denominators."""
    if expr.is_Add:
        return [term for each in expr.args for term in terms(each)]
    if not expr.is_Mul:
        return [expr]
    choices = [terms(factor) for factor in expr.args]
    if sp.prod(map(len, choices)) > MOST_TERMS:
        return [expr]
    return [sp.Mul(*choice) for choice in product(*choices)]


def is_linear(expr: Expr, params: Collection[Expr]) -> bool:
    """Whether it is a sum such as 1 - p - q, of numbers and multiples of the parameters."""
    parts = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(expr)]
    return not expr.is_number and all(part == 1 or part in params for part in parts)


def factorised(expr: Expr) -> Expr:
    """One fraction in its lowest terms, if the expression is small enough for that to be quick."""
    powers = [abs(each.exp) for each in expr.atoms(sp.Pow) if each.exp.is_Number]
    if sp.count_ops(expr) > 60 or max(powers, default=0) > 4 or expr.has(sp.Float):
        return expr
    # Functions and odd powers are hidden, since SymPy would take them apart.
    opaque = expr.atoms(sp.Function) | {p for p in expr.atoms(sp.Pow) if not p.exp.is_Integer}
    hidden = {each: sp.Dummy() for each in sorted(opaque, key=sp.default_sort_key)}
    return sp.factor(expr.xreplace(hidden)).xreplace({v: k for k, v in hidden.items()})
