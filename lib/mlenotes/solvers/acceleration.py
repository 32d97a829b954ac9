"""SQUAREM and Anderson's method: longer steps, made from a map's own short ones.

Each proposes a point. A safeguard may shorten the jump, or refuse it by returning None,
and the map's own step is then taken instead.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.fixed_point import plain_steps
from mlenotes.solvers.safeguards.extrapolation import (
    StepLengthControl,
    checked,
    point_at,
    safe_jump,
)
from mlenotes.solvers.stopping import Point

#: Anderson's method fits its linear model to this many differences between steps.
MEMORY = 5


def parabola(x: Array, r: Array, v: Array, alpha: float) -> Array:
    """SQUAREM's path. alpha = 1 leads to where two steps of the map do."""
    return x + 2 * alpha * r + alpha**2 * v


def squarem_steps(
    step: ArrayFunction, objective: ScalarFunction | None, x: Array
) -> Iterator[Point]:
    """Take two steps, extrapolate along their parabola, and steady it with a third."""
    point, control = point_at(objective, x), StepLengthControl(objective)
    while True:
        yield point
        once = checked(step(point.x))
        twice = checked(step(once))
        r = once - point.x
        v = twice - 2 * once + point.x
        alpha = -(r @ v) / (v @ v) if v.any() else 0
        path = partial(parabola, point.x, r, v)
        proposal = control.extrapolated(path, alpha, step, point)
        point = proposal or point_at(objective, twice)


def anderson_steps(
    step: ArrayFunction, objective: ScalarFunction | None, x: Array
) -> Iterator[Point]:
    """Fit a linear model to the last few steps, and jump to where it would end up."""
    point = point_at(objective, x)
    images: deque[Array] = deque(maxlen=min(MEMORY, len(x)) + 1)
    moves: deque[Array] = deque(maxlen=images.maxlen)
    while True:
        yield point
        image = step(point.x)
        if images and not np.isfinite(image).all():
            # The last jump went too far, with no objective to say so. Start afresh.
            point = point_at(objective, images[-1])
            images.clear()
            moves.clear()
            continue
        images.append(checked(image))
        moves.append(image - point.x)
        if len(moves) == 1:
            point = point_at(objective, image)
            continue
        # Find the average of the moves that is shortest, and take that of the images.
        # Working with differences makes its weights add up to 1.
        mixing = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
        jump = -mixing @ np.diff(images, axis=0)
        proposal = safe_jump(objective, point, image, jump)
        point = proposal or point_at(objective, image)


SCHEMES = {"plain": plain_steps, "squarem": squarem_steps, "anderson": anderson_steps}
