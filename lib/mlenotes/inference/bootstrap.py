"""The bootstrap: the spread of the estimate over data sets like the one in hand."""

import warnings
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mlenotes.aliases import Array
from mlenotes.errors import FitWarning, InputError, require_choice, require_level, require_whole
from mlenotes.fitting.estimate import estimate_from
from mlenotes.inference.repeats import repeated, tally
from mlenotes.models.result import Fit, require_maximum
from mlenotes.saving import Saved
from mlenotes.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Saved):
    """What :func:`bootstrap` returns. A notebook shows it as a table.

    Attributes
    ----------
    fit : Fit
    kind : str
    estimates : DataFrame
        A row for each replicate, and a column for each parameter. A failure is a row of NaN.
    statuses : Series
        How each refit ended; ``"InputError"`` if the model refused that replicate's data.
    """

    fit: Fit
    kind: str
    estimates: pd.DataFrame
    statuses: "pd.Series[str]"

    @property
    def n_failed(self) -> int:
        """The replicates that found no maximum. They are left out of ``se`` and the intervals."""
        return int(self.estimates.isna().any(axis=1).sum())

    @property
    def se(self) -> "pd.Series[float]":
        """The standard deviation of each column of ``estimates``."""
        infinite = self.estimates == np.inf
        return self.estimates.mask(infinite).std().mask(infinite.any(), np.inf)

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals, ``lower`` and ``upper``."""
        require_level(level)
        ends = {"lower": ((1 - level) / 2, "lower"), "upper": ((1 + level) / 2, "higher")}
        return pd.DataFrame(
            {end: self.estimates.quantile(q, interpolation=how) for end, (q, how) in ends.items()}  # type: ignore[call-overload]
        )

    def summary(self, level: float = 0.95) -> Summary:
        """The estimates with bootstrap standard errors and percentile intervals."""
        table = self.fit.summary().table.assign(se=self.se, **self.conf_int(level))
        title = f"{type(self.fit.model).__name__}: {self.kind} bootstrap"
        facts = f"{len(self.statuses)} replicates: {tally(list(self.statuses))}"
        return Summary(title, table, level, facts, self._failures())

    def _failures(self) -> str:
        if not self.n_failed:
            return ""
        return (
            f"{self.n_failed} of {len(self.statuses)} replicates failed and are left out, so the "
            "spread may be understated. See .statuses, and consider a simpler model."
        )

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def bootstrap(
    fit: Fit,
    replicates: int = 1000,
    kind: str = "nonparametric",
    *,
    seed: int | None = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> Bootstrap:
    """Refit the model to many new data sets, each time starting from the estimate.

    A mixture's components are matched to the nearest ones of ``fit``. If any replicate fails,
    one :class:`FitWarning` says how many. A bound that comes from a row's covariates, as under
    the identity link, does not hold in a resample that lacks that row.

    Parameters
    ----------
    fit : Fit
    replicates : int
    kind : {"nonparametric", "parametric"}
        Draw the observations with replacement, counting a row of weight w as w observations;
        or simulate new responses from the fitted model, keeping the covariates.
    seed : int
        The same seed gives the same result on any executor.
    executor : concurrent.futures.Executor, optional
        Where to do the work, such as a ``ProcessPoolExecutor`` or a Dask client's
        ``get_executor()``.
    progress : bool
        Show a progress bar.
    """
    require_choice("kind", kind, ["nonparametric", "parametric"])
    require_whole("replicates", replicates, 2)
    require_maximum(fit, "The bootstrap")
    # A model that cannot be remade at all should say so once, and not fail every replicate.
    fit.model.with_weights(fit.model.whole_weights())
    outcomes = repeated(partial(_replicate, fit, kind), replicates, seed, executor, progress)
    statuses, rows = zip(*outcomes, strict=True)
    estimates = pd.DataFrame(np.array(rows), columns=fit.model.layout.reported_names)
    result = Bootstrap(fit, kind, estimates, pd.Series(statuses, name="status"))
    if result.n_failed:
        warnings.warn(result.summary().note, FitWarning, stacklevel=2)
    return result


def _replicate(fit: Fit, kind: str, rng: np.random.Generator) -> tuple[str, Array]:
    model, start = fit.model, fit.params
    failed = np.full(len(model.layout.reported_names), np.nan)
    if kind == "parametric":
        remade = partial(model.with_responses, model.simulate(start, rng))
    else:
        repeats = model.whole_weights()
        remade = partial(
            model.with_weights, rng.multinomial(repeats.sum(), repeats / repeats.sum())
        )
    try:
        new = remade()
        refit = estimate_from(new.working_likelihood, new.free_vector(start))
    except InputError:
        return "InputError", failed
    if not refit.status.is_success:
        return str(refit.status), failed
    return str(refit.status), model.layout.reported(model.matched_to(fit, refit.params))
