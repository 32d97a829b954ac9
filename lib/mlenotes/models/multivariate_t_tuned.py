"""EM for the multivariate t on a long table, from sums that one pass collects."""

from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.fitting.least_squares import fit_from_sums
from mlenotes.formulas import degrees_of_freedom
from mlenotes.formulas import multivariate_t as formulas


class TunedMultivariateT:
    def __init__(self, Y: Array, X: Array, w: Array) -> None:
        self.Y, self.X, self.w, self.n = Y, X, w, w.sum()

    def loglik(self, B: Array, Psi: Array, nu: float) -> float:
        return float(self._sums(B, B, Psi, nu)[0])

    def update(self, B: Array, Psi: Array, nu: float, variant: str) -> tuple[Array, Array]:
        _, total_tau, _, _, about_old = self._sums(B, B, Psi, nu)
        new_B, about_new = fit_from_sums(lambda centre: self._sums(centre, B, Psi, nu)[2:], B)
        scatter = about_old if variant == "ecm" else about_new
        return new_B, scatter / (total_tau if variant == "px-em" else self.n)

    @remember_last
    def _sums(self, centre: Array, B: Array, Psi: Array, nu: float) -> list[Any]:
        """The log-likelihood, and the sums of tau times 1, x x', x e' and e e' about ``centre``."""
        p, (_, log_det) = len(Psi), np.linalg.slogdet(Psi)

        def terms(Y: Array, X: Array, w: Array) -> tuple[Any, ...]:
            e, _, d = formulas.residuals(Y, X, B, Psi)
            if centre is not B:
                e = Y.T - centre.T @ X.T
            loglik = w @ (degrees_of_freedom.log_density(d, p, nu) - log_det / 2)
            tau = w * degrees_of_freedom.expected_tau(d, p, nu)
            return loglik, tau.sum(), (X.T * tau) @ X, (X.T * tau) @ e.T, (e * tau) @ e.T

        return add_up(terms(*block) for block in blocks(self.Y, self.X, self.w, width=p))
