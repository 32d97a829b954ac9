"""SQUAREM and Anderson's method: longer steps, made from a map's own short ones.

Each proposes a point. A safeguard shortens or refuses one that would lower the objective, and the
map's own step is then taken instead.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, ScalarFunction
from mlenotes.solvers.fixed_point import plain_steps
from mlenotes.solvers.safeguards.extrapolation import (
    StepLengthControl,
    defined,
    evaluated,
    safe_jump,
)
from mlenotes.solvers.stopping import Point

#: How many past steps Anderson's method fits its linear model to.
MEMORY = 5


def parabola(x: Array, r: Array, v: Array, length: float) -> Array:
    """SQUAREM's path. A length of 1 leads to where two steps of the map do."""
    return x + 2 * length * r + length**2 * v


def squarem_steps(
    step: ArrayFunction, objective: ScalarFunction | None, x: Array
) -> Iterator[Point]:
    """Take two steps, extrapolate along the parabola through them, and steady it with a third."""
    point, control = evaluated(objective, x), StepLengthControl(objective)
    while True:
        yield point
        once = defined(step(point.x))
        twice = defined(step(once))
        r = once - point.x
        v = twice - 2 * once + point.x
        length = -(r @ v) / (v @ v) if v.any() else 0
        path = partial(parabola, point.x, r, v)
        point = control.extrapolated(path, length, step, point) or evaluated(objective, twice)


def anderson_steps(
    step: ArrayFunction, objective: ScalarFunction | None, x: Array
) -> Iterator[Point]:
    """Fit a linear model to the last few steps, and jump to where that model would end up."""
    point = evaluated(objective, x)
    images: deque[Array] = deque(maxlen=min(MEMORY, len(x)) + 1)
    moves: deque[Array] = deque(maxlen=images.maxlen)
    while True:
        yield point
        image = step(point.x)
        if images and not np.isfinite(image).all():
            # The last jump went too far, and there was no objective to say so. Start afresh.
            point = evaluated(objective, images[-1])
            images.clear()
            moves.clear()
            continue
        images.append(defined(image))
        moves.append(image - point.x)
        if len(moves) == 1:
            point = evaluated(objective, image)
            continue
        mixing = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
        jump = -mixing @ np.diff(images, axis=0)
        point = safe_jump(objective, point, image, jump) or evaluated(objective, image)


SCHEMES = {"plain": plain_steps, "squarem": squarem_steps, "anderson": anderson_steps}
