"""A reader's log-likelihood, and the scales on which it varies.

A check cannot know the units of a parameter, or where its domain ends, so it finds both by trial.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Array, ArrayFunction, Data
from mlenotes.errors import InputError

#: Nothing that a check does goes further from a point than 2**FAR, or less far than 2**-FAR.
FAR = 200


class Surface:
    """``loglik`` around ``x0``. Called on a point outside the domain, it gives NaN."""

    def __init__(self, loglik: Callable[..., Any], x0: Data, names: Sequence[str] | None) -> None:
        self.x0, self.is_scalar = _vector(x0), np.ndim(x0) == 0
        self.names = _names(names, x0, len(self.x0))
        self.loglik = self.wrap("loglik", loglik, ())
        height = self(self.x0)
        if np.isnan(height):
            raise InputError(
                f"loglik is not finite at x0 ({self.describe(self.x0)}). Give a point that is "
                "inside the domain."
            )
        #: The departure from a straight line that marks the end of a neighbourhood. It is a few
        #: standard errors, unless rounding error would drown that.
        self.bend = float(np.clip(abs(height) / 10, 0.5, 20))
        self.bend = max(self.bend, 1e7 * float(self.noise(self.loglik, self.x0)))

    def __call__(self, x: Array) -> float:
        value = float(self.loglik(x))
        return value if np.isfinite(value) else np.nan

    def wrap(
        self, name: str, function: Callable[..., Any], shape: tuple[int, ...]
    ) -> ArrayFunction:
        """The reader's function, made to return an array of this shape, with NaN where it fails."""
        if not callable(function):
            raise InputError(f"{name} must be a function, not {type(function).__name__}.")

        def call(x: Array) -> Array:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                returned = function(x[0] if self.is_scalar else x.copy())
            return _as_array(name, returned, shape)

        def guarded(x: Array) -> Array:
            try:
                return call(x)
            except (ArithmeticError, ValueError):  # how math.log and Cholesky refuse a point
                return np.full(shape, np.nan)

        call(self.x0)  # an error here is a bug, and the reader should see its traceback
        return guarded

    def describe(self, x: Array) -> str:
        pairs = zip(self.names, x, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)

    def reach(self, x: Array, direction: Array) -> float:
        """How far loglik stays finite and nearly straight this way; infinite if it always does."""
        height = self(x)

        def is_near(power: int) -> bool:
            half, whole = (self(x + 2.0**each * direction) - height for each in (power - 1, power))
            # A straight line must end somewhere too, or its height would swamp the rest.
            return abs(whole - 2 * half) <= self.bend and abs(whole) <= 50 * self.bend + abs(height)

        size = abs(x[direction != 0]).max()
        power = int(np.clip(np.log2(size), -FAR, FAR)) - 10 if size else -40
        while not is_near(power) and power > -FAR:
            power -= 4
        while is_near(power + 1):
            power += 1
            if power > FAR:
                return np.inf
        return 2.0**power if power > -FAR else 0

    def room(self, x: Array, directions: Array | None = None) -> Array:
        """The reach backwards and forwards along each direction, which by default are the axes."""
        found = []
        for direction in np.eye(len(x)) if directions is None else directions:
            both = np.array([self.reach(x, -direction), self.reach(x, direction)])
            # Where loglik levels off, it sets no scale, so we borrow one.
            size = abs(x[direction != 0]).max()
            usual = max(both.min(), size) if np.isfinite(both.min()) else size or 1.0
            found.append(np.where(both > 1e30 * max(usual, 1), usual, both))
        return np.array(found)

    @staticmethod
    def is_pinned(x: Array, widths: Array) -> Array:
        """Whether each parameter has hardly more room than its own rounding error."""
        return np.asarray(widths <= 256 * np.spacing(abs(x)))

    def noise(self, function: ArrayFunction, x: Array, room: Array | None = None) -> Array:
        """The rounding error in a function near x: what a smooth curve leaves unexplained."""
        room = self.room(x) if room is None else room
        inwards = np.where(room[:, 1] >= room[:, 0], 1, -1)
        # Powers of two keep the points themselves free of rounding error.
        unit = 2 ** np.floor(np.log2(np.maximum(1e-6 * room.min(axis=1), np.spacing(abs(x)))))
        span, t = 64 * inwards * unit, np.array([0, 3, 7, 12, 19, 23, 31, 37, 46, 53, 59, 64]) / 64
        values = np.array([function(x + each * span).ravel() for each in t])
        at_x = function(x)
        least = np.finfo(float).eps * abs(at_x)
        if not np.isfinite(values).all():
            return np.asarray(least)
        powers, change = np.vander(t, 4), values - values[0]
        residuals = change - powers @ np.linalg.lstsq(powers, change, rcond=None)[0]
        return np.asarray(np.maximum(abs(residuals).max(axis=0).reshape(at_x.shape), least))


def _vector(x0: Data) -> Array:
    try:
        x = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a vector of numbers, not {x0!r}.") from None
    if x.ndim != 1 or x.size == 0 or not np.isfinite(x).all():
        raise InputError(f"x0 must be one flat vector of finite numbers, not {x0!r}.")
    return x


def _names(names: Sequence[str] | None, x0: Data, count: int) -> list[str]:
    if names is None:
        labelled = isinstance(x0, pd.Series) and not isinstance(x0.index, pd.RangeIndex)
        names = list(x0.index) if labelled else [f"x[{j}]" for j in range(count)]
    found = [names] if isinstance(names, str) else [str(name) for name in names]
    if len(found) != count:
        raise InputError(f"names has {len(found)} entries, but x0 has {count}.")
    return found


def _as_array(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    wanted = f"an array of shape {shape}" if shape else "one number"
    try:
        value = np.array(returned, dtype=complex)
    except (TypeError, ValueError):
        raise AssertionError(f"{name} must return {wanted}, but gave {returned!r}.") from None
    # NumPy would quietly read None as NaN, which means "outside the domain".
    if np.isnan(value).any() and None in np.array(returned, dtype=object).ravel().tolist():
        raise AssertionError(f"{name} returned {returned!r}, not {wanted}. Is a return missing?")
    if np.squeeze(value).shape != tuple(length for length in shape if length > 1):
        raise AssertionError(f"{name} must return {wanted}, but gave shape {value.shape}.")
    return np.where(value.imag == 0, value.real, np.nan).reshape(shape)
