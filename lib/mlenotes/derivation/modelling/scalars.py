"""A derived model's parameters: separately named numbers, with any bounds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from mlenotes.aliases import Array, Params
from mlenotes.derivation.algebra.domain import Domain
from mlenotes.errors import InputError, listing
from mlenotes.fitting.layout import Layout
from mlenotes.fitting.parameters import Parameter


@dataclass(frozen=True)
class Bounded(Parameter):
    """A number between two ends. A maximum may lie on those that are ``closed``."""

    ends: tuple[float, float] = (-np.inf, np.inf)
    closed: tuple[float, ...] = ()
    scale: float = 1.0

    @property
    def typical(self) -> Array:
        return np.array([self.scale])

    def unpack(self, free: Array) -> Any:
        # A step onto an edge can overshoot it by a rounding error.
        return np.float64(min(max(free[0], self.ends[0]), self.ends[1]))

    def open_fault(self, free: Array) -> str | None:
        lower, upper = self.ends
        if free[0] <= lower and lower not in self.closed:
            return f"{self.name} must be above {lower:g}"
        if free[0] >= upper and upper not in self.closed:
            return f"{self.name} must be below {upper:g}"
        return None

    def edges(self) -> list[tuple[Array, float, str]]:
        return [
            (np.array([sign]), sign * end, f"{self.name} = {end:g}")
            for sign, end in zip((1.0, -1.0), self.ends, strict=True)
            if end in self.closed
        ]


@dataclass(frozen=True)
class Remainder(Bounded):
    """The last weight of a simplex. It has no free entry, and is worked out from the others'."""

    others: tuple[str, ...] = ()

    @cached_property
    def free(self) -> Array:
        return np.arange(0)

    @property
    def reported(self) -> Array:
        return np.arange(1)

    @property
    def typical(self) -> Array:
        return np.empty(0)

    def unpack(self, free: Array) -> Any:
        rest = 1 - free.sum()
        return np.float64(0 if rest < 1e-15 else rest)

    def unpack_changes(self, changes: Array) -> Array:
        return np.asarray(-changes.sum(axis=0))

    def open_fault(self, free: Array) -> str | None:
        return super().open_fault(np.array([1 - free.sum()]))

    def edges(self) -> list[tuple[Array, float, str]]:
        ones = np.ones(len(self.others))
        return [(-a * ones, b - a[0], words) for a, b, words in super().edges()]


class ScalarLayout(Layout):
    def __init__(
        self, domain: Domain, closed: Collection[tuple[str, float]], scales: Mapping[str, float]
    ) -> None:
        self.simplexes = [[each.name for each in group] for group in domain.simplexes]
        others = {last: tuple(rest) for *rest, last in self.simplexes}
        parameters: list[Bounded] = []
        for symbol, ends in domain.ranges.items():
            name, shut = symbol.name, tuple(end for end in ends if (symbol.name, end) in closed)
            if name in others:
                parameters.append(Remainder(name, ends=ends, closed=shut, others=others[name]))
            else:
                parameters.append(Bounded(name, ends=ends, closed=shut, scale=scales[name]))
        super().__init__(parameters)
        for last, rest in others.items():
            # The weights need not be neighbours, and an array of places indexes as a slice does.
            self.slices[last] = cast(slice, np.array([self.names.index(name) for name in rest]))

    def read(self, params: Params) -> Array:
        x = super().read(params)
        for group in self.simplexes:
            total = sum(np.asarray(params[name], dtype=float).item() for name in group)
            if abs(total - 1) > 2e-5:
                raise InputError(f"{listing(group)} must add up to 1, not to {total:.6g}.")
        return x
