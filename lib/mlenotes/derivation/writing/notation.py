"""Left-hand sides, and forms of an expression that are only for reading."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from mlenotes.derivation.algebra.branches import Branch
from mlenotes.derivation.functions import LOG_ZERO, Expr, Indicator, written_out
from mlenotes.derivation.reading.cases import cases
from mlenotes.derivation.writing.page import Words
from mlenotes.symbolic.printing import latex


class Total(sp.Function):  # type: ignore[misc]
    """A sum over the observations."""

    def _latex(self, printer: Any) -> str:
        return rf"\sum {printer._print(self.args[0])}"

    def _sympystr(self, printer: Any) -> str:
        return f"sum({printer._print(self.args[0])})"


class Between(sp.Function):  # type: ignore[misc]
    """A parameter with the ends of its range."""

    def _latex(self, printer: Any) -> str:
        return r"{} \in ({}, {})".format(*map(printer._print, self.args))

    def _sympystr(self, printer: Any) -> str:
        return "{} in ({}, {})".format(*map(printer._print, self.args))


def between(param: Expr, lower: float, upper: float) -> Expr:
    if np.isinf([lower, upper]).all():
        return param
    return Between(param, *(sp.nsimplify(end, rational=True) for end in (lower, upper)))


def finite_part(log: Expr) -> Expr:
    return written_out(log).xreplace({LOG_ZERO: sp.S.Zero})


def by_case(density: Expr) -> Expr:
    """A density that was a Piecewise, as a sum over its cases."""
    if not (density.is_Add and density.has(Indicator)):
        return density
    return sp.Add(*(Indicator(condition) * value for condition, value in cases(density)))


def tidied(expr: Expr) -> Expr:
    """Numbers are taken out of sums, so that (2 mu - 2 y) / 2 reads as mu - y."""

    def tidy(term: Expr) -> Expr:
        pairs = [factor.primitive() for factor in sp.Mul.make_args(term)]
        return sp.Mul(*(number for number, _ in pairs), *(rest for _, rest in pairs))

    return sp.Add(*map(tidy, sp.Add.make_args(written_out(expr))))


def ell(suffix: str) -> Words:
    return Words(rf"\ell_{{{suffix[1:]}}}" if suffix else r"\ell", f"l{suffix}")


def partial(of: Words, *params: Expr) -> Words:
    order = "^2" * (len(params) > 1)
    below = r"\,".join(rf"\partial {latex(each)}" for each in params)
    if order and params[0] == params[1]:
        below = rf"\partial {{{latex(params[0])}}}^2"
    return Words(
        rf"\frac{{\partial{order} {of.typeset}}}{{{below}}}",
        f"d{order[1:]}{of.plain}/{' '.join(f'd{each}' for each in params)}",
    )


def solved(param: Expr, is_step: bool) -> Words:
    if is_step:
        return Words(f"{{{latex(param)}}}^{{(t+1)}}", f"{param}(t+1)")
    return Words(rf"\hat{{{latex(param)}}}", f"{param}_hat")


def with_symbols(text: str, symbols: Sequence[Expr]) -> Words:
    """Plain text, in which the symbols' names and infinity are to be typeset."""
    typeset = {str(each): f"${latex(each)}$" for each in (*symbols, sp.oo, -sp.oo)}
    return Words(re.sub(r"[^\s,]+", lambda word: typeset.get(word[0], word[0]), text), text)


def moments(branch: Branch, responses: Sequence[Expr]) -> list[tuple[Words, Expr]]:
    found, given = [], ", ".join(map(latex, responses))
    for name, operator, of, formula, _ in branch.moments:
        typeset = rf"{latex(name)} = \operatorname{{{operator}}}({latex(of)} \mid {given})"
        plain = f"{name} = {operator}({of} | {', '.join(map(str, responses))})"
        found.append((Words(typeset, plain), formula))
    return found
