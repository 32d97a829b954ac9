"""The multivariate normal, with values missing at random."""

from functools import partial
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import InputError
from mlenotes.fitting.blocks import LONG_TABLE, blocks
from mlenotes.fitting.collapse import collapsed_covariance
from mlenotes.fitting.parameters import Covariance, Parameter
from mlenotes.fitting.scaling import covariance_transform, robust_scaling
from mlenotes.formulas import multivariate_normal as formulas
from mlenotes.models.base import LatentModel, Standardised
from mlenotes.models.multivariate_normal_tuned import TunedMultivariateNormal
from mlenotes.solvers.status import Halt, Status

#: The plain formulas take one pattern of gaps at a time, which is slow for more than this many.
MANY_PATTERNS = 16


class MultivariateNormal(LatentModel):
    """Rows from one multivariate normal distribution, with NaN for values missing at random.

    The parameters are the mean ``mu``, shape (p,), and the covariance ``Sigma``, shape (p, p).
    ``e_step`` gives ``filled``, the rows with conditional means in their gaps, and ``covariance``,
    the sum over the rows of their conditional covariances. The expected information and
    ``simulate`` keep each row's gaps where they are. With more than 108 columns there are
    :ref:`no standard errors <size>`.

    Parameters
    ----------
    Y : array of shape (n, p)
        A row with no values says nothing. It is left out of ``nobs``, and the fit says so.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas
    _tuned_formulas = TunedMultivariateNormal
    _totals = ("covariance",)

    def __init__(self, Y: Data, weights: Data = None) -> None:
        frequency, (read,) = inputs.weighted(weights, inputs.table("Y", Y, missing_ok=True))
        parameters = [Parameter("mu", "real", (read.names,)), Covariance("Sigma", read.names)]
        _require_every_pair(read)
        empty = np.asarray(np.isnan(read.values).all(axis=1))
        if empty.any():
            self._remark = f"Rows with no values were left out: {empty.sum()} of {len(empty)}."
            frequency, read = frequency[~empty], read.only(~empty)
        super().__init__(parameters, frequency)
        self._Y, self.Y = read, read.values
        self._resolution = np.zeros(len(read.names))

    def _arguments(self) -> dict[str, Any]:
        return {"Y": self._Y}

    @property
    def _formula_data(self) -> tuple[Array, ...]:
        return (self.Y,)

    def _is_large(self) -> bool:
        return self.Y.size > LONG_TABLE or len([*formulas.patterns(self.Y)]) > MANY_PATTERNS

    def _expected_information(self, mu: Array, Sigma: Array) -> Array:
        return self._formula_total("expected_information", [self.Y], (mu, Sigma), {})

    def _e_step(self, mu: Array, Sigma: Array) -> Params:
        plain = partial(formulas.e_step, self.Y, self.weights)
        filled, covariance = (self._tuned.e_step if self._tuned else plain)(mu, Sigma)
        return {"filled": filled, "covariance": covariance}

    def _m_step(self, filled: Array, covariance: Array) -> Params:
        return self._as_params(formulas.m_step(filled, self.weights, covariance))

    def _q_score(self, expected: Params, mu: Array, Sigma: Array) -> Array:
        return formulas.q_score(expected["filled"], self.weights, expected["covariance"], mu, Sigma)

    def _starts(self) -> list[Params]:
        return [{"mu": np.zeros(self.Y.shape[1]), "Sigma": np.eye(self.Y.shape[1])}]

    def _collapse(self, Sigma: Array, least: float) -> Halt | None:
        return collapsed_covariance(Sigma, self._Y.names, self._resolution, least)

    def _fault(self, params: Params) -> Halt | None:
        return self._collapse(params["Sigma"], 1e-11)

    def _diagnosis(self, params: Params, ending: Halt) -> Halt:
        if ending.status.is_success or ending.status == Status.DEGENERATE:
            return ending
        # An iteration loses its footing well before Sigma is singular to the last digit.
        return self._collapse(params["Sigma"], 1e-5) or ending

    def _standardised(self) -> Standardised:
        scaling = robust_scaling(self.Y, self.weights)
        working = self._copy_with(Y=scaling.applied(self.Y), _resolution=scaling.resolution)
        transform = {"mu": scaling.scale, "Sigma": covariance_transform(scaling.scale)}
        seen = np.array([self.weights @ ~np.isnan(column) for column in self.Y.T])
        log_jacobian = -seen @ np.log(scaling.scale)
        return Standardised(working, transform, {"mu": scaling.centre}, log_jacobian)

    def _simulate(self, rng: np.random.Generator, rows: Array, mu: Array, Sigma: Array) -> Any:
        draws = rng.multivariate_normal(mu, Sigma, len(rows), method="cholesky")
        return np.where(np.isnan(self.Y[rows]), np.nan, draws)

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import ellipses_over_points

        ellipses_over_points(ax, self._Y, self.weights, params["mu"], params["Sigma"], np.inf)


def _require_every_pair(Y: inputs.Table) -> None:
    """A covariance is estimated from the rows that have both its columns."""
    seen = (~np.isnan(rows) for (rows,) in blocks(Y.values, width=len(Y.names)))
    together = sum(rows.T.astype(float) @ rows for rows in seen)
    for j in np.flatnonzero(np.diag(together) == 0):
        raise InputError(f"Column '{Y.names[j]}' of {Y.argument} has no values at all. Drop it.")
    for i, j in np.argwhere(together == 0):
        raise InputError(
            f"Columns '{Y.names[i]}' and '{Y.names[j]}' of {Y.argument} are never observed in the "
            "same row, so the data say nothing of their covariance. Drop one."
        )
