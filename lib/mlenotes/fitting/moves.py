"""New starts from a fitted mixture: one component is given up, and is put to use elsewhere.

Each move is a matrix of responsibilities, which an M-step turns into parameters. Arrays have a
row for each component, and ``log_joint`` is the logarithm of its weight times its density. A claim
is one component's responsibilities.
"""

from collections.abc import Iterator

import numpy as np

from mlenotes.aliases import Array

#: How many components are tried as the one to give up, and how many splits and newcomers for each.
SPARE, SPLITS, NEWCOMERS = 3, 3, 4


def losses_without(log_joint: Array, pi: Array, w: Array) -> Array:
    """How far the log-likelihood falls if each component's weight is shared among the others."""
    nothing = np.full((1, len(w)), -np.inf)
    before = np.logaddexp.accumulate(np.vstack([nothing, log_joint]))
    after = np.logaddexp.accumulate(np.vstack([nothing, log_joint[:0:-1]]))[::-1]
    log_f, log_others = before[-1], np.logaddexp(before[:-1], after)
    return np.asarray((log_f - log_others) @ w + w.sum() * np.log1p(-pi))


def newcomers(log_ratios: Array, w: Array) -> list[Array]:
    """The claims of those candidates that would add most to the fit, no two of them alike.

    A row of ``log_ratios`` is the logarithm of a candidate's density over the fitted one.
    """
    # Each one's weight is found by a few steps of EM, in which all else stays as it is.
    ratios, weight = np.exp(np.clip(log_ratios, -50, 300)), np.full((len(log_ratios), 1), 0.05)
    for _ in range(3):
        claims = ratios / (ratios + (1 / weight - 1))
        weight = np.minimum(claims @ w / w.sum(), 0.5)[:, None]
    gains = np.log1p(weight * (ratios - 1)) @ w
    chosen: list[Array] = []
    for i in highest_first(gains):
        if all(_overlap(claims[i], other, w) < 0.6 for other in chosen):
            chosen.append(claims[i])
        if len(chosen) == NEWCOMERS:
            break
    return chosen


def worst_fitted(log_f: Array, count: int) -> Array:
    """A claim to the rows of lowest density. Rows that are alike count once."""
    levels = np.unique(log_f.round(9))
    return np.asarray(log_f.round(9) <= levels[min(count, len(levels) // 4)], dtype=float)


def core(log_joint: Array, j: int) -> Array:
    """Component j's own claim, kept only near its peak, so that it starts narrower."""
    r = np.exp(log_joint[j] - np.logaddexp.reduce(log_joint))
    return np.asarray(r * np.exp(3 * (log_joint[j] - log_joint[j].max())))


def replacements(log_joint: Array, j: int, claims: list[Array]) -> Iterator[Array]:
    """Component j takes each claim in turn, and the others share what is left by Bayes' rule."""
    others = np.delete(log_joint, j, axis=0)
    shares = np.nan_to_num(np.exp(others - np.logaddexp.reduce(others)))
    # A component that has no weight has no claim to make.
    for claim in map(np.nan_to_num, claims):
        yield np.insert(shares * (1 - claim), j, claim, axis=0)


def splits(log_joint: Array, j: int, is_above: Array) -> Iterator[Array]:
    """Component j is merged into the others, and then takes the upper part of each in turn."""
    (r,) = replacements(log_joint, j, [np.zeros(log_joint.shape[1])])
    for i in np.delete(np.arange(len(r)), j):
        halves = r.copy()
        halves[j], halves[i] = r[i] * is_above[i], r[i] * ~is_above[i]
        yield halves


def highest_first(values: Array) -> Array:
    """An order that rounding error does not decide, so that results repeat. NaN comes last."""
    return np.argsort(-np.round(values, 8), kind="stable")


def _overlap(one: Array, other: Array, w: Array) -> float:
    return float(w @ (one * other) / np.sqrt((w @ one**2) * (w @ other**2)))
