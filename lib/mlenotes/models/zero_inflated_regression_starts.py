"""Values of gamma that put the structural zeros to one side of the covariates."""

from collections.abc import Iterator

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.candidates import drawn_rows, sorted_rows
from mlenotes.fitting.design import least_squares
from mlenotes.fitting.moves import highest_first
from mlenotes.formulas.zero_inflated_regression import log_sum_exp

#: How many zeros are drawn to give directions.
DIRECTIONS = 16
#: For each kind of start: the slope of the logit, for a standard deviation, and its value there.
RAMPS = [(1.5, -1), (5, 0), (15, 1)]
#: A start that is this far below the fit is not worth a run.
HOPELESS = 25


def log_densities(is_zero: Array, log_poisson: Array, b: Array) -> Array:
    """log f of each row, for one or several rows of logits b."""
    numerator = np.broadcast_to(log_poisson, b.shape).copy()
    numerator[..., is_zero] = log_sum_exp(b[..., is_zero], log_poisson[is_zero])
    return np.asarray(numerator - log_sum_exp(0, b))


def steps(Z: Array, is_zero: Array, level: Array, directions: Array) -> Iterator[Array]:
    """Along each direction, the zeros beyond the last positive count are all structural.

    ``Z @ level`` is 1, if any ``level`` makes it so.
    """
    for direction in directions:
        z = Z @ direction
        last = z[~is_zero].max(initial=z.min())
        if level.any() and z.max() > last:
            yield 30 / abs(z - last)[z != last].min() * (direction - last * level)


def one_sided(
    rng: np.random.Generator, Z: Array, w: Array, is_zero: Array, log_poisson: Array, loglik: float
) -> Iterator[Array]:
    """Of each steepness, the likeliest that rises toward a surprising zero, and its best opposite.

    Z is about orthonormal, and ``loglik`` is that of the fit in hand.
    """
    level, centred = least_squares(Z, np.ones(len(Z)), w), Z - w @ Z / w.sum()
    surprise = np.where(is_zero, np.fmin(-log_poisson, 1000), 0)  # a mean may have overflowed
    zeros = drawn_rows(rng, sorted_rows(is_zero, Z), w * surprise, DIRECTIONS)
    directions = centred[zeros] / np.linalg.norm(centred[zeros], axis=1, keepdims=True)
    ramps = directions - np.outer(np.vecdot(directions, Z[zeros]), level)
    limits = np.reshape([*steps(Z, is_zero, level, directions)], (-1, len(level)))
    for gammas in [*(slope * ramps + logit * level for slope, logit in RAMPS), limits]:
        values = log_densities(is_zero, log_poisson, gammas @ Z.T) @ w
        hopeful = gammas[[i for i in highest_first(values) if values[i] > loglik - HOPELESS]]
        if len(hopeful):
            is_opposite = hopeful @ (centred.T @ (w * (centred @ hopeful[0]))) < 0
            yield from [hopeful[0], *hopeful[is_opposite][:1]]
