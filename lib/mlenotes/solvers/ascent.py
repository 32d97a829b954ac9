"""Newton's method, Fisher scoring and steepest ascent: one loop, with a choice of direction."""

from collections.abc import Callable, Iterator

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.safeguards.steps import is_progress, require_finite_score, require_inside
from mlenotes.solvers.status import Halt, Status
from mlenotes.solvers.stopping import Point

#: From a point and the gradient there to a full step.
Direction = Callable[[Array, Array], Array]


def newton_direction(information: ArrayFunction) -> Direction:
    """With the observed information this is Newton's method, and with the expected, scoring."""
    return lambda x, gradient: np.linalg.solve(information(x), gradient)


def steepest_direction(x: Array, gradient: Array) -> Array:
    return gradient


def ascent_steps(
    loglik: ScalarFunction, score: ArrayFunction, direction: Direction, x: Array, line_search: bool
) -> Iterator[Point]:
    point = Point(x, loglik(x))
    yield point
    while True:
        gradient = score(point.x)
        require_finite_score(gradient)
        step = direction(point.x, gradient)
        if line_search:
            point = backtrack(loglik, score, point, gradient, step)
        else:
            point = Point(point.x + step, loglik(point.x + step))
        yield point
        require_inside(point)


def backtrack(
    loglik: ScalarFunction, score: ArrayFunction, old: Point, gradient: Array, step: Array
) -> Point:
    """Halve the step until it stays in the domain and raises the log-likelihood."""
    while np.isfinite(step).all() and np.any(old.x + step != old.x):
        new = Point(old.x + step, loglik(old.x + step))
        if is_progress(old, new, score, gradient, step):
            return new
        step = step / 2
    raise Halt(Status.CONVERGED, "No step raises the log-likelihood any further.")
