"""EM for a normal mixture on a long table, in one pass that never holds all the rows' weights."""

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import blocks, remember_last
from mlenotes.formulas import normal_mixture as formulas


class TunedNormalMixture:
    """The plain steps are taken on each block of rows, and the blocks' fits are pooled."""

    def __init__(self, y: Array, w: Array) -> None:
        self.y, self.w = y, w

    def loglik(self, pi: Array, mu: Array, sigma: Array) -> float:
        return self._block_fits(pi, mu, sigma)[0]

    def em_step(self, pi: Array, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        _, (sizes, means, spreads) = self._block_fits(pi, mu, sigma)
        N = sizes.sum(axis=0)
        # A block in which a component has no share gives it NaN, and counts for nothing.
        mu = np.nansum(sizes * means, axis=0) / N
        variance = np.nansum(sizes * (spreads**2 + (means - mu) ** 2), axis=0) / N
        return N / N.sum(), mu, np.sqrt(variance)

    @remember_last
    def _block_fits(self, pi: Array, mu: Array, sigma: Array) -> tuple[float, Array]:
        """The log-likelihood, and each block's N, mu and sigma: shape (3, blocks, k)."""
        loglik, fits = 0.0, []
        for y, w in blocks(self.y, self.w, width=2 * len(pi)):
            r, log_f = formulas.e_step(y, pi, mu, sigma)
            shares, means, spreads = formulas.m_step(y, w, r)
            loglik += w @ log_f
            fits.append([shares * w.sum(), means, spreads])
        return loglik, np.stack(fits, axis=1)
