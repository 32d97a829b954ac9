"""EM for a mixture of regressions on a long table, from sums that one pass collects."""

from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.fitting.least_squares import fit_from_sums
from mlenotes.formulas import regression_mixture as formulas


class TunedRegressionMixture:
    def __init__(self, y: Array, X: Array, w: Array) -> None:
        self.y, self.X, self.w = y, X, w

    def loglik(self, pi: Array, beta: Array, sigma: Array) -> float:
        return float(self._sums(beta, pi, beta, sigma)[0])

    def em_step(self, pi: Array, beta: Array, sigma: Array) -> tuple[Array, Array, Array]:
        N = self._sums(beta, pi, beta, sigma)[1]
        lines, RSS = fit_from_sums(
            lambda lines: self._sums(lines[:, :, 0], pi, beta, sigma)[2:], beta[:, :, None]
        )
        return N / N.sum(), lines[:, :, 0], np.sqrt(np.maximum(RSS.ravel(), 0) / N)

    @remember_last
    def _sums(self, lines: Array, pi: Array, beta: Array, sigma: Array) -> list[Any]:
        """The log-likelihood, and the sums of r times 1, x x', x e and e e, about ``lines``."""

        def terms(y: Array, X: Array, w: Array) -> tuple[Any, ...]:
            r, log_f = formulas.e_step(y, X, pi, beta, sigma)
            r *= w
            e = y - lines @ X.T
            weighted = r * e
            xx, xe, ee = (r[:, None] * X.T) @ X, weighted @ X, np.vecdot(weighted, e)
            return w @ log_f, r.sum(axis=1), xx, xe[:, :, None], ee[:, None, None]

        rows = blocks(self.y, self.X, self.w, width=sum(beta.shape))
        return add_up(terms(*block) for block in rows)
