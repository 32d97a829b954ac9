"""A mixture of linear regressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import require_flag
from mlenotes.fitting.blocks import blocks
from mlenotes.fitting.collapse import collapsed_component
from mlenotes.fitting.components import component_labels
from mlenotes.fitting.design import orthonormal_basis
from mlenotes.fitting.levels import better_shifts, rows_of_level
from mlenotes.fitting.parameters import Parameter, Simplex
from mlenotes.fitting.scaling import regression_scaling
from mlenotes.formulas import regression_mixture as formulas
from mlenotes.formulas.normal_mixture import common_sigma
from mlenotes.models.base import NormalComponents, Regression, Standardised
from mlenotes.models.regression_mixture_tuned import TunedRegressionMixture
from mlenotes.solvers.status import Halt


class RegressionMixture(NormalComponents, Regression):
    """Points near k regression lines, with nothing to say which belongs to which.

    The parameters are the weights ``pi``, shape (k,); the coefficients ``beta``, shape (k, q); and
    the standard deviations ``sigma``, shape (k,). ``e_step`` gives ``responsibilities``, (n, k).

    Parameters
    ----------
    y : array of shape (n,)
    X : array of shape (n, q)
        Used as given: no intercept is added.
    k : int
        The number of components.
    equal_variance : bool
        Give all the components one ``sigma``, a single number. Otherwise the likelihood has no
        upper bound, and the estimate is the highest local maximum that is not
        :ref:`spurious <spurious>`.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas
    _tuned_formulas = TunedRegressionMixture

    def __init__(
        self, y: Data, X: Data, k: int, equal_variance: bool = False, weights: Data = None
    ) -> None:
        require_flag("equal_variance", equal_variance)
        read = inputs.column("y", y), inputs.table("X", X)
        frequency, (self._y, self._X) = inputs.weighted(weights, *read)
        labels = component_labels(k, self._y)
        self.data = self._y.column, self._X.values
        self.k, self.equal_variance = len(labels), bool(equal_variance)
        parameters = [
            Simplex("pi", labels),
            Parameter("beta", "real", (labels, self._X.names)),
            Parameter("sigma", "positive", () if equal_variance else (labels,)),
        ]
        super().__init__(parameters, frequency)
        self._basis = orthonormal_basis(self._X, frequency)

    def _arguments(self) -> dict[str, Any]:
        return {"y": self._y, "X": self._X, "k": self.k, "equal_variance": self.equal_variance}

    def _expected_information(self, **params: Any) -> Array:
        # Each row has its own integral, over 136 points for each component, so blocks are short.
        rows = blocks(self.data[1], self.weights, width=136 * self.k * len(self.names))
        point = self._formula_params(params)
        parts = (formulas.expected_information(X, w, **point) for X, w in rows)
        return self._restricted(np.asarray(sum(parts)))

    def _as_params(self, values: Sequence[Array]) -> Params:
        pi, beta, sigma = values
        new_sigma = common_sigma(pi, sigma) if self.equal_variance else sigma
        return {"pi": pi, "beta": beta, "sigma": new_sigma}

    def _mean_response(self, params: Params, X: inputs.Table) -> Array:
        return np.asarray(X.values @ (params["pi"] @ params["beta"]))

    def _random_start(self, rng: np.random.Generator | None) -> Params:
        pi, beta, sigma = self._lines.with_sigma(rng, self.layout.parameters[-1].shape)
        return {"pi": pi, "beta": beta, "sigma": sigma}

    def _fine_moves(self, params: Params, rng: np.random.Generator) -> list[Params]:
        """Besides those of any mixture, one that refits each level of a factor by itself."""
        (y, X), (pi, beta, sigma) = self.data, self._formula_params(params).values()
        shifts = np.zeros(beta.shape)
        for j, column in enumerate(self._X.values.T):
            if len(rows := rows_of_level(column)):
                residuals = y[rows] - beta @ X[rows].T
                shifts[:, j] = better_shifts(residuals, self.weights[rows], pi, sigma)
        # The shifts are in the reader's columns, and beta is in the orthonormal ones.
        moved = {**params, "beta": beta + np.linalg.solve(self._basis[1], shifts.T).T}
        return [*super()._fine_moves(params, rng), *([moved] if shifts.any() else [])]

    def _fault(self, params: Params) -> Halt | None:
        def residuals(j: int) -> Any:
            return self.data[0] - self.data[1] @ params["beta"][j]

        return super()._fault(params) or collapsed_component(
            self._y, self._class_table(params), self._resolution, residuals, self.equal_variance
        )

    def _standardised(self) -> Standardised:
        y, trend, scaling = regression_scaling(
            self._y.values, self._X.values, self._basis, self.weights
        )
        (X, to_reader), scale = self._basis, scaling.scale[0]
        working = self._copy_with(data=(y[:, 0], X), _resolution=scaling.resolution[0])
        transform = {
            "beta": scale * np.kron(np.eye(self.k), to_reader),
            "sigma": scale * np.eye(1 if self.equal_variance else self.k),
        }
        origin = {"beta": np.tile(trend[:, 0], self.k)}
        return Standardised(working, transform, origin, -self.nobs * np.log(scale))

    def _simulate(
        self, rng: np.random.Generator, rows: Array, pi: Array, beta: Array, sigma: Any
    ) -> Any:
        j = rng.choice(self.k, len(rows), p=pi)
        means = np.vecdot(self._X.values[rows], beta[j])
        return rng.normal(means, np.broadcast_to(sigma, self.k)[j])

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import lines_over_points

        likeliest = self._e_step(**params)["responsibilities"].argmax(axis=1)
        lines_over_points(ax, self._y, self._X, params["beta"], likeliest)
