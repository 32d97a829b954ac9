"""Guards on one step of an ascent: that it exists, points uphill, and gains more than rounding."""

import numpy as np

from mlenotes.aliases import Array, ArrayFunction
from mlenotes.solvers.safeguards.curvature import made_positive
from mlenotes.solvers.status import Halt, Status
from mlenotes.solvers.stopping import Point


def invertible(information: ArrayFunction, uphill: bool) -> ArrayFunction:
    """An information that Newton's direction can use. If ``uphill``, it is positive definite."""

    def checked(x: Array) -> Array:
        matrix = information(x)
        if not np.isfinite(matrix).all():
            raise Halt(Status.LEFT_DOMAIN, "The information is not finite. Try another start.")
        matrix = made_positive(matrix) if uphill else matrix
        if np.linalg.slogdet(matrix).sign == 0:
            advice = "Use line_search=True, or try another start."
            raise Halt(Status.DIVERGED, f"The information is singular. {advice}")
        return matrix

    return checked


def is_progress(old: Point, new: Point, score: ArrayFunction, gradient: Array, step: Array) -> bool:
    """Whether ``new``, one step from ``old``, is higher."""
    rounding = 1e-13 * (1 + abs(old.value))
    if abs(new.value - old.value) <= rounding:
        # The values are too close to compare, but slopes still show an overshoot.
        is_flatter = abs(score(new.x) @ step) < gradient @ step
        return bool(is_flatter or new.value > old.value + rounding / 2)
    return old.value < new.value < np.inf


def require_finite_score(gradient: Array) -> None:
    if not np.isfinite(gradient).all():
        raise Halt(Status.LEFT_DOMAIN, "The score is not finite. Try another start.")


def require_inside(point: Point) -> None:
    if not np.isfinite(point.value):
        raise left_domain()


def left_domain() -> Halt:
    advice = "Use line_search=True, or start nearer the maximum."
    return Halt(Status.LEFT_DOMAIN, f"A step left the log-likelihood's domain. {advice}")
