"""What the engine is handed: a likelihood's functions, and the units in which to run them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, Params
from mlenotes.fitting.layout import Layout, ParameterSpace
from mlenotes.solvers.loop import CallCounter
from mlenotes.solvers.safeguards.optimality import Quadratic, approximate
from mlenotes.solvers.status import Halt
from mlenotes.solvers.stopping import Point

#: The first steps of the default method, from a point to ever higher ones.
WarmUp = Callable[["WorkingLikelihood", Point, CallCounter], Iterator[Point]]


@dataclass(frozen=True, kw_only=True)
class Likelihood:
    """Functions that have their data already. The formulas take the parameters by name."""

    space: ParameterSpace
    weights: Array
    loglik: Callable[..., float]
    score: Callable[..., Array]
    hessian: Callable[..., Array]
    expected_information: Callable[..., Array]

    starts: Callable[[], list[Params]]
    random_start: Callable[[np.random.Generator], Params]
    warm_up: WarmUp | None
    #: A reason to give up at some parameters, and a better account of how a run ended there.
    fault: Callable[[Params], Halt | None]
    diagnosis: Callable[[Params, Halt], Halt]
    #: The first parameters, with their components in the order that would sort the second's.
    relabelled: Callable[[Params, Params], Params]
    #: Where the last parameter runs to infinity: the likelihood without it, and its value.
    limit: Callable[[Params], tuple["WorkingLikelihood", Params]]

    #: With missing data: each EM-like update by the name of its method; the gradient of Q, given
    #: the point of the E-step; and the variance of the complete-data score.
    em_maps: Mapping[str, Callable[..., Params]]
    q_score: Callable[[Params], Callable[..., Array]]
    missing_information: Callable[..., Array]


class Units:
    """The reader's free vector is ``transform @ x + origin``, where x is the working one.

    Both are given parameter by parameter. One that is left out is the same in both units.
    """

    def __init__(
        self, layout: Layout, transform: Mapping[str, Array], origin: Mapping[str, Array | float]
    ) -> None:
        self.transform = np.eye(len(layout.names))
        self.origin = np.zeros(len(layout.names))
        for name, matrix in transform.items():
            self.transform[layout.slices[name], layout.slices[name]] = matrix
        for name, shift in origin.items():
            self.origin[layout.slices[name]] = shift

    def to_reader(self, x: Array) -> Array:
        """One working vector, or one in each row, in the reader's units."""
        moved = x @ self.transform.T
        # What cancels to a rounding error is zero, and must not fall just beyond an edge at zero.
        cancelled = abs(moved) < 1e-13 * (abs(x) @ abs(self.transform.T))
        return np.asarray(np.where(cancelled, 0, moved) + self.origin)

    def from_reader(self, x: Array) -> Array:
        return np.linalg.solve(self.transform, x - self.origin)


class WorkingLikelihood:
    """A likelihood as the solvers see it: functions of one vector, in well-scaled working units.

    Newton's method, scoring and EM take the same steps in any units, so they can run in these.
    The reader's log-likelihood is the working one plus ``log_jacobian``.
    """

    def __init__(
        self, functions: Likelihood, reader_layout: Layout, units: Units, log_jacobian: float
    ) -> None:
        self.functions, self.reader_layout = functions, reader_layout
        self.units, self.log_jacobian = units, log_jacobian
        self.layout, self.edges = functions.space

    def loglik(self, x: Array) -> float:
        return self.functions.space.evaluate(self.functions.loglik, x) + self.log_jacobian

    def score(self, x: Array) -> Array:
        return self.functions.score(**self.layout.unpack(x))

    def hessian(self, x: Array) -> Array:
        return self.functions.hessian(**self.layout.unpack(x))

    def expected_information(self, x: Array) -> Array:
        return self.functions.expected_information(**self.layout.unpack(x))

    def em_map(self, method: str) -> ArrayFunction:
        update = self.functions.em_maps[method]

        def step(x: Array) -> Array:
            new = update(**self.layout.unpack(x))
            if fault := self.functions.fault(new):
                raise fault
            return self.layout.pack(new)

        return step

    def fault(self, x: Array) -> Halt | None:
        return self.functions.fault(self.layout.unpack(x))

    @np.errstate(all="ignore")
    def starts(self) -> list[Array]:
        return [self.layout.pack(start) for start in self.functions.starts()]

    def random_start(self, rng: np.random.Generator) -> Array:
        return self.layout.pack(self.functions.random_start(rng))

    def size(self, x: Array) -> Array:
        """The scale on which each entry varies."""
        return np.asarray(np.maximum(abs(x), self.layout.typical))

    def quadratic(self, x: Array) -> Quadratic:
        return approximate(x, self.score(x), self.hessian(x), self.edges, self.size(x))

    def reader_params(self, x: Array) -> dict[str, Any]:
        return self.reader_layout.unpack(self.units.to_reader(x))

    def relabelled(self, x: Array) -> Array:
        """The same fit, with its components in order of the reader's parameters."""
        params = self.layout.unpack(x)
        new = self.functions.relabelled(params, self.reader_params(x))
        return x if new is params else self.layout.pack(new)
