"""Maximisation inside an M-step that has no closed form. It never descends, nor judges."""

from collections.abc import Callable

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.ascent import ascent_steps, newton_direction
from mlenotes.solvers.loop import iterate
from mlenotes.solvers.safeguards.steps import invertible
from mlenotes.solvers.stopping import RelativeStep


def concave_maximum(
    objective: ScalarFunction, gradient: ArrayFunction, hessian: ArrayFunction, x: Array
) -> Array:
    """By Newton's method, with a line search."""
    direction = newton_direction(invertible(lambda x: -hessian(x), uphill=True))
    steps = ascent_steps(objective, gradient, direction, x, line_search=True)
    return iterate(steps, RelativeStep(1e-8), 100).path[-1].x


def nearest_maximum(derivative: Callable[[float], float], x: float, largest: float) -> float:
    """The first maximum uphill from a positive x, or a number beyond ``largest`` if none is."""
    # Seldom needed, and slow to import.
    from scipy.optimize import brentq

    x = min(x, largest)
    rising = derivative(x) > 0
    while 1e-8 < (further := x * (2 if rising else 0.5)) < 2 * largest:
        if (derivative(further) > 0) != rising:
            return float(brentq(derivative, x, further, xtol=1e-300, rtol=1e-14))
        x = further
    return further
