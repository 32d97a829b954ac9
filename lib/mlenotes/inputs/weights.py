"""Weights are frequencies. Whether they can be, and what to say if they seem not to be."""

import numpy as np

from mlenotes.aliases import Array


def are_whole(weights: Array) -> bool:
    # Weights of one are stored as a single number.
    weights = weights[:1] if weights.strides == (0,) else weights
    return bool(np.all(abs(np.rint(weights) - weights) <= 1e-12 * weights))


def remark_on_weights(weights: Array) -> str:
    # A long table of frequencies nearly always has a rare row. A survey's weights have none.
    are_all_large = len(weights) >= 30 and weights.min() >= 10
    if are_whole(weights) and not are_all_large:
        return ""
    return (
        "The weights are taken as frequencies, so n is their sum. If they are sampling weights, "
        "the standard errors, AIC and BIC are wrong: use standard_errors(fit, 'sampling')."
    )
