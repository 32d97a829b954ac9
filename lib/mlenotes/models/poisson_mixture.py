"""A mixture of Poisson distributions, perhaps with a class that is always zero."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import InputError, require_flag
from mlenotes.fitting.components import component_labels
from mlenotes.fitting.parameters import Parameter, Simplex
from mlenotes.fitting.scaling import tabulate
from mlenotes.fitting.starts import StartingLines
from mlenotes.formulas import poisson_mixture as formulas
from mlenotes.formulas.counts import log_poisson
from mlenotes.models.base import Mixture, Standardised
from mlenotes.models.poisson_mixture_large_rates import LARGE_RATE, thinned_information


class PoissonMixture(Mixture):
    """Counts from k Poisson distributions, with nothing to say which came from which.

    The parameters are the weights ``pi`` and the rates ``lam``, each of shape (k,). ``e_step``
    gives ``responsibilities``, with a row for each observation and a column for each weight.

    Parameters
    ----------
    y : array of shape (n,)
        Counts.
    k : int
        The number of Poisson components.
    zero_class : bool
        Add a class that is always zero. Its weight comes first in ``pi``, of shape (k + 1,).
    weights : array of shape (n,), optional
        Frequencies. Rows of weight zero are left out.
    """

    _formulas = formulas

    def __init__(self, y: Data, k: int, zero_class: bool = False, weights: Data = None) -> None:
        require_flag("zero_class", zero_class)
        frequency, (self._y,) = inputs.weighted(weights, inputs.counts("y", y))
        labels = component_labels(k, self._y)
        if zero_class and not self._y.column.any():
            raise InputError("Every count is 0, which either class explains equally well.")
        self.data, self.k, self.zero_class = (self._y.column,), len(labels), bool(zero_class)
        pi = Simplex("pi", ("zero",) * self.zero_class + labels)
        lam = Parameter("lam", "nonnegative", (labels,))
        super().__init__([pi, lam], frequency)

    def _arguments(self) -> dict[str, Any]:
        return {"y": self._y, "k": self.k, "zero_class": self.zero_class}

    def _rates(self, lam: Array) -> Array:
        # The zero class is a Poisson component whose rate stays at 0.
        return np.append(0, lam) if self.zero_class else lam

    def _formula_params(self, params: Params) -> Params:
        return {"pi": params["pi"], "lam": self._rates(params["lam"])}

    def _expected_information(self, pi: Array, lam: Array) -> Array:
        formula = thinned_information if lam.max() > LARGE_RATE else formulas.expected_information
        return self._restricted(formula(self.weights, pi, self._rates(lam)))

    def _as_params(self, values: Sequence[Array]) -> Params:
        pi, rates = values
        return {"pi": pi, "lam": rates[-self.k :]}

    def _class_probabilities(self, params: Params, y: inputs.Table, X: Any = None) -> Array:
        return super()._class_probabilities(params, inputs.counts("y", y))

    def _distances(self, table: Array) -> Array:
        return np.asarray(abs(table - table.T) / np.sqrt(table + table.T + 1))

    @cached_property
    def _lines(self) -> StartingLines:
        # On the scale of square roots, every Poisson has about the same spread.
        (y,) = self.data
        kept = (y > 0) | (not (self.zero_class and y.any()))
        return StartingLines(self.k, self.weights[kept], np.sqrt(y[kept]))

    def _random_start(self, rng: np.random.Generator | None) -> Params:
        roots, pi, _ = self._lines.draw(rng)
        if self.zero_class:
            zeros = (self.weights @ (self.data[0] == 0) / 2 + 0.5) / (self.nobs + 1)
            pi = np.concatenate([[zeros], (1 - zeros) * pi])
        # EM could never move a rate off zero, nor part two equal ones.
        return {"pi": pi, "lam": roots[:, 0] ** 2 + np.linspace(0.1, 0.3, self.k)}

    def _candidates(self, params: Params, log_joint: Array, rng: np.random.Generator) -> Array:
        (y,) = self.data
        rates = np.quantile(np.unique(y), np.linspace(0, 1, 50)) + 0.01
        return log_poisson(y, rates[:, None])

    def _standardised(self) -> Standardised:
        y, weights = tabulate(self.data[0], self.weights)
        return Standardised(self._copy_with(data=(y,), weights=weights))

    def _simulate(self, rng: np.random.Generator, rows: Array, pi: Array, lam: Array) -> Any:
        return rng.poisson(rng.choice(self._rates(lam), len(rows), p=pi))

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import count_distribution

        point = self._formula_params(params)
        count_distribution(ax, self._y, self.weights, lambda y: formulas.e_step(y, **point)[1])
