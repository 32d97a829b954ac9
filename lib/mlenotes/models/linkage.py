"""Genetic linkage: four phenotypes with probabilities (2 + lam, 1 - lam, 1 - lam, lam) / 4."""

from typing import Any

import numpy as np

from mlenotes import inputs
from mlenotes.aliases import Array, Axes, Data, Params
from mlenotes.errors import InputError
from mlenotes.fitting.parameters import Parameter
from mlenotes.formulas import linkage as formulas
from mlenotes.inputs.labels import in_order
from mlenotes.models.base import LatentModel

PHENOTYPES = ("AB", "Ab", "aB", "ab")


class Linkage(LatentModel):
    """Multinomial counts with cell probabilities (2 + lam, 1 - lam, 1 - lam, lam) / 4.

    The one parameter is ``lam``, in [0, 1]. For EM the first cell is split into parts of
    probability 1/2 and lam/4; ``e_step`` gives ``hidden``, the expected count in the second.
    ``simulate`` returns four counts.

    Parameters
    ----------
    counts : array of shape (4,)
        The offspring of phenotypes AB, Ab, aB and ab, in that order or with those labels.
    """

    _formulas = formulas

    def __init__(self, counts: Data) -> None:
        counts = in_order("counts", counts, [PHENOTYPES])
        self.counts = inputs.counts("counts", counts).column.astype(float)
        if len(self.counts) != 4:
            raise InputError(f"counts must hold four numbers, not {len(self.counts)}.")
        if not self.counts.any():
            raise InputError("All four counts are zero, so there are no data.")
        weights = self.counts[self.counts > 0]
        super().__init__([Parameter("lam", "probability")], weights)

    def _arguments(self) -> dict[str, Any]:
        return {"counts": self.counts}

    # The four counts are one multinomial, and no sum over rows.

    def _loglik(self, lam: float) -> float:
        return formulas.loglik(self.counts, lam)

    def _score(self, lam: float) -> Array:
        return formulas.score(self.counts, lam)

    def _hessian(self, lam: float) -> Array:
        return formulas.hessian(self.counts, lam)

    def _expected_information(self, lam: float) -> Array:
        return formulas.expected_information(self.nobs, lam)

    def _e_step(self, lam: float) -> Params:
        return {"hidden": formulas.e_step(self.counts, lam)}

    def _m_step(self, hidden: float) -> Params:
        return {"lam": formulas.m_step(self.counts, hidden)}

    def _q_score(self, expected: Params, lam: float) -> Array:
        return formulas.q_score(self.counts, expected["hidden"], lam)

    def _missing_information(self, lam: float) -> Array:
        return formulas.missing_information(self.counts, lam)

    def _starts(self) -> list[Params]:
        return [{"lam": 0.5}]

    def observed_responses(self) -> Array:
        return np.flatnonzero(self.counts)[:, None]

    def with_responses(self, draws: Array) -> "Linkage":
        return Linkage(draws)

    def with_weights(self, weights: Array) -> "Linkage":
        counts = np.zeros(4)
        counts[self.counts > 0] = weights
        return Linkage(counts)

    def _simulate(self, rng: np.random.Generator, rows: Array, lam: float) -> Any:
        return rng.multinomial(len(rows), formulas.probabilities(lam))

    def _plot(self, ax: Axes, params: Params) -> None:
        from mlenotes.plots.fits import observed_and_expected

        expected = self.nobs * formulas.probabilities(params["lam"])
        observed_and_expected(ax, PHENOTYPES, self.counts, expected)
        ax.set(xlabel="phenotype", ylabel="offspring")
