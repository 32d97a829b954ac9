"""The multivariate t on a long table, from sums that one pass collects."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.blocks import add_up, blocks, remember_last
from mlenotes.fitting.least_squares import fit_from_sums
from mlenotes.formulas import degrees_of_freedom as dof
from mlenotes.formulas import multivariate_t as formulas
from mlenotes.formulas import symmetric


class TunedMultivariateT:
    """Unless it ``estimates_nu``, the derivatives in nu are left at 0."""

    def __init__(self, Y: Array, X: Array, w: Array, estimates_nu: bool) -> None:
        self.Y, self.X, self.w, self.n = Y, X, w, w.sum()
        self.estimates_nu, self.has_one_centre = estimates_nu, X.shape[1] == 1 and (X == 1).all()

    def loglik(self, B: Array, Psi: Array, nu: float) -> float:
        return float(self._sums(B, B, Psi, nu)[0])

    def update(self, B: Array, Psi: Array, nu: float, variant: str) -> tuple[Array, Array]:
        _, total_tau, _, _, about_old = self._sums(B, B, Psi, nu)
        new_B, about_new = fit_from_sums(lambda centre: self._sums(centre, B, Psi, nu)[2:], B)
        scatter = about_old if variant == "ecm" else about_new
        return new_B, scatter / (total_tau if variant == "px-em" else self.n)

    def score(self, B: Array, Psi: Array, nu: float) -> Array:
        K, (*_, xe, ee) = np.linalg.inv(Psi), self._sums(B, B, Psi, nu)
        by_Psi = symmetric.gradient(K @ (ee - self.n * Psi) @ K / 2)
        rows = self._residuals(B, Psi, len(Psi)) if self.estimates_nu else ()
        by_nu = sum(dof.score(d, w, len(Psi), nu) for _, w, _, _, d in rows)
        return np.concatenate([(xe @ K).ravel(), by_Psi, [by_nu]])

    def hessian(self, B: Array, Psi: Array, nu: float) -> Array:
        p, K, (*_, xx, xe, ee) = len(Psi), np.linalg.inv(Psi), self._sums(B, B, Psi, nu)
        matrix = formulas.weighted_normal_hessian(self.n, K, xx, xe @ K, K @ ee @ K)
        *_, places = symmetric.free_entries(p)
        outer, mixed, by_nu = np.zeros_like(matrix), np.zeros(len(matrix)), 0.0
        for X, w, _, u, d in self._residuals(B, Psi, len(matrix) // 3 + 1):
            root = np.sqrt(2 * w * dof.expected_tau(d, p, nu) / (nu + d))
            g = _scaled_gradients(X, u, root)
            if self.estimates_nu:
                mixed += g @ (np.sqrt(w / (2 * (nu + p))) * (d - p) / (nu + d))
                by_nu += dof.hessian(d, w, p, nu)
            # A matrix times its own transpose is half the work of any other product.
            outer += g @ g.T
        halves = np.append(np.ones(B.size), places / 2)
        return formulas.bordered(matrix + outer * np.outer(halves, halves), mixed * halves, by_nu)

    def _residuals(self, B: Array, Psi: Array, width: int) -> Iterator[tuple[Array, ...]]:
        """Blocks of X, w, e, u and d."""
        K = np.linalg.inv(Psi)
        for Y, X, w in blocks(self.Y, self.X, self.w, width=width):
            e = Y.T - (B.T if self.has_one_centre else B.T @ X.T)
            u = K @ e
            yield X, w, e, u, np.einsum("ij,ij->j", e, u)

    @remember_last
    def _sums(self, centre: Array, B: Array, Psi: Array, nu: float) -> list[Any]:
        """The log-likelihood, and the sums of tau times 1, x x', x e' and e e' about ``centre``."""
        p, (_, log_det) = len(Psi), np.linalg.slogdet(Psi)
        peak = dof.log_density(np.zeros(1), p, nu)

        def terms(X: Array, w: Array, e: Array, u: Array, d: Array) -> tuple[Any, ...]:
            if nu < 100:  # where the last digits of log1p, which is twice as slow, do not matter
                log_f = peak - (nu + p) / 2 * np.log(1 + d / nu)
            else:
                log_f = dof.log_density(d, p, nu)
            loglik = w @ (log_f - log_det / 2)
            tau = w * dof.expected_tau(d, p, nu)
            e = e if centre is B else e - (centre - B).T @ X.T
            tau_x = X.T * tau
            return loglik, tau.sum(), tau_x @ X, tau_x @ e.T, (e * tau) @ e.T

        return add_up(terms(*block) for block in self._residuals(B, Psi, p))


def _scaled_gradients(X: Array, u: Array, factor: Array) -> Array:
    """``distance_gradients`` times each row's factor, but with Psi's diagonal not yet halved."""
    p, q, scaled = len(u), X.shape[1], u * factor
    g = np.empty((q * p + p * (p + 1) // 2, len(X)))
    # Each product is written where it belongs, since copying it would take as long again.
    np.multiply(X.T[:, None], scaled, out=g[: q * p].reshape(q, p, -1))
    for i in range(p):
        first = q * p + i * (i + 1) // 2
        np.multiply(u[i], scaled[: i + 1], out=g[first : first + i + 1])
    return g
