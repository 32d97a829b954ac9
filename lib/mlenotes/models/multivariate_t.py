"""The multivariate t, about a mean or a regression."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import InputError
from mlenotes.fitting.blocks import blocks
from mlenotes.fitting.collapse import collapsed_covariance
from mlenotes.fitting.design import orthonormal_basis
from mlenotes.fitting.likelihood import Search, WorkingLikelihood
from mlenotes.fitting.parameters import Covariance, Parameter, PositiveOrInfinite
from mlenotes.fitting.scaling import covariance_transform, regression_scaling
from mlenotes.fitting.spurious import chance_peak
from mlenotes.formulas import degrees_of_freedom as dof
from mlenotes.formulas import multivariate_t as formulas
from mlenotes.inputs.size import require_room_for_matrix
from mlenotes.models.base import LatentModel, Regression, Searched, Standardised
from mlenotes.models.multivariate_t_starts import resistant_fits
from mlenotes.models.multivariate_t_tuned import TunedMultivariateT
from mlenotes.solvers.inner import nearest_maximum
from mlenotes.solvers.status import Halt, Status

#: Beyond this no sample can tell a t from a normal, and the formulas lose their digits.
LARGEST_NU = 1e5


class MultivariateT(LatentModel, Regression, Searched):
    """Rows from a multivariate t distribution, about a mean or a regression.

    The parameters are the centre ``mu``, shape (p,), or with ``X`` the coefficients ``beta``,
    shape (q, p); the scale matrix ``Psi``, shape (p, p); and ``nu``, unless it is given.
    ``e_step`` gives ``tau``, shape (n,), which is small for an outlier, and, if ``nu`` is
    estimated, ``log_tau``. Tails no heavier than a normal's give ``nu = inf``, on the boundary.

    Besides ``"em"``, ``fit`` has three variants. ``"ecm"`` centres the new ``Psi`` at the old
    mean. ``"ecme"`` takes ``nu`` from the likelihood itself, not from Q. ``"px-em"`` does that
    too, and divides by the sum of ``tau`` in place of n.

    Parameters
    ----------
    Y : array of shape (n, p)
    nu : float, optional
        The degrees of freedom, if they are known.
    X : array of shape (n, q), optional
        Used as given: no intercept is added.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas
    _formula_parts = ("Y", "X")

    def __init__(
        self, Y: Data, nu: float | None = None, X: Data = None, weights: Data = None
    ) -> None:
        if nu is not None and (isinstance(nu, bool) or not isinstance(nu, Real) or not nu > 0):
            raise InputError(f"nu must be a positive number, or None to estimate it, not {nu!r}.")
        read = [inputs.table("Y", Y), *([] if X is None else [inputs.table("X", X)])]
        frequency, (self._Y, *covariates) = inputs.weighted(weights, *read)
        self._X = covariates[0] if covariates else None
        self.Y, self.nu, names = self._Y.values, nu, self._Y.names
        self.p = len(names)
        if self._X is None:
            self._location = Parameter("mu", "real", (names,))
            self.X = np.ones((len(self.Y), 1))
        else:
            self._location = Parameter("beta", "real", (self._X.names, names))
            self.X = self._X.values
        estimated = [PositiveOrInfinite("nu")] if nu is None else []
        parameters = [self._location, Covariance("Psi", names), *estimated]
        super().__init__(parameters, frequency)
        self._basis = orthonormal_basis(self._X, frequency) if self._X else (self.X, np.eye(1))
        self._resolution = np.zeros(self.p)

    def _arguments(self) -> dict[str, Any]:
        return {"Y": self._Y, "nu": self.nu, "X": self._X}

    @property
    def _formula_data(self) -> tuple[Array, ...]:
        return self.Y, self.X

    def _formula_params(self, params: Params) -> Params:
        B = params[self._location.name].reshape(-1, self.p)
        return {"B": B, "Psi": params["Psi"], "nu": params.get("nu", self.nu)}

    def _restricted(self, derivative: Array) -> Array:
        # A known nu has no row or column, and they are the last.
        free = slice(len(self.layout.names))
        return derivative[free] if derivative.ndim == 1 else derivative[free, free]

    def _as_params(self, values: Sequence[Any]) -> Params:
        B, Psi, nu = values
        params = {self._location.name: B.reshape(self._location.shape), "Psi": Psi}
        return params | {"nu": nu} if self.nu is None else params

    def _tuned_formulas(self, Y: Array, X: Array, w: Array) -> TunedMultivariateT:
        return TunedMultivariateT(Y, X, w, estimates_nu=self.nu is None)

    def _expected_information(self, **params: Any) -> Array:
        require_room_for_matrix(len(self.layout.names))
        # Not in blocks, since nearly all its work is the same for any number of rows.
        point = self._formula_params(params)
        return self._restricted(formulas.expected_information(self.X, self.weights, **point))

    def _mean_response(self, params: Params, X: inputs.Table) -> Array:
        centres: Array = X.values @ params["beta"]
        return centres[:, 0] if self.p == 1 else centres

    def _distances(self, B: Array, Psi: Array) -> Array:
        rows = blocks(self.Y, self.X, width=self.p)
        return np.concatenate([formulas.residuals(Y, X, B, Psi)[2] for Y, X in rows])

    def _expectations(self, point: Params) -> tuple[Array, Array]:
        rows = blocks(self.Y, self.X, width=self.p)
        tau, log_tau = np.hstack([formulas.e_step(Y, X, **point) for Y, X in rows])
        return tau, log_tau

    def _e_step(self, **params: Any) -> Params:
        tau, log_tau = self._expectations(self._formula_params(params))
        return {"tau": tau, "log_tau": log_tau} if self.nu is None else {"tau": tau}

    def _m_step(self, tau: Array, log_tau: Any = None) -> Params:
        B, Psi = formulas.m_step(self.Y, self.X, self.weights, tau)
        return self._as_params([B, Psi, self.nu or self._nu_from_q(tau, log_tau)])

    def _nu_from_q(self, tau: Array, log_tau: Array) -> float:
        # Q needs only the totals, so one row of their means will do.
        tau, log_tau = (np.array([self.weights @ each / self.nobs]) for each in (tau, log_tau))
        return nearest_maximum(partial(dof.q_score, np.ones(1), tau, log_tau), 4, LARGEST_NU)

    def _nu_from_likelihood(self, B: Array, Psi: Array, nu: float) -> float:
        if self._collapse(Psi, 1e-13):
            return nu
        slope = partial(dof.score, self._distances(B, Psi), self.weights, self.p)
        return nearest_maximum(slope, nu, LARGEST_NU)

    def _update(self, variant: str, **params: Any) -> Params:
        old = self._formula_params(params)
        if self._tuned:
            B, Psi = self._tuned.update(**old, variant=variant)
        else:
            B, Psi = formulas.update(self.Y, self.X, self.weights, **old, variant=variant)
        if self.nu is not None:
            return self._as_params([B, Psi, self.nu])
        if variant in ("em", "ecm"):
            return self._as_params([B, Psi, self._nu_from_q(*self._expectations(old))])
        return self._as_params([B, Psi, self._nu_from_likelihood(B, Psi, old["nu"])])

    def _em_step(self, **params: Any) -> Params:
        return self._update("em", **params)

    def _em_maps(self) -> Mapping[str, Callable[..., Params]]:
        return {name: partial(self._update, name) for name in ("em", "ecm", "ecme", "px-em")}

    def _q_score(self, expected: Params, **params: Any) -> Array:
        tau, point = expected["tau"], self._formula_params(params)
        log_tau = expected.get("log_tau", np.zeros_like(tau))
        return self._restricted(
            formulas.q_score(self.Y, self.X, self.weights, tau, log_tau, **point)
        )

    @cached_property
    def _least_squares(self) -> tuple[Array, Array]:
        """B and Psi at nu = infinity."""
        return formulas.m_step(self.Y, self.X, self.weights, np.ones(len(self.Y)))

    @cached_property
    def _normal_maximum(self) -> Params | None:
        """The fit at nu = infinity, if heavier tails would make it worse."""
        B, Psi = self._least_squares
        if self._collapse(Psi, 1e-13):
            return None
        # The derivative in 1 / nu has the sign of the excess kurtosis.
        kurtosis = self.weights @ self._distances(B, Psi) ** 2 / self.nobs
        return self._as_params([B, Psi, np.inf]) if kurtosis <= self.p * (self.p + 2) else None

    def _starts(self) -> list[Params]:
        start = self._as_params([np.zeros((self.X.shape[1], self.p)), np.eye(self.p), 4.0])
        if self.nu is None and self._normal_maximum:
            return [start, {**self._normal_maximum, "nu": 2 * LARGEST_NU}]
        return [start]

    def _search(self) -> Search | None:
        # A normal has one maximum, and so has a t about one centre if nu is known to be 1 or more.
        has_one = self.nu == np.inf or (self._X is None and (self.nu or 0) >= 1)
        return None if has_one else super()._search()

    def _moves(self, params: Params, rng: np.random.Generator) -> list[Params]:
        nu = self.nu or 1.0
        fits = resistant_fits(rng, self.Y, self.X, self.weights, nu)
        return [self._as_params([B, Psi, nu]) for B, Psi in fits]

    def _spurious(self, params: Params) -> str:
        def gain() -> float:
            normal = self._as_params([*self._least_squares, np.inf])
            return self._loglik(**params) - self._loglik(**normal)

        return chance_peak(params.get("nu", np.inf), self.weights, self.X.shape[1], gain)

    def _data_of(self, rows: Array) -> Params:
        return {"Y": np.asfortranarray(self.Y[rows]), "X": np.asfortranarray(self.X[rows])}

    def _log_densities(self, params: Params) -> Array:
        B, Psi, nu = self._formula_params(params).values()
        _, log_det = np.linalg.slogdet(Psi)
        return np.asarray(dof.log_density(self._distances(B, Psi), self.p, nu) - log_det / 2)

    def _collapse(self, Psi: Array, least: float) -> Halt | None:
        return collapsed_covariance(Psi, self._Y.names, self._resolution, least)

    def _fault(self, params: Params) -> Halt | None:
        if (collapse := self._collapse(params["Psi"], 1e-13)) or params.get("nu", 0) < 100:
            return collapse
        normal = self._normal_maximum
        is_beaten = normal is not None and self._loglik(**normal) > self._loglik(**params)
        if params["nu"] > LARGEST_NU or is_beaten:
            where = "The maximum is on the boundary: nu is infinite, so the fit is a normal one"
            return Halt(Status.BOUNDARY, f"{where}. The tails are no heavier than a normal's.")
        return None

    def _diagnosis(self, params: Params, ending: Halt) -> Halt:
        return ending if ending.status.is_success else self._collapse(params["Psi"], 1e-5) or ending

    def _at_infinity(self, params: Params) -> tuple[WorkingLikelihood, Params]:
        normal = MultivariateT(self._Y, np.inf, self._X, self.weights)
        return normal.working_likelihood, {"nu": np.inf}

    def _standardised(self) -> Standardised:
        Y, trend, scaling = regression_scaling(self.Y, self.X, self._basis, self.weights)
        (X, to_reader), name, scale = self._basis, self._location.name, scaling.scale
        working = self._copy_with(Y=Y, X=X, _resolution=scaling.resolution)
        transform = {name: np.kron(to_reader, np.diag(scale)), "Psi": covariance_transform(scale)}
        log_jacobian = -self.nobs * np.log(scale).sum()
        return Standardised(working, transform, {name: trend.ravel()}, log_jacobian)

    def _simulate(self, rng: np.random.Generator, rows: Array, **params: Any) -> Any:
        beta, Psi, nu = self._formula_params(params).values()
        noise = rng.multivariate_normal(np.zeros(self.p), Psi, len(rows), method="cholesky")
        tau = 1 if nu == np.inf else rng.gamma(nu / 2, 2 / nu, (len(rows), 1))
        return self.X[rows] @ beta + noise / np.sqrt(tau)

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import ellipses_over_points, lines_over_points

        beta, Psi, nu = self._formula_params(params).values()
        if self._X is None:
            ellipses_over_points(ax, self._Y, self.weights, beta[0], Psi, nu)
        else:
            lines_over_points(ax, self._Y, self._X, beta.T[:1], np.zeros(len(self.Y), dtype=int))
