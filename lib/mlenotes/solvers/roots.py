"""Bisection and Newton's method, for one equation f(x) = 0 in one unknown."""

from collections.abc import Iterator

import numpy as np

from mlenotes.aliases import Array, ScalarFunction
from mlenotes.solvers.stopping import Point


def bisection_steps(
    f: ScalarFunction, low: Point, high: Point
) -> Iterator[tuple[Point, Point, Point]]:
    """Each bracket, with its middle. The next is the half over which f changes sign."""
    while True:
        x = low.x / 2 + high.x / 2
        middle = Point(x, f(x))
        yield low, middle, high
        # Signs are compared, since the product of two tiny values would underflow.
        if np.sign(middle.value) == np.sign(low.value):
            low = middle
        else:
            high = middle


def newton_steps(
    f: ScalarFunction,
    fprime: ScalarFunction,
    x: Array,
) -> Iterator[Point]:
    """Follow the tangent at x down to zero, and start again from there."""
    while True:
        value = f(x)
        yield Point(x, value)
        x = x - value / fprime(x)
