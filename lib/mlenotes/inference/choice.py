"""Choosing between models: information criteria, and the bootstrap likelihood-ratio test."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Array
from mlenotes.errors import InputError, listing, require_whole, warn
from mlenotes.fitting.estimate import estimate
from mlenotes.inference.repeats import repeated, tally
from mlenotes.inference.responses import difference, in_same_order, require_same_size
from mlenotes.inference.supremum import UNFINISHED, at_supremum
from mlenotes.models.base import Model, require_model
from mlenotes.models.result import Fit
from mlenotes.saving import Saved


def compare(fits: Mapping[Any, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """A table of fits to the same data: ``parameters``, ``loglik``, ``aic``, ``bic``, ``status``.

    The rows take a dict's keys, such as the number of components. Where a fit is
    ``not_identified`` or has an empty component, the table has the likelihood's least upper bound
    (its supremum), which no estimate need attain. Like a maximum, that is the best of several
    starts, and there may be a higher one. Any other fit that found no maximum gets NaN. That gives
    a :class:`FitWarning`, and so do a :ref:`spurious <spurious>` maximum and fits of different
    responses, such as y and log y.
    """
    named = _by_name(fits)
    require_same_size([fit.model for fit in named.values()])
    (first_name, first), *others = named.items()
    for name, fit in others:
        if how := difference(first.model, fit.model):
            warn(
                f"Fits {first_name!r} and {name!r} are of different responses: {how}. Their "
                "likelihoods do not compare. If one is a transformation, add its log Jacobian."
            )
            break
    if spurious := [name for name, fit in named.items() if fit.spurious]:
        warn(f"Spurious maxima flatter AIC and BIC, so do not choose {listing(spurious, 'or')}.")
    rows = [
        (len(fit.model.names), *_criteria(name, fit), str(fit.status))
        for name, fit in named.items()
    ]
    return pd.DataFrame(rows, list(named), ["parameters", "loglik", "aic", "bic", "status"])


def _by_name(fits: Any) -> dict[Any, Fit]:
    named: dict[Any, Any] = {}
    if isinstance(fits, Iterable):
        named = dict(fits.items() if isinstance(fits, Mapping | pd.Series) else enumerate(fits))
    if not named or not all(isinstance(fit, Fit) for fit in named.values()):
        raise InputError(
            "compare takes a list or a dict of this library's fits, such as "
            "{k: NormalMixture(y, k).fit() for k in ks}."
        )
    return named


def _criteria(name: Any, fit: Fit) -> tuple[float, float, float]:
    # A poor start can end on a plateau that is far below the top.
    top = at_supremum(fit, [_fitted(fit.model, None)] if fit.status in UNFINISHED else [])
    if top is None:
        warn(f"Fit {name!r} has no maximum to compare, as it is {fit.status!r}. {fit.message}")
        return np.nan, np.nan, np.nan
    if top.loglik > fit.loglik + 1e-3:
        warn(
            f"Fit {name!r} stopped at a log-likelihood of {fit.loglik:.3f}, as {fit.status!r}. The "
            f"table has {top.loglik:.3f}, which its model goes on to reach."
        )
    return top.loglik, top.aic, top.bic


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest(Saved):
    """What :func:`bootstrap_test` returns.

    Attributes
    ----------
    null : Fit
        The smaller model's fit to the real data.
    alternative : Fit
        The larger model's.
    statistic : float
        Twice the gain in log-likelihood.
    statistics : array
        The same for each data set simulated from ``null``; NaN where a fit failed.
    """

    null: Fit
    alternative: Fit
    statistic: float
    statistics: Array

    @property
    def n_failed(self) -> int:
        return int(np.isnan(self.statistics).sum())

    @property
    def p_value(self) -> float:
        """The share of all the data sets, the real one included, whose statistic is as large.

        A failure counts as large, so that it can never be the reason for a rejection.
        """
        return float(
            1 - np.sum(self.statistics < self.statistic - 1e-6) / (len(self.statistics) + 1)
        )

    def __repr__(self) -> str:
        return (
            f"likelihood-ratio statistic {self.statistic:.2f}, p = {self.p_value:.3f} from "
            f"{len(self.statistics)} replicates, of which {self.n_failed} failed"
        )


def bootstrap_test(
    null: Model,
    alternative: Model,
    replicates: int = 199,
    *,
    starts: int | None = None,
    seed: int | None = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> BootstrapTest:
    """Test a model against a larger one that contains it, by simulating from the smaller.

    Where a likelihood only levels off, as under separation, its least upper bound is used.

    Parameters
    ----------
    null, alternative : Model
        Of the same rows of data. They are fitted in the same way to real and simulated data.
    replicates : int
    starts : int, optional
        To save time, cut each model's :ref:`search <no-start>` down to this many of its starts,
        and no moves.
    seed, executor, progress
        As for :func:`bootstrap`.
    """
    require_whole("replicates", replicates, 1)
    if starts is not None:
        require_whole("starts", starts, 1)
    _require_nested(null, alternative)
    smaller, larger = (_fitted_to_real_data(model, starts) for model in (null, alternative))
    if larger.loglik < smaller.loglik - 1e-3:
        warn(
            "The larger model fits worse, so the statistic is taken as 0. Either it does not "
            "contain the smaller one, or its highest maximum was missed or set aside as spurious."
        )
    task = partial(_replicate, smaller, alternative, starts)
    faults, statistics = zip(*repeated(task, replicates, seed, executor, progress), strict=True)
    if any(faults):
        failed = tally([fault for fault in faults if fault])
        advice = " Try more starts." if starts else ""
        warn(f"Some replicates failed ({failed}), and count against rejecting.{advice}")
    return BootstrapTest(smaller, larger, _statistic(smaller, larger), np.array(statistics))


def _require_nested(null: Model, alternative: Model) -> None:
    """As far as can be told without fitting them."""
    for model in (null, alternative):
        require_model(model, "bootstrap_test, which does the fitting,")
    require_same_size([null, alternative])
    if how := difference(null, alternative):
        raise InputError(f"The two models must be of the same responses, but {how}.")
    if len(null.names) >= len(alternative.names):
        raise InputError("The null model must come first, and have fewer parameters.")
    if null.has_covariates() and not in_same_order(null, alternative):
        warn("The models have their rows in different orders, so the replicates are mismatched.")


def _fitted(model: Model, starts: int | None) -> Fit:
    working = model.working_likelihood
    return Fit.of(model, estimate(working, working.starts()[:starts] if starts else None))


def _fitted_to_real_data(model: Model, starts: int | None) -> Fit:
    fit = _fitted(model, starts)
    if not (top := at_supremum(fit)):
        raise InputError(f"A fit to the real data failed as {fit.status!r}. {fit.message}")
    return top


def _statistic(smaller: Fit, larger: Fit) -> float:
    # The larger model contains the smaller one's fit, even if no start led there.
    return max(2 * (larger.loglik - smaller.loglik), 0.0)


def _replicate(
    null: Fit, alternative: Model, starts: int | None, rng: np.random.Generator
) -> tuple[str, float]:
    draws = null.model.simulate(null.params, rng)
    try:
        fits = [_fitted(model.with_responses(draws), starts) for model in (null.model, alternative)]
    except InputError:
        return "InputError", np.nan
    smaller, larger = map(at_supremum, fits)
    if smaller and larger:
        return "", _statistic(smaller, larger)
    return str(fits[1 if smaller else 0].status), np.nan
