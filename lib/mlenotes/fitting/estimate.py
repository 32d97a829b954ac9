"""From a likelihood and a choice of method to a checked estimate, in the reader's units."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mlenotes.aliases import Array, Params
from mlenotes.errors import InputError
from mlenotes.fitting.covariance import uncertainty
from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.fitting.methods import Optimiser, Settings, stopping_rule
from mlenotes.fitting.notes import caution, set_aside
from mlenotes.fitting.search import search
from mlenotes.fitting.verdict import Attempt, best_of, judged
from mlenotes.solvers.loop import MAX_ITER, iterate
from mlenotes.solvers.status import Status

DEFAULT = Settings()
#: Unless more steps are asked for, a trace holds no more numbers than this.
LONGEST_TRACE = 60_000_000


class Estimate(NamedTuple):
    """``trace`` has a row for each iterate: its free parameters, and then its log-likelihood."""

    status: Status
    message: str
    n_evals: int
    trace: Array
    params: Params
    loglik: float
    se: Params
    cov: Array
    spurious: bool
    #: What the reader must be warned of whatever the status, and what need only be mentioned.
    caution: str
    remark: str


@np.errstate(all="ignore")
def estimate(
    working: WorkingLikelihood, starts: Iterable[Array] | None = None, settings: Settings = DEFAULT
) -> Estimate:
    """Report the best run from some starts, given in working units, or of the model's search."""
    if settings.max_iter == MAX_ITER:
        affordable = LONGEST_TRACE // max(len(working.layout.names), 1)
        settings = settings._replace(max_iter=min(MAX_ITER, affordable))
    if starts is not None or (hooks := working.functions.search) is None:
        starts = working.starts() if starts is None else starts
        attempts = [_attempt(working, x, settings) for x in starts]
        best = best_of(attempts)
    elif settings.method == "auto":
        best = best_of(attempts := search(working, hooks, settings))
    else:
        attempts = search(working, hooks, DEFAULT)
        best = _by_named_method(working, settings, best_of(attempts))
    found = _in_readers_units(working, best, attempts)
    # A boundary that the model declared, where there is no Hessian to take, lies at infinity.
    at_infinity = found.status == Status.BOUNDARY and best.maximum is None
    return _completed_at_infinity(working, found) if at_infinity else found


@np.errstate(all="ignore")
def estimate_from(working: WorkingLikelihood, x: Array, settings: Settings = DEFAULT) -> Estimate:
    """The same from one start, given in the reader's units."""
    x = working.reader_layout.short_of_infinity(x)
    start = working.units.from_reader(x)
    if not working.is_possible(start):
        params = working.reader_layout.unpack(x)
        shown = {name: np.asarray(value).tolist() for name, value in params.items()}
        raise InputError(f"The data are impossible at the start {shown}.")
    found = estimate(working, [start], settings)
    # Exactly as it was given, without the rounding of a round trip.
    found.trace[0, :-1] = x
    return found


def _attempt(working: WorkingLikelihood, x: Array, settings: Settings) -> Attempt:
    optimiser, rule = Optimiser(working, settings), stopping_rule(working, settings)
    return judged(iterate(optimiser.points(x), rule, settings.max_iter), optimiser)


def _by_named_method(working: WorkingLikelihood, settings: Settings, top: Attempt) -> Attempt:
    """Run from the model's starts until one reaches the top, or else from the top's own start."""
    attempts = []
    for x in working.starts():
        attempts.append(_attempt(working, x, settings))
        best = best_of(attempts)
        if best.run.status == top.run.status and best.is_as_high_as(top):
            return best
    if best.run.status == Status.MAX_ITER:
        return best
    return best_of([*attempts, _attempt(working, top.run.path[0].x, settings)])


def _in_readers_units(
    working: WorkingLikelihood, attempt: Attempt, rivals: list[Attempt]
) -> Estimate:
    path, status, message = attempt.run
    iterates = working.units.to_reader(np.array([point.x for point in [*path, attempt.estimate]]))
    trace = np.column_stack([iterates[:-1], [point.value for point in path]])
    params, loglik = working.reader_layout.unpack(iterates[-1]), float(attempt.estimate.value)
    cov, se = uncertainty(working.reader_layout, working.units, attempt.maximum)
    notes = caution(working, attempt), set_aside(attempt, rivals)
    is_spurious = status.is_success and bool(attempt.spurious)
    return Estimate(
        status, message, attempt.n_evals, trace, params, loglik, se, cov, is_spurious, *notes
    )


def _completed_at_infinity(working: WorkingLikelihood, found: Estimate) -> Estimate:
    """Finish a fit whose last parameter is running to infinity, by fitting the limit itself."""
    smaller, last = working.functions.limit(found.params)
    limit = estimate(smaller)
    params = {**limit.params, **last}
    ending = found if limit.status.is_success else limit
    cov = found.cov
    if limit.cov.ndim:
        cov = np.pad(
            limit.cov, (0, len(working.layout.names) - len(limit.cov)), constant_values=np.nan
        )
    return found._replace(
        status=ending.status,
        message=ending.message,
        trace=np.vstack([found.trace, [*working.reader_layout.pack(params), limit.loglik]]),
        params=params,
        loglik=limit.loglik,
        se={**found.se, **limit.se},
        cov=cov,
    )
