"""Classes that differ only in the names of their parameters, and so can be put in order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from mlenotes.aliases import Array, Params
from mlenotes.derivation.algebra.branches import Branch
from mlenotes.derivation.algebra.domain import Domain
from mlenotes.derivation.algebra.separation import is_linear
from mlenotes.derivation.functions import Expr
from mlenotes.fitting.components import matching


class Component(NamedTuple):
    weight: Expr
    own: tuple[str, ...]


class Labels:
    def __init__(self, branches: Sequence[Branch], domain: Domain) -> None:
        self.domain = domain
        weights, rests = zip(*(_weight_and_rest(b.log, domain) for b in branches), strict=True)
        self.weights = [each for each in weights if each != 1]
        families = defaultdict(list)
        for j, (weight, rest) in enumerate(zip(weights, rests, strict=True)):
            others = sp.Tuple(*rests[:j], *rests[j + 1 :], *domain.sums, *weights)
            own = [each for each in domain.params if rest.has(each) and not others.has(each)]
            form = rest.xreplace({each: sp.Symbol(f"<{i}>") for i, each in enumerate(own)})
            if own:
                key = form, weight == 1, *(domain.ranges[each] for each in own)
                families[key].append(Component(weight, tuple(each.name for each in own)))
        # Weights can be exchanged only if they are free to take any values, and have no other use.
        used = sp.Tuple(*self.weights).free_symbols
        free = [each for each in domain.free if each in used]
        are_free = len(free) == len(self.weights) - 1 and not any(r.has(*used) for r in rests)
        unbounded = all(domain.ranges[p][0] <= 0 and domain.ranges[p][1] >= 1 for p in used)
        exchangeable = not self.weights or (are_free and unbounded)
        self.families = [each for each in families.values() if len(each) > 1 and exchangeable]

    def in_order(self, params: Params, by: Params) -> Params:
        """In the order that sorts the first of each component's own parameters in ``by``."""
        for family in self.families:
            order = np.argsort([by[each.own[0]] for each in family], kind="stable")
            params = self._reordered(params, family, order)
        return params

    def nearest(self, params: Params, to: Params, se: Params) -> Params:
        for family in self.families:
            new, old, errors = (
                np.array([[each[name] for name in part.own] for part in family])
                for each in (params, to, se)
            )
            params = self._reordered(params, family, matching(new, old, errors))
        return params

    def _reordered(self, params: Params, family: list[Component], order: Array) -> Params:
        if np.all(np.diff(order) == 1):
            return params
        moves = list(zip(family, (family[j] for j in order), strict=True))
        new: dict[str, Any] = dict(params)
        for place, source in moves:
            new |= {a: params[b] for a, b in zip(place.own, source.own, strict=True)}
        if not self.weights:
            return new
        domain, sources = self.domain, {place.weight: source.weight for place, source in moves}
        x = np.array([params[each.name] for each in domain.free])
        matrix, constant = domain.linear(self.weights)
        wanted = (matrix @ x + constant)[
            [self.weights.index(sources.get(w, w)) for w in self.weights]
        ]
        used = matrix.any(axis=0)
        x[used] = np.linalg.lstsq(matrix[:, used], wanted - constant)[0]
        matrix, constant = domain.linear(domain.params)
        values = zip(domain.params, np.maximum(matrix @ x + constant, 0), strict=True)
        return new | {p.name: value for p, value in values if sp.Tuple(*self.weights).has(p)}


def _weight_and_rest(log: Expr, domain: Domain) -> tuple[Expr, Expr]:
    """The factor such as w or 1 - w that the rest of a class's density has nothing to do with."""
    for term in sp.Add.make_args(log):
        is_factor = isinstance(term, sp.log) and is_linear(term.args[0], domain.params)
        if is_factor and not (log - term).has(*term.free_symbols):
            return term.args[0], log - term
    return sp.S.One, log
