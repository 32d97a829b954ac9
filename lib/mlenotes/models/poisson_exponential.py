"""Poisson counts whose rates are exponential: one likelihood, with three ways to complete it."""

from functools import partial
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import InputError, require_choice
from mlenotes.fitting.parameters import Parameter
from mlenotes.fitting.scaling import tabulate
from mlenotes.formulas import poisson_exponential as formulas
from mlenotes.models.base import LatentModel, Standardised
from mlenotes.solvers.status import Halt, Status


class PoissonExponential(LatentModel):
    """Each count is Poisson with its own rate, drawn from an exponential with mean 1 / beta.

    The one parameter is ``beta``. ``e_step`` gives ``latent``, shape (n,): the expectation of each
    row's missing datum.

    Parameters
    ----------
    y : array of shape (n,)
        Counts.
    augmentation : {"sufficient", "ancillary", "interwoven"}
        What EM takes to be missing: the rates; the rates times beta; or the rates, and then the
        rates times the beta that they lead to. The likelihood is the same.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas

    def __init__(self, y: Data, augmentation: str = "sufficient", weights: Data = None) -> None:
        require_choice("augmentation", augmentation, ["sufficient", "ancillary", "interwoven"])
        frequency, (self._y,) = inputs.weighted(weights, inputs.counts("y", y))
        beta = Parameter("beta", "positive")
        super().__init__([beta], frequency)
        self.y, self.augmentation = self._y.column, augmentation
        self.total = frequency @ self.y

    def _arguments(self) -> dict[str, Any]:
        return {"y": self._y, "augmentation": self.augmentation}

    @property
    def _formula_data(self) -> tuple[Array, ...]:
        return (self.y,)

    def _e_step(self, beta: float) -> Params:
        return {"latent": formulas.e_step(self.y, self.weights, beta, self.augmentation)}

    def _m_step(self, latent: Array) -> Params:
        return {"beta": formulas.m_step(self.y, self.weights, latent, self.augmentation)}

    def _q_score(self, expected: Params, beta: float) -> Array:
        if self.augmentation == "interwoven":
            raise InputError("An interwoven step has no one Q. Choose one of its augmentations.")
        return formulas.q_score(self.y, self.weights, expected["latent"], beta, self.augmentation)

    def _missing_information(self, beta: float) -> Array:
        return formulas.missing_information(self.y, self.weights, beta, self.augmentation)

    def _starts(self) -> list[Params]:
        # With only zeros the likelihood rises for ever, and this start is as good as infinite.
        return [{"beta": (self.nobs + 1) / (self.total + 1 if self.total else 1e-9)}]

    def _fault(self, params: Params) -> Halt | None:
        if self.total:
            return None
        why = "Every count is 0, so the likelihood only levels off as beta grows"
        return Halt(Status.NOT_IDENTIFIED, f"{why}. The model needs some positive counts.")

    def _standardised(self) -> Standardised:
        y, weights = tabulate(self.y, self.weights)
        return Standardised(self._copy_with(y=y, weights=weights))

    def _simulate(self, rng: np.random.Generator, rows: Array, beta: float) -> Any:
        return rng.poisson(rng.exponential(1 / beta, len(rows)))

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import count_distribution

        count_distribution(ax, self._y, self.weights, partial(formulas.log_density, **params))
