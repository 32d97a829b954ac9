"""A scan for neighbouring values that are far more crowded than a fitted density allows."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.spurious import LOG_ODDS, one_observation


def clump(y: Array, weights: Array, log_f: Array) -> tuple[float, float] | None:
    """The ends of the most crowded interval, unless chance could explain it. y is sorted."""
    firsts = np.flatnonzero(np.diff(y, prepend=-np.inf))
    if len(firsts) < 64:
        return None
    values, counts = y[firsts], np.add.reduceat(weights, firsts) / one_observation(weights)
    # Each distinct value stands for the cell that reaches halfway to its neighbours.
    expected = counts.sum() * np.exp(log_f[firsts]) * np.gradient(values)
    found, highest, length = None, np.log(counts.sum()) + LOG_ODDS, 2
    while len(counts) > 16:
        # Cells are joined in pairs, again and again, and a window is any two that are adjacent.
        seen, mean = counts[:-1] + counts[1:], expected[:-1] + expected[1:]
        if length >= 8:
            gains = np.where(seen > mean, seen * np.log(seen / mean) - (seen - mean), 0)
            if gains[i := gains.argmax()] > highest:
                first = i * length // 2
                found, highest = (values[first], values[first + length - 1]), gains[i]
        counts, expected, length = seen[::2], mean[::2], 2 * length
    return found
