"""Many starts, and the distinct places at which they end."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mlenotes.errors import require_whole, warn
from mlenotes.fitting.estimate import estimate
from mlenotes.inference.repeats import repeated, tally
from mlenotes.models.base import Model, require_model
from mlenotes.models.result import Fit
from mlenotes.saving import Saved


@dataclass(frozen=True, eq=False, repr=False)
class Maxima(Saved):
    """What :func:`find_maxima` returns. A notebook shows its table.

    Attributes
    ----------
    fits : tuple of Fit
        One for each distinct maximum, highest first but with the :ref:`spurious <spurious>` ones
        after the rest, and then one for each kind of failure.
    counts : tuple of int
        How many starts ended at each.
    """

    fits: tuple[Fit, ...]
    counts: tuple[int, ...]

    @property
    def best(self) -> Fit:
        """The first of ``fits``: the highest maximum with real support, if a start found one."""
        return self.fits[0]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each of ``fits``: ``status``, ``loglik``, ``starts`` and ``spurious``."""
        rows = [(str(fit.status), fit.loglik if fit.converged else np.nan) for fit in self.fits]
        table = pd.DataFrame(rows, columns=["status", "loglik"]).assign(starts=self.counts)
        return table.assign(spurious=[fit.spurious for fit in self.fits])

    def __repr__(self) -> str:
        return repr(self.table.round(3))

    def _repr_html_(self) -> str:
        return self.table.round(3).to_html(border=0, na_rep="")


def find_maxima(
    model: Model,
    starts: int = 50,
    *,
    seed: int | None = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> Maxima:
    """Fit a model from many random starts, and count how often each maximum is reached.

    ``seed``, ``executor`` and ``progress`` are as for :func:`bootstrap`.
    """
    require_model(model, "find_maxima")
    require_whole("starts", starts, 1)
    groups: list[list[Fit]] = []
    fits = repeated(partial(_from_random_start, model), starts, seed, executor, progress)
    for fit in fits:
        group = next((group for group in groups if _same_ending(fit, group[0])), None)
        groups.append([fit]) if group is None else group.append(fit)
    groups.sort(key=_rank)
    if not groups[0][0].converged:
        ends = tally([fit.status for fit in fits])
        warn(f"No start found a maximum: {ends}.")
    elif groups[0][0].spurious:
        warn("Every maximum that was found looks spurious. Try a simpler model, or more starts.")
    return Maxima(tuple(group[0] for group in groups), tuple(map(len, groups)))


def _from_random_start(model: Model, rng: np.random.Generator) -> Fit:
    working = model.working_likelihood
    return Fit.of(model, estimate(working, [working.random_start(rng)]))


def _rank(group: list[Fit]) -> tuple[int, float]:
    fit = group[0]
    return (fit.spurious, -round(fit.loglik, 6)) if fit.converged else (2, -len(group))


def _same_ending(fit: Fit, other: Fit) -> bool:
    if fit.status != other.status or not fit.converged:
        return fit.status == other.status
    # Two maxima can be equally high, by symmetry.
    reported = fit.model.layout.reported
    with np.errstate(invalid="ignore"):
        apart = abs(reported(fit.params) - reported(other.params)) > 0.01 * reported(fit.se)
    return abs(fit.loglik - other.loglik) < 1e-5 and not apart.any()
