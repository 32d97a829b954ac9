"""Starts for a mixture, as k lines through the data. With X all ones, a line is a mean."""

from typing import NamedTuple

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.design import least_squares


class Lines(NamedTuple):
    """Coefficients (k, q), the share of the rows nearest each line, and their distance from it."""

    beta: Array
    share: Array
    spread: float


class StartingLines:
    """It sees only the weighted distribution of the rows, so their order cannot matter."""

    def __init__(self, k: int, weights: Array, y: Array, X: Array | None = None) -> None:
        order = np.argsort(y) if X is None else np.lexsort([*X.T.round(9), y])
        self.k, self.weights, self.y = k, weights[order] / weights.sum(), y[order]
        self.X = np.ones((len(y), 1)) if X is None else X[order]

    def draw(self, rng: np.random.Generator | None) -> Lines:
        """With no generator, the lines divide the data evenly."""
        beta = np.array(self._bands() if rng is None else self._scattered(rng))
        squares = (self.y - beta @ self.X.T) ** 2
        share = np.bincount(squares.argmin(axis=0), self.weights, minlength=self.k) + 0.1 / self.k
        spread = np.sqrt(self.weights @ squares.min(axis=0))
        return Lines(beta, share / share.sum(), float(spread if spread > 1e-10 else 0.1))

    def with_sigma(
        self, rng: np.random.Generator | None, shape: tuple[int, ...]
    ) -> tuple[Array, Array, Array]:
        """The weights, coefficients and standard deviations of normal components."""
        beta, share, spread = self.draw(rng)
        # Unequal spreads give a narrow component inside a wide one its chance.
        factor = np.ones(shape) if rng is None else rng.lognormal(0, 0.5, shape)
        return share, beta, spread * factor

    def _fitted(self, weights: Array) -> Array:
        return least_squares(self.X, self.y, weights)

    def _bands(self) -> list[Array]:
        """Cut the residuals from one line into k equal bands, and fit a line to each."""
        order = np.argsort(self.y - self.X @ self._fitted(self.weights), kind="stable")
        reached = np.empty(len(order))
        reached[order] = np.cumsum(self.weights[order])
        below = [
            np.clip(j / self.k - reached + self.weights, 0, self.weights) for j in range(self.k + 1)
        ]
        return [self._fitted(band) for band in np.diff(below, axis=0)]

    def _scattered(self, rng: np.random.Generator) -> list[Array]:
        """Pass each line through a few random rows, favouring those far from the lines so far."""
        q = self.X.shape[1]
        lines, distance, power = [], np.full(len(self.y), np.inf), rng.choice([0.5, 2])
        chance = self.weights
        for _ in range(self.k):
            reached = np.cumsum(chance if chance.any() else self.weights)
            rows = np.searchsorted(reached, reached[-1] * rng.random(2 * q - 1))
            lines.append(np.linalg.lstsq(self.X[rows], self.y[rows])[0])
            distance = np.minimum(distance, abs(self.y - self.X @ lines[-1]))
            chance = self.weights * distance**power
        return sorted(lines, key=lambda line: line[0])
