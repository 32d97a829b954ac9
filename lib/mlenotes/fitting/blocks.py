"""Passes over the data: in blocks that fit the processor's cache, and never twice for nothing."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from mlenotes.aliases import Array

Returned = TypeVar("Returned")
#: How many numbers a block's largest temporary array should hold.
BLOCK = 96_000
#: With more rows than this, a model that has tuned formulas uses them.
LONG_TABLE = 2000


def blocks(*arrays: Array, width: int = 1, at_least: int = 64) -> Iterator[tuple[Array, ...]]:
    """The same few rows of each array, in turn. A formula makes ``width`` numbers of each row."""
    rows = min(max(BLOCK // width, at_least), 16_000)
    for first in range(0, len(arrays[0]), rows):
        parts = (array[first : first + rows] for array in arrays)
        # Weights of one are stored as a single number, which a matrix product is slow to read.
        yield tuple(part.copy() if part.strides == (0,) else part for part in parts)


def weighted_products(X: Array, w: Array) -> Array:
    """The sum over a block's rows of w x x'."""
    q = X.shape[1]
    if q > 8 or len(X) < LONG_TABLE:
        return np.asarray((X.T * w) @ X)
    # A matrix product is slow for so few columns, and would work out both triangles.
    products = np.empty((q, q))
    for i in range(q):
        products[i, : i + 1] = products[: i + 1, i] = (w * X[:, i]) @ X[:, : i + 1]
    return products


def add_up(terms: Iterator[tuple[Any, ...]]) -> list[Any]:
    """Add tuples entry by entry."""
    totals = list(next(terms))
    for term in terms:
        totals = [total + part for total, part in zip(totals, term, strict=True)]
    return totals


def remember_last(method: Callable[..., Returned]) -> Callable[..., Returned]:
    """Keep a method's last result, since one pass gives both the likelihood and the next step."""
    name = f"last_{method.__name__}"

    @wraps(method)
    def remembering(self: Any, *arguments: Any) -> Returned:
        key = [np.asarray(value).tobytes() for value in arguments]
        last: tuple[Any, Returned] | None = vars(self).get(name)
        if last is None or last[0] != key:
            last = vars(self)[name] = key, method(self, *arguments)
        return last[1]

    return remembering


class OnePass:
    """A log-likelihood, score and Hessian that share their work, and so are found together."""

    #: All three for a block, from its rows and then the parameters.
    terms: Callable[..., tuple[Array, ...]]

    def __init__(self, *rows: Array) -> None:
        self.rows = rows

    def loglik(self, **params: Any) -> float:
        return float(self._totals(*params.values())[0])

    def score(self, **params: Any) -> Array:
        return np.array(self._totals(*params.values())[1])

    def hessian(self, **params: Any) -> Array:
        return np.array(self._totals(*params.values())[2])

    @remember_last
    def _totals(self, *params: Any) -> list[Any]:
        width = max(array[0].size for array in self.rows)
        return add_up(self.terms(*block, *params) for block in blocks(*self.rows, width=width))
