"""The zero-inflated Poisson: a structural zero with probability pi, else a Poisson."""

from functools import partial
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.fitting.parameters import Parameter
from mlenotes.fitting.scaling import tabulate
from mlenotes.formulas import zero_inflated as formulas
from mlenotes.models.base import LatentModel, Standardised
from mlenotes.solvers.status import Halt, Status


class ZeroInflatedPoisson(LatentModel):
    """Counts with more zeros than a Poisson distribution allows.

    The parameters are ``pi``, the share of structural zeros, and ``lam``, the mean of
    the other counts. ``e_step`` gives ``structural``, shape (n,): the chance that each
    row is such a zero.

    Parameters
    ----------
    y : array of shape (n,)
        Counts.
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas

    def __init__(self, y: Data, weights: Data = None) -> None:
        frequency, (self._y,) = inputs.weighted(weights, inputs.counts("y", y))
        parameters = [Parameter("pi", "probability"), Parameter("lam", "positive")]
        super().__init__(parameters, frequency)
        self.y = self._y.column
        self._table = tabulate(self.y, frequency)
        self.zeros, self.positives, self.total = formulas.totals(*self._table)

    def _arguments(self) -> dict[str, Any]:
        return {"y": self._y}

    @property
    def _formula_data(self) -> tuple[Array, ...]:
        return (self.y,)

    def _e_step(self, pi: float, lam: float) -> Params:
        return {"structural": formulas.e_step(self.y, pi, lam)}

    def _m_step(self, structural: Array) -> Params:
        pi, lam = formulas.m_step(self.y, self.weights, structural)
        return {"pi": pi, "lam": lam}

    def _q_score(self, expected: Params, pi: float, lam: float) -> Array:
        return formulas.q_score(self.y, self.weights, expected["structural"], pi, lam)

    def _class_probabilities(self, params: Params, y: inputs.Table) -> Array:
        structural = formulas.e_step(inputs.counts("y", y).column, **params)
        return np.column_stack([structural, 1 - structural])

    def _starts(self) -> list[Params]:
        # As if every zero were structural, which errs on the side away from pi = 0.
        lam = self.total / self.positives if self.positives else 1.0
        pi = (self.zeros + 0.5) / (self.nobs + 1) if self.positives else 1.0
        return [{"pi": pi, "lam": lam}]

    def _fault(self, params: Params) -> Halt | None:
        if self.positives:
            return None
        why = "Every count is 0, which pi = 1 and lam = 0 explain equally well."
        advice = "The model needs some positive counts."
        return Halt(Status.NOT_IDENTIFIED, f"{why} {advice}")

    def _standardised(self) -> Standardised:
        y, weights = self._table
        return Standardised(self._copy_with(y=y, weights=weights))

    def _simulate(
        self,
        rng: np.random.Generator,
        rows: Array,
        pi: float,
        lam: float,
    ) -> Any:
        return rng.poisson(lam, len(rows)) * (rng.random(len(rows)) >= pi)

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import count_distribution

        log_density = partial(formulas.log_density, **params)
        count_distribution(ax, self._y, self.weights, log_density)
