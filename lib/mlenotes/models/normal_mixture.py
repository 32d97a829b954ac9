"""A mixture of normal distributions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import require_flag
from mlenotes.fitting.clumps import clump
from mlenotes.fitting.collapse import collapsed_component
from mlenotes.fitting.components import component_labels
from mlenotes.fitting.moves import replacements
from mlenotes.fitting.parameters import Parameter, Simplex
from mlenotes.fitting.scaling import robust_scaling
from mlenotes.formulas import normal_mixture as formulas
from mlenotes.models.base import NormalComponents, Standardised
from mlenotes.models.normal_mixture_tuned import TunedNormalMixture
from mlenotes.solvers.status import Halt


class NormalMixture(NormalComponents):
    """Measurements from k normal distributions, with nothing to say which came from which.

    The parameters are the weights ``pi``, the means ``mu`` and the standard deviations
    ``sigma``, each of shape (k,). ``e_step`` gives ``responsibilities``, shape (n, k).

    Parameters
    ----------
    y : array of shape (n,)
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
    _tuned_formulas = TunedNormalMixture

    def __init__(self, y: Data, k: int, equal_variance: bool = False, weights: Data = None) -> None:
        require_flag("equal_variance", equal_variance)
        frequency, (self._y,) = inputs.weighted(weights, inputs.column("y", y))
        labels = component_labels(k, self._y)
        self.data = (self._y.column,)
        self.k, self.equal_variance = len(labels), bool(equal_variance)
        parameters = [
            Simplex("pi", labels),
            Parameter("mu", "real", (labels,)),
            Parameter("sigma", "positive", () if equal_variance else (labels,)),
        ]
        super().__init__(parameters, frequency)

    def _arguments(self) -> dict[str, Any]:
        return {"y": self._y, "k": self.k, "equal_variance": self.equal_variance}

    def _as_params(self, values: Sequence[Array]) -> Params:
        pi, mu, sigma = values
        new_sigma = formulas.common_sigma(pi, sigma) if self.equal_variance else sigma
        return {"pi": pi, "mu": mu, "sigma": new_sigma}

    def _random_start(self, rng: np.random.Generator | None) -> Params:
        pi, lines, sigma = self._lines.with_sigma(rng, self.layout.parameters[-1].shape)
        return {"pi": pi, "mu": lines[:, 0], "sigma": sigma}

    def _fine_moves(self, params: Params, rng: np.random.Generator) -> list[Params]:
        others = super()._fine_moves(params, rng)
        return others if self.equal_variance else [*others, *self._moves_to_clump(params)]

    def _moves_to_clump(self, params: Params) -> list[Params]:
        (y,), order = self.data, self._row_order
        ends = clump(y[order], self.weights[order], self._log_densities(params)[order])
        if ends is None:
            return []
        claim, log_joint = 1.0 * ((ends[0] <= y) & (y <= ends[1])), self._log_joint(params)
        shares = (r for j in self._spare(params) for r in replacements(log_joint, j, [claim]))
        return [self._m_step(r.T) for r in shares]

    def _fault(self, params: Params) -> Halt | None:
        def residuals(j: int) -> Any:
            return self.data[0] - params["mu"][j]

        return super()._fault(params) or collapsed_component(
            self._y, self._class_table(params), self._resolution, residuals, self.equal_variance
        )

    def _standardised(self) -> Standardised:
        scaling = robust_scaling(self._y.values, self.weights)
        y, scale = scaling.applied(self._y.column), scaling.scale[0]
        working = self._copy_with(data=(y,), _resolution=scaling.resolution[0])
        sigmas = 1 if self.equal_variance else self.k
        transform = {"mu": scale * np.eye(self.k), "sigma": scale * np.eye(sigmas)}
        return Standardised(working, transform, {"mu": scaling.centre}, -self.nobs * np.log(scale))

    def _simulate(
        self, rng: np.random.Generator, rows: Array, pi: Array, mu: Array, sigma: Any
    ) -> Any:
        j = rng.choice(self.k, len(rows), p=pi)
        return rng.normal(mu[j], np.broadcast_to(sigma, self.k)[j])

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import densities_over_histogram

        def parts(y: Array) -> Array:
            r, log_f = formulas.e_step(y, **self._formula_params(params))
            return np.asarray(r * np.exp(log_f))

        densities_over_histogram(ax, self._y, self.weights, parts)
