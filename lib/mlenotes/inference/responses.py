"""Whether two likelihoods are of the same observations, as they must be to be compared."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.errors import InputError
from mlenotes.models.base import Model


def require_same_size(models: list[Model]) -> None:
    sizes = sorted({round(model.nobs, 6) for model in models})
    if len(sizes) > 1:
        raise InputError(
            f"Likelihoods compare only on the same data, but their sizes are {sizes}. If the "
            "models leave out different incomplete rows, drop all of those rows first."
        )


def difference(one: Model, other: Model) -> str:
    """How the responses differ, if they do. Their order and any tabulation make no difference."""
    ours, theirs = one.observed_responses(), other.observed_responses()
    if ours is None or theirs is None:
        return ""
    if ours.shape[1] != theirs.shape[1]:
        return f"one has {ours.shape[1]} response columns and the other {theirs.shape[1]}"
    if np.array_equal(ours, theirs, equal_nan=True) and np.array_equal(one.weights, other.weights):
        return ""
    unmatched = [_tabulated(column, other.weights) for column in theirs.T]
    for table in (_tabulated(column, one.weights) for column in ours.T):
        twins = [j for j, each in enumerate(unmatched) if _are_equal(table, each)]
        if not twins:
            means = [f"{_mean(*each):.6g}" for each in (table, unmatched[0])]
            return f"their values differ (one has mean {means[0]}, and the other {means[1]})"
        del unmatched[twins[0]]
    return ""


def in_same_order(one: Model, other: Model) -> bool:
    """Whether what one simulates for its observations, in turn, belongs to the other's."""
    ours, theirs = one.observed_responses(), other.observed_responses()
    if ours is None or theirs is None:
        return True
    ours, theirs = (
        np.sort(values.repeat(model.whole_weights(), axis=0))
        for values, model in ((ours, one), (theirs, other))
    )
    return _are_close(ours, theirs)


def _tabulated(column: Array, weights: Array) -> tuple[Array, Array]:
    seen = ~np.isnan(column)
    values, places = np.unique(column[seen], return_inverse=True)
    return values, np.bincount(places, weights[seen])


def _mean(values: Array, totals: Array) -> float:
    return float(values @ totals / totals.sum())


def _are_equal(one: tuple[Array, Array], other: tuple[Array, Array]) -> bool:
    return _are_close(one[0], other[0]) and np.allclose(one[1], other[1], rtol=1e-9, atol=0)


def _are_close(ours: Array, theirs: Array) -> bool:
    """A copy in single precision is the same data."""
    spread = np.nanmax(ours) - np.nanmin(ours)
    rounding = min(1e-7 * np.nanmax(abs(ours)), 1e-3 * spread)
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 0, rounding, equal_nan=True)
