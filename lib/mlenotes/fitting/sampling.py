"""A few of a long table's rows, weighted so that they stand for all of it."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import LONG_TABLE


def sample_size(parameters: int) -> int:
    """Long enough for the tuned formulas, and for a fair estimate of every parameter."""
    return max(LONG_TABLE + 1, 50 * parameters)


def is_worth_sampling(rows: int, parameters: int) -> bool:
    return rows > 2 * sample_size(parameters)


def even_sample(order: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Rows at equal steps of weight along ``order``, and how often each was met."""
    reached = np.cumsum(weights[order])
    met = order[np.searchsorted(reached, (np.arange(size) + 0.5) * reached[-1] / size)]
    rows, times = np.unique(met, return_counts=True)
    return rows, times.astype(float)


def sample_with_worst(order: Array, weights: Array, size: int, log_f: Array) -> tuple[Array, Array]:
    """The rows of lowest density, among which a small component would be, and some of the rest."""
    worst = np.argpartition(log_f, size // 5)[: size // 5]
    others = weights.copy()
    others[worst] = 0
    rows, times = even_sample(order, others, size - len(worst))
    shares = np.append(weights[worst], times * others.sum() / times.sum()) / weights.sum()
    return np.append(worst, rows), size * shares
