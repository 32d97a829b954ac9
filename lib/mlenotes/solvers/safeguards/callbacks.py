"""The caller's own functions and starts, made safe for an algorithm that works on flat vectors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mlenotes.aliases import Array, ArrayFunction, Data, ScalarFunction
from mlenotes.errors import InputError


def _real(given: Any) -> Array | None:
    """A copy as floats, NaN where complex or masked; None for anything but numbers."""
    try:
        if given is None or np.asarray(given).dtype.kind not in "iufcO":
            return None
        value = np.asarray(given, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        return None
    return np.where((value.imag != 0) | np.ma.getmask(given), np.nan, value.real)


def starting_point(name: str, x0: Data) -> Array:
    start = _real(x0)
    if start is None or start.size == 0 or not np.isfinite(start).all():
        raise InputError(f"{name} must hold finite numbers, not {x0!r}.")
    return start


def array_function(
    name: str, function: Callable[[Any], Any], start: Array, shape: tuple[int, ...]
) -> ArrayFunction:
    """Wrap a function of something shaped like ``start``; it returns NaN where it is undefined."""
    if not callable(function):
        raise InputError(f"{name} must be a function, not {function!r}.")

    def wrapped(x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                returned = function(x.reshape(start.shape).copy()[()])
        except (ArithmeticError, ValueError) as error:
            # Away from the start this is math.log(-1) or the like. At the start it may be a bug.
            if np.array_equal(x, start.ravel()):
                raise InputError(f"{name} fails at the start, {start}: {error}") from error
            return np.full(shape, np.nan)
        value = _real(returned)
        if value is None or value.size != np.prod(shape):
            raise InputError(f"{name} must return {int(np.prod(shape))} number(s): {returned!r}.")
        # Flattening a transposed matrix would shuffle its entries.
        axes = value.squeeze().shape
        if len(shape) == 1 and len(axes) > 1 and axes != start.squeeze().shape:
            raise InputError(f"{name} must return the shape {start.shape}, not {value.shape}.")
        return value.reshape(shape)

    return wrapped


def scalar_function(name: str, function: Callable[[Any], Any], start: Array) -> ScalarFunction:
    wrapped = array_function(name, function, start, ())
    return lambda x: float(wrapped(x))


def starting_number(name: str, value: float) -> Array:
    start = starting_point(name, value)
    if start.size != 1:
        raise InputError(f"{name} must be a single number, not {value!r}.")
    if abs(start.item()) >= 1e150:
        raise InputError(f"{name} must be below 1e150 in size, not {value!r}. Rescale the unknown.")
    return start.ravel()
