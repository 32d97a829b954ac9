"""The two ways in which the library says that something is wrong."""

import inspect
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

#: A message that named every column of a wide table could not be read.
MOST_LISTED = 30


class InputError(ValueError):
    """The data or settings make no sense. The message names the column, row and value."""


class FitWarning(UserWarning):
    """A result is returned, but needs a second look.

    An iteration ended anywhere but at an interior solution, or the data may not mean what they
    were taken to mean.
    """


def warn(message: str) -> None:
    """Give a FitWarning that points to the reader's own line, however deep the library is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("mlenotes."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


def listing(words: Iterable[object], last: str = "and") -> str:
    """Join words for a message: 'a', 'b' and 'c'."""
    *others, final = [f"'{word}'" for word in words]
    if len(others) > MOST_LISTED:
        others, final = others[:MOST_LISTED], f"{len(others) + 1 - MOST_LISTED} more"
    return f"{', '.join(others)} {last} {final}" if others else final


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}: choose {listing(choices, 'or')}.")


def as_names(argument: str, given: Any, default: Iterable[str]) -> list[str]:
    """One name, or any collection of them, such as a pandas Index. With none, the default."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Iterable | None):
        raise InputError(f"{argument} must be a name or a list of names, not {given!r}.")
    return [*(() if given is None else given)] or [*default]


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, Integral | np.bool_) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def require_level(level: object) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")


def require_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
