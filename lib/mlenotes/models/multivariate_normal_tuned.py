"""The multivariate normal's formulas for many rows, or for many patterns of gaps.

Rows with a common pattern are pooled into their sums of squares, and patterns with equally many
gaps are stacked. The formulas use K, the inverse of Sigma: given the rest of a row, its missing
values have covariance V, the inverse of their block of K, and move by -V K times its residual.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.fitting.least_squares import fit_from_sums
from mlenotes.formulas import symmetric


class Stack(NamedTuple):
    """g groups of rows. A group's rows miss the same m of the p columns."""

    #: The missing columns, shape (g, m).
    missing: Array
    #: The total weight (g,), and the mean (g, p), which is 0 where it is missing.
    size: Array
    mean: Array
    #: Sums of squares and products about the mean, (g, p, p); None if each group is one row.
    scatter: Array | None


class TunedMultivariateNormal:
    def __init__(self, Y: Array, w: Array) -> None:
        self.Y, self.w, self.n, self.stacks = Y, w, w.sum(), _stacked(Y, w)

    def loglik(self, mu: Array, Sigma: Array) -> float:
        return float(self._sums(mu, mu, Sigma)[0])

    def score(self, mu: Array, Sigma: Array) -> Array:
        K, (_, total, squares) = np.linalg.inv(Sigma), self._sums(mu, mu, Sigma)
        return np.append(K @ total, symmetric.gradient(K @ (squares - self.n * Sigma) @ K / 2))

    def e_step(self, mu: Array, Sigma: Array) -> tuple[Array, Array]:
        K, absent = np.linalg.inv(Sigma), np.isnan(self.Y)
        filled, C_sum = self.Y.copy(), np.zeros_like(Sigma)
        for rows, gaps in _by_gaps(absent):
            stack, V = _filled(Stack(gaps, self.w[rows], self.Y[rows], None), mu, K)
            filled[rows] = np.where(absent[rows], mu + stack.mean, self.Y[rows])
            C_sum += _summed_covariance(stack, V)
        return filled, C_sum

    def em_step(self, mu: Array, Sigma: Array) -> tuple[Array, Array]:
        def sums_about(centre: Array) -> list[Array]:
            _, total, squares = self._sums(centre[0], mu, Sigma)
            return [np.array([[self.n]]), total[None], squares]

        centre, squares = fit_from_sums(sums_about, mu[None])
        return centre[0], squares / self.n

    def hessian(self, mu: Array, Sigma: Array) -> Array:
        sums = self._pattern_sums(mu, Sigma)
        return -_second_differential((n, W, u, uu - n * W / 2) for n, W, u, uu in sums)

    def expected_information(self, mu: Array, Sigma: Array) -> Array:
        sums = self._pattern_sums(mu, Sigma)
        return _second_differential((n, W, np.zeros_like(u), n * W / 2) for n, W, u, _ in sums)

    def missing_information(self, mu: Array, Sigma: Array) -> Array:
        K, sums = np.linalg.inv(Sigma), self._pattern_sums(mu, Sigma)
        return _second_differential((n, K - W, u, uu + n * (K - W) / 2) for n, W, u, uu in sums)

    @remember_last
    def _sums(self, centre: Array, mu: Array, Sigma: Array) -> list[Any]:
        """The log-likelihood, and the expected sums of e and e e' for e = y - centre."""
        K, log_det = np.linalg.inv(Sigma), np.linalg.slogdet(2 * np.pi * Sigma)[1]

        def terms(stack: Stack, V: Array) -> tuple[Any, ...]:
            _, n, e, scatter = stack
            within = 0 if scatter is None else scatter.sum(axis=0)
            # The observed block's determinant is the whole one's over that of V.
            log_dets = n @ (log_det - np.linalg.slogdet(2 * np.pi * V)[1])
            loglik = -(log_dets + np.vdot(K, (e.T * n) @ e + within)) / 2
            e = e + (mu - centre)
            return loglik, n @ e, (e.T * n) @ e + within + _summed_covariance(stack, V)

        return add_up(terms(*_filled(stack, mu, K)) for stack in self.stacks)

    def _pattern_sums(self, mu: Array, Sigma: Array) -> Iterator[tuple[Array, ...]]:
        """The plain function of that name, for a stack at a time."""
        K = np.linalg.inv(Sigma)
        for stack in self.stacks:
            (missing, size, e, scatter), V = _filled(stack, mu, K)
            n, u = size[:, None, None], e @ K
            uu = n * u[:, :, None] * u[:, None] + (0 if scatter is None else K @ scatter @ K)
            yield n, K - K[missing].mT @ V @ K[missing], n[:, 0] * u, uu


def _filled(stack: Stack, mu: Array, K: Array) -> tuple[Stack, Array]:
    """The stack with its gaps filled in and mu taken from its means, and its V, (g, m, m)."""
    missing, size, mean, scatter = stack
    group = np.arange(len(size))[:, None]
    V = np.linalg.inv(K[missing[:, :, None], missing[:, None]])
    e = mean - mu
    e[group, missing] = 0
    e[group, missing] = -(V @ (e @ K)[group, missing, None])[:, :, 0]
    if scatter is not None:
        fill = np.tile(np.eye(len(mu)), (len(e), 1, 1))
        fill[group, missing] -= V @ K[missing]
        scatter = fill @ scatter @ fill.mT
    return Stack(missing, size, e, scatter), V


def _summed_covariance(stack: Stack, V: Array) -> Array:
    """The sum of V over the rows, each in its place in a p by p matrix."""
    missing, p = stack.missing, stack.mean.shape[1]
    places = p * missing[:, :, None] + missing[:, None]
    return np.bincount(places.ravel(), (stack.size[:, None, None] * V).ravel(), p * p).reshape(p, p)


def _second_differential(stacks: Iterable[tuple[Array, ...]]) -> Array:
    """The plain function of that name. The sums come first, as they are matrix products."""

    def terms(n: Array, A: Array, u: Array, B: Array) -> tuple[Array, ...]:
        i, j, _ = symmetric.free_entries(A.shape[-1])
        return (n * A).sum(axis=0), np.tensordot(A, u, axes=(0, 0)), A[:, i, j].T @ B[:, i, j]

    by_mu, Au, AB = add_up(terms(*stack) for stack in stacks)
    i, j, places = symmetric.free_entries(len(by_mu))
    mixed = (Au[:, i, j] + Au[:, j, i]) * places / 2
    entry = np.empty(by_mu.shape, dtype=np.int32)
    entry[i, j] = entry[j, i] = np.arange(len(i))
    AB = AB + AB.T
    by_Sigma = AB[entry[i][:, i], entry[j][:, j]] + AB[entry[i][:, j], entry[j][:, i]]
    by_Sigma *= np.outer(places, places / 4)
    return np.block([[by_mu, mixed], [mixed.T, by_Sigma]])


def _stacked(Y: Array, w: Array) -> list[Stack]:
    """Pool each common pattern. Rarer ones stay as rows, which take less room than a matrix."""
    absent, p = np.isnan(Y), Y.shape[1]
    bits = np.packbits(absent, axis=1)
    order = np.lexsort(bits.T)
    changes = np.flatnonzero((np.diff(bits[order], axis=0) != 0).any(axis=1)) + 1
    runs = zip(np.append(0, changes), np.append(changes, len(Y)), strict=True)
    common = [order[first:end] for first, end in runs if 2 * (end - first) > p + 1]
    size, mean, scatter = (np.empty((len(common), *shape)) for shape in [(), (p,), (p, p)])
    is_alone = np.ones(len(Y), dtype=bool)
    for g, rows in enumerate(common):
        values = np.where(absent[rows[0]], 0, Y[rows])
        size[g], is_alone[rows] = w[rows].sum(), False
        mean[g] = w[rows] @ values / size[g]
        values -= mean[g]
        scatter[g] = (values.T * w[rows]) @ values
    pooled, alone = absent[[rows[0] for rows in common]], np.flatnonzero(is_alone)
    stacks = [Stack(gaps, size[at], mean[at], scatter[at]) for at, gaps in _by_gaps(pooled)]
    for at, gaps in _by_gaps(absent[alone]):
        stacks.append(Stack(gaps, w[alone[at]], np.nan_to_num(Y[alone[at]]), None))
    return stacks


def _by_gaps(absent: Array) -> Iterator[tuple[Array, Array]]:
    """Blocks of rows that miss equally many columns, so that their matrices stack."""
    count = absent.sum(axis=1)
    for m in np.unique(count):
        for (at,) in blocks(np.flatnonzero(count == m), width=absent.shape[1] ** 2 // 10 + 1):
            yield at, np.nonzero(absent[at])[1].reshape(len(at), m)
