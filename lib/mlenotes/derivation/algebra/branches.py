"""Each latent class with its log-density, its part of Q and the expectations that Q needs."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from mlenotes.derivation.algebra import conjugate
from mlenotes.derivation.algebra.conjugate import Conditional, integrate_out
from mlenotes.derivation.algebra.logs import by_cases
from mlenotes.derivation.functions import LOG_ZERO, Expr, Indicator, fresh
from mlenotes.derivation.reading.cases import cases
from mlenotes.derivation.reading.problem import Latent, Problem

#: The letters that may stand for each moment.
LETTERS = {
    conjugate.MEAN: "meu",
    conjugate.VARIANCE: "vVu",
    conjugate.MEAN_LOG: "gLG",
    conjugate.MEAN_INVERSE: "hHu",
}


class Case(NamedTuple):
    """The rows that meet a condition. They may have a conditional distribution of their own."""

    condition: Expr
    density: Expr
    latent: Latent | None
    conditional: Conditional


class Moment(NamedTuple):
    """The conditional mean ("E") or variance ("Var") of a function of the latent variable."""

    symbol: Expr
    operator: str
    of: Expr
    formula: Expr
    #: Its name in the result of a model's ``e_step``.
    key: str


class Branch(NamedTuple):
    #: The log of p(data, class), with any continuous latent variable integrated out.
    log: Expr
    #: The expected complete-data log-density, given the class.
    q: Expr
    #: The symbol for the chance of this class, given the data; 1 if there is no other class.
    share: Expr
    moments: tuple[Moment, ...]
    cases: tuple[Case, ...]

    def rewritten(self, rule: Mapping[Expr, Expr]) -> "Branch":
        return self._replace(log=self.log.xreplace(rule), q=self.q.xreplace(rule))


def branches_of(problem: Problem, taken: set[str]) -> list[Branch]:
    share = fresh("rwRW", taken)
    letters = {moment: fresh(options, taken) for moment, options in LETTERS.items()}
    branches = []
    for j, density in enumerate(problem.classes):
        suffix = f"_{j + 1}" if len(problem.classes) > 1 else ""
        found = _cases(density, problem.latent)
        symbols = {moment: sp.Symbol(letter + suffix) for moment, letter in letters.items()}
        log = by_cases([(case.condition, case.conditional.log_marginal) for case in found])
        q = by_cases([(case.condition, case.conditional.q) for case in found])
        branches.append(
            Branch(
                log,
                # Where a class is impossible its share is zero, so that term is not in Q.
                q.xreplace({**symbols, LOG_ZERO: sp.S.Zero}),
                sp.Symbol(share + suffix) if suffix else sp.S.One,
                _moments(found, symbols, suffix),
                found,
            )
        )
    return branches


def _cases(density: Expr, latent: Latent | None) -> tuple[Case, ...]:
    if latent is None:
        return (Case(sp.true, density, None, integrate_out(density, None)),)
    found = []
    for condition, (value, *limits) in cases(sp.Tuple(density, latent.lower, latent.upper)):
        own = Latent(latent.symbol, *limits)
        found.append(Case(condition, value, own, integrate_out(value, own)))
    return tuple(found)


def _moments(
    found: tuple[Case, ...], symbols: Mapping[Expr, Expr], suffix: str
) -> tuple[Moment, ...]:
    moments = []
    for moment, symbol in symbols.items():
        if not (having := [case for case in found if moment in case.conditional.moments]):
            continue
        assert having[0].latent
        z, lower, _ = having[0].latent
        of = {conjugate.MEAN_LOG: sp.log(z - lower), conjugate.MEAN_INVERSE: 1 / z}.get(moment, z)
        operator = "Var" if moment == conjugate.VARIANCE else "E"
        parts = (Indicator(case.condition) * case.conditional.moments[moment] for case in having)
        moments.append(Moment(symbol, operator, of, sp.Add(*parts), f"{operator}[{of}]{suffix}"))
    return tuple(moments)
