"""Fixed-point iteration, of which EM is the example that matters here."""

from collections.abc import Iterator

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.safeguards.extrapolation import checked, point_at
from mlenotes.solvers.stopping import Point


def plain_steps(
    step: ArrayFunction,
    objective: ScalarFunction | None,
    x: Array,
) -> Iterator[Point]:
    while True:
        yield point_at(objective, x)
        x = checked(step(x))
