"""Guards on a fixed-point iteration: no point outside the domain, and none lower than the last."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.status import Halt, Status
from mlenotes.solvers.stopping import Point

OUTSIDE = "The map's next value is outside the domain."


def checked(x: Array) -> Array:
    if np.isnan(x).any():
        raise Halt(Status.LEFT_DOMAIN, OUTSIDE)
    return x


def point_at(objective: ScalarFunction | None, x: Array) -> Point:
    value = objective(x) if objective else np.nan
    if objective and not value > -np.inf:
        raise Halt(Status.LEFT_DOMAIN, OUTSIDE)
    return Point(x, value)


def if_no_lower(objective: ScalarFunction | None, x: Array, last: Point) -> Point | None:
    if not np.isfinite(x).all():
        return None
    if objective is None:
        return Point(x, np.nan)
    value = objective(x)
    # Close to the maximum, values differ by rounding alone.
    return Point(x, value) if last.value - 1e-15 * abs(last.value) <= value < np.inf else None


class StepLengthControl:
    """For SQUAREM. The length allowed starts at 1, no extrapolation, and grows as it succeeds."""

    def __init__(self, objective: ScalarFunction | None) -> None:
        self.objective, self.longest = objective, 1.0

    def extrapolated(
        self, path: Callable[[float], Array], length: float, step: ArrayFunction, last: Point
    ) -> Point | None:
        """One step of the map from ``path(length)``, or from nearer, if that is no lower."""
        length, found = min(length, self.longest), None
        # The map is never called outside the domain, where it may do anything.
        while length > 1.05 and self.objective and not np.isfinite(self.objective(path(length))):
            length = (length + 1) / 2
        if length > 1.05:
            with suppress(Halt):
                found = if_no_lower(self.objective, step(path(length)), last)
        if length == self.longest and (found or length == 1):
            self.longest *= 4
        return found


def safe_jump(
    objective: ScalarFunction | None, last: Point, image: Array, jump: Array
) -> Point | None:
    """For Anderson's method: as much of a jump from the map's image as is no lower."""
    move = image - last.x
    # A jump against the map's own step is heading for a saddle, which repels the map.
    if objective and (jump + move) @ move < 0:
        jump = -jump
    for share in (1, 0.3, 0.1):
        if found := if_no_lower(objective, image + share * jump, last):
            return found
    return None
