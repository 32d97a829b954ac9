"""The zero-inflated Poisson with covariates: log(mean) = X beta, and logit(pi) = Z gamma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import listing
from mlenotes.fitting.design import constant_coefficients, least_squares, orthonormal_basis
from mlenotes.fitting.likelihood import Search, WorkingLikelihood
from mlenotes.fitting.parameters import Parameter
from mlenotes.fitting.separation import column_effects, endless_directions
from mlenotes.fitting.spurious import chance_zeros, one_observation
from mlenotes.formulas import zero_inflated_regression as formulas
from mlenotes.formulas.counts import log_poisson
from mlenotes.models.base import LatentModel, OffsetRegression, Searched, Standardised
from mlenotes.models.base.regression import linear_predictor
from mlenotes.models.poisson_regression import PoissonRegression
from mlenotes.models.zero_inflated_regression_starts import log_densities, one_sided, steps
from mlenotes.models.zero_inflated_regression_tuned import TunedZeroInflatedRegression
from mlenotes.solvers.inner import concave_maximum
from mlenotes.solvers.status import Halt, Status


class ZeroInflatedPoissonRegression(LatentModel, OffsetRegression, Searched):
    """Counts with extra zeros, where covariates affect both the mean and the chance of a zero.

    The parameters are ``beta``, shape (q,), for the log of the Poisson mean, and ``gamma``, for
    the logit of the chance of a structural zero. ``e_step`` gives ``structural``, shape (n,): the
    chance that each row is such a zero. With no excess of zeros the fit is on the boundary:
    ``beta`` is then a plain Poisson regression's, and ``gamma`` is on its way to minus infinity.

    Parameters
    ----------
    y : array of shape (n,)
        Counts.
    X : array of shape (n, q)
        Used as given: no intercept is added.
    Z : array of shape (n, r), optional
        The covariates of the zeros. By default they are ``X``.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    offset : array of shape (n,), optional
        Added to ``X @ beta``, such as the logarithm of each row's exposure.
    """

    _formulas = formulas
    _formula_parts = ("y", "X", "Z")
    _tuned_formulas = TunedZeroInflatedRegression
    #: From working coefficients to the reader's. It is set along with the working units.
    _to_reader: Array

    def __init__(
        self, y: Data, X: Data, Z: Data = None, weights: Data = None, offset: Data = None
    ) -> None:
        read = [inputs.counts("y", y), inputs.table("X", X)]
        read += [] if Z is None else [inputs.table("Z", Z)]
        frequency, (self._y, *designs) = self._weighted_with_offset(weights, offset, *read)
        self._X, self._Z = designs[0], designs[-1]
        beta = Parameter("beta", "real", (self._X.names,))
        gamma = Parameter("gamma", "real", (self._Z.names,))
        super().__init__([beta, gamma], frequency)
        self.y, self.X, self.Z = self._y.column, self._X.values, self._Z.values
        self._bases = [orthonormal_basis(design, frequency) for design in designs]

    def _arguments(self) -> dict[str, Any]:
        Z = None if self._Z is self._X else self._Z
        return {"y": self._y, "X": self._X, "Z": Z, **self._offset_argument()}

    @property
    def _formula_data(self) -> tuple[Array, Array, Array]:
        return self.y, self._X_and_offset, self.Z

    def _formula_params(self, params: Params) -> Params:
        return {"beta": self._with_one(params["beta"]), "gamma": params["gamma"]}

    def _mean(self, beta: Array) -> Array:
        """Of the Poisson part."""
        return np.asarray(np.exp(self.X @ beta + self._offsets))

    def _mean_response(
        self, params: Params, X: inputs.Table, Z: Any = None, offset: Any = None
    ) -> Array:
        mean = np.exp(linear_predictor(X, params["beta"], offset))
        return np.asarray(mean * expit(-(Z or X).values @ params["gamma"]))

    def _class_probabilities(
        self, params: Params, y: inputs.Table, X: inputs.Table, Z: Any = None, offset: Any = None
    ) -> Array:
        design = X.values if offset is None else np.column_stack([X.values, offset.column])
        data = inputs.counts("y", y).column, design, (Z or X).values
        structural = formulas.e_step(*data, **self._formula_params(params))
        return np.column_stack([structural, 1 - structural])

    def _e_step(self, beta: Array, gamma: Array) -> Params:
        return {"structural": formulas.e_step(*self._formula_data, self._with_one(beta), gamma)}

    def _m_step(self, structural: Array) -> Params:
        # Newton's method is run on the orthonormal columns, whatever the model's own units are.
        (X, to_beta), (Z, to_gamma) = self._bases[0], self._bases[-1]
        start = self._rough_beta(X), np.zeros(Z.shape[1])

        def newton(f: Callable[..., Any], score: Any, hessian: Any, x: Array) -> Array:
            """Over beta, it holds the offset's coefficient at 1."""
            if x is not start[0]:
                return concave_maximum(f, score, hessian, x)
            return concave_maximum(
                lambda beta: f(self._with_one(beta)),
                lambda beta: self._restricted(score(self._with_one(beta))),
                lambda beta: self._restricted(hessian(self._with_one(beta))),
                x,
            )

        data = self.y, self._with_offset(X), Z
        beta, gamma = formulas.m_step(*data, self.weights, structural, start, newton)
        return {"beta": to_beta @ beta, "gamma": to_gamma @ gamma}

    def _q_score(self, expected: Params, beta: Array, gamma: Array) -> Array:
        r, beta = expected["structural"], self._with_one(beta)
        return self._restricted(formulas.q_score(*self._formula_data, self.weights, r, beta, gamma))

    def _warm_up(self) -> None:
        """None, since each M-step is itself two runs of Newton's method."""

    def _rough_beta(self, X: Array) -> Array:
        return least_squares(
            X, np.log(self.y + 0.5) - self._offsets, self.weights * (self.y + 1e-3)
        )

    def _starts(self) -> list[Params]:
        beta = self._rough_beta(self.X)
        # As if most zeros were structural, with the logit taken as straight near their share.
        structural = 0.8 * (self.y == 0)
        share = (self.weights @ structural + 0.5) / (self.nobs + 1)
        log_odds = logit(share) + (structural - share) / (share * (1 - share))
        return [{"beta": beta, "gamma": least_squares(self.Z, log_odds, self.weights)}]

    def _diagnosis(self, params: Params, ending: Halt) -> Halt:
        """Coefficients that run off to infinity leave the likelihood with almost no curvature."""
        if not self.y.any():
            why = "Every count is 0, which pi = 1 and a mean of 0 explain equally well."
            return Halt(Status.NOT_IDENTIFIED, f"{why} The model needs some positive counts.")
        if self._tuned and ending.status == Status.CONVERGED and self._is_moderate(**params):
            return ending
        information, least = -self._hessian(**params), self._least_curvature
        if not np.isfinite(information).all():
            return ending
        endless = endless_directions(information, self._score(**params), least)
        if endless.size == 0:
            return ending
        if self.weights @ expit(self.Z @ params["gamma"]) < least:
            return self._without_structural_zeros(params["beta"])
        names = listing(np.array(self.names)[self._are_moved(self._to_reader @ endless)])
        return Halt(
            Status.NOT_IDENTIFIED,
            f"The likelihood is flat along {names}, which may be running off to infinity. The "
            "usual cause is separation: some group of rows has only zeros, or no excess of them. "
            "Try fewer columns, above all in Z.",
        )

    def _is_moderate(self, beta: Array, gamma: Array) -> bool:
        """No pi and no mean is near its limit. On a long table, to see this saves a Hessian."""
        return bool(abs(self.Z @ gamma).max() < 8 and np.min(self.X @ beta + self._offsets) > -8)

    @property
    def _least_curvature(self) -> float:
        return 1e-4 * one_observation(self.weights)

    def _are_moved(self, changes: Array) -> Array:
        """Which of the reader's coefficients take a real part in any of these columns."""
        of_beta, of_gamma = np.split(changes, [self.X.shape[1]])
        effect = np.append(column_effects(self._X, of_beta), column_effects(self._Z, of_gamma))
        return np.asarray(effect > 0.02 * effect.max())

    def _without_structural_zeros(self, beta: Array) -> Halt:
        # The slope in a common pi says whether the data want any structural zeros.
        if self.weights @ np.where(self.y == 0, np.expm1(self._mean(beta)), -1) > 0:
            why = "This is no maximum: every pi is so near 0 that the score cannot move it"
            return Halt(Status.SADDLE, f"{why}. Try another start, or give none.")
        where = "The maximum is on the boundary: there are no structural zeros"
        why = "gamma is only as far toward minus infinity as the iteration went"
        return Halt(Status.BOUNDARY, f"{where}. beta is a Poisson regression's, and {why}.")

    def _at_infinity(self, params: Params) -> tuple[WorkingLikelihood, Params]:
        poisson = PoissonRegression(
            self._y, self._X, weights=self.weights, offset=self._offset_table
        )
        return poisson.working_likelihood, {"gamma": params["gamma"]}

    def limit_of(self, params: Params, status: Status) -> Params | None:
        if status == Status.BOUNDARY:
            # Every logit is minus infinity, and so a slope has no value.
            level = constant_coefficients(self.Z) if self.Z.shape[1] > 1 else -params["gamma"]
            return {**params, "gamma": np.where(level == 0, np.nan, -np.copysign(np.inf, level))}
        if status != Status.NOT_IDENTIFIED or not self.y.any():
            return None
        working, values = self.working_likelihood, self.layout.pack(params)
        x = working.units.from_reader(values)
        endless = endless_directions(-working.hessian(x), working.score(x), self._least_curvature)
        if endless.size == 0:
            return None
        changes = working.units.transform @ endless
        way = np.copysign(np.inf, changes @ (x @ endless)) if endless.shape[1] == 1 else np.nan
        return self.layout.unpack(np.where(self._are_moved(changes), way, values))

    def starts_at_infinity(self) -> list[Params]:
        """The zeros beyond the last positive count, along a column of Z, are all structural."""
        (start,), axes = self._starts(), np.eye(self.Z.shape[1])
        gammas = steps(self.Z, self.y == 0, constant_coefficients(self.Z), np.vstack([axes, -axes]))
        return [{**start, "gamma": gamma} for gamma in gammas]

    def _log_poisson(self, beta: Array) -> Array:
        a = self.X @ beta + self._offsets
        return log_poisson(self.y, np.exp(a), a)

    def _log_densities(self, params: Params) -> Array:
        b = self.Z @ params["gamma"]
        return log_densities(self.y == 0, self._log_poisson(params["beta"]), b)

    def _search(self) -> Search | None:
        is_mixed = 0 < np.count_nonzero(self.y) < len(self.y)
        return super()._search() if is_mixed and self.Z.shape[1] > 1 else None

    def _moves(self, params: Params, rng: np.random.Generator) -> list[Params]:
        rows = self.Z, self.weights, self.y == 0, self._log_poisson(params["beta"])
        return [{**params, "gamma": g} for g in one_sided(rng, *rows, self._loglik(**params))]

    def _spurious(self, params: Params) -> str:
        pi, lam = expit(self.Z @ params["gamma"]), self._mean(params["beta"])
        return chance_zeros(pi, lam, self.weights, self.Z.shape[1] - 1)

    def _data_of(self, rows: Array) -> Params:
        X, Z = np.asfortranarray(self.X[rows]), np.asfortranarray(self.Z[rows])
        offset = self._offset_table and replace(
            self._offset_table, values=self._offsets[rows, None]
        )
        return {"y": self.y[rows], "X": X, "Z": Z, "_offset_table": offset}

    def _standardised(self) -> Standardised:
        (X, to_beta), (Z, to_gamma) = self._bases[0], self._bases[-1]
        bases = (X, np.eye(len(to_beta))), (Z, np.eye(len(to_gamma)))
        working = self._copy_with(X=X, Z=Z, _bases=bases, _to_reader=block_diag(to_beta, to_gamma))
        return Standardised(working, {"beta": to_beta, "gamma": to_gamma})

    def _simulate(self, rng: np.random.Generator, rows: Array, beta: Array, gamma: Array) -> Any:
        counts = rng.poisson(self._mean(beta)[rows])
        return counts * (rng.random(len(rows)) >= expit(self.Z @ gamma)[rows])

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import count_distribution

        # The distribution of y over all the rows, of which a sample is enough for a picture.
        rows = slice(None, None, 1 + len(self.y) // 1000)
        pi, mean = expit(self.Z[rows] @ params["gamma"]), self._mean(params["beta"])[rows]

        def log_density(y: Array) -> Array:
            chances = pi * (y[:, None] == 0) + (1 - pi) * np.exp(log_poisson(y[:, None], mean))
            return np.asarray(np.log(np.average(chances, axis=1, weights=self.weights[rows])))

        count_distribution(ax, self._y, self.weights, log_density)
