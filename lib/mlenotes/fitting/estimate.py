"""From a likelihood and a choice of method to a checked estimate, in the reader's units."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mlenotes.aliases import Array, Params
from mlenotes.errors import InputError
from mlenotes.fitting.covariance import uncertainty
from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.fitting.methods import Optimiser
from mlenotes.fitting.verdict import Attempt, judged
from mlenotes.solvers.loop import MAX_ITER, iterate
from mlenotes.solvers.status import Status
from mlenotes.solvers.stopping import DistanceToLimit, Point, StoppingRule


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


class Settings(NamedTuple):
    method: str = "auto"
    stop: StoppingRule | None = None
    max_iter: int = MAX_ITER
    line_search: bool = True


DEFAULT = Settings()


@np.errstate(all="ignore")
def estimate(
    working: WorkingLikelihood, starts: Iterable[Array], settings: Settings = DEFAULT
) -> Estimate:
    """Run the method from each start, given in working units, and report the best run."""
    method, stop, max_iter, line_search = settings
    rule = _in_working_units(working, stop, method)

    def attempt(x: Array) -> Attempt:
        optimiser = Optimiser(working, method, line_search)
        return judged(iterate(optimiser.points(x), rule, max_iter), optimiser)

    attempts = map(attempt, starts)
    best = next(attempts)
    for other in attempts:
        best = other if other.beats(best) else best
    found = _in_readers_units(working, best)
    # A boundary that the model declared, where there is no Hessian to take, lies at infinity.
    at_infinity = found.status.is_success and best.maximum is None
    return _completed_at_infinity(working, found) if at_infinity else found


@np.errstate(all="ignore")
def estimate_from(working: WorkingLikelihood, x: Array, settings: Settings = DEFAULT) -> Estimate:
    """The same from one start, given in the reader's units."""
    x = working.reader_layout.short_of_infinity(x)
    start = working.units.from_reader(x)
    if not np.isfinite(working.loglik(start)):
        params = working.reader_layout.unpack(x)
        shown = {name: np.asarray(value).tolist() for name, value in params.items()}
        raise InputError(f"The data are impossible at the start {shown}.")
    found = estimate(working, [start], settings)
    # Exactly as it was given, without the rounding of a round trip.
    found.trace[0, :-1] = x
    return found


def _in_working_units(
    working: WorkingLikelihood, stop: StoppingRule | None, method: str
) -> Callable[[Sequence[Point]], bool]:
    if stop is None and method == "auto":
        # That method measures its own distance to the maximum, from the Hessian.
        return lambda path: False
    if stop is None:
        return DistanceToLimit(typical=working.layout.typical)

    def rule(path: Sequence[Point]) -> bool:
        # No rule looks at more than the first two points and the last four.
        ends = path if len(path) <= 6 else [*path[:2], *path[-4:]]
        return stop([Point(working.units.to_reader(x), value) for x, value in ends])

    return rule


def _in_readers_units(working: WorkingLikelihood, attempt: Attempt) -> Estimate:
    path, status, message = attempt.run
    iterates = working.units.to_reader(np.array([point.x for point in [*path, attempt.estimate]]))
    trace = np.column_stack([iterates[:-1], [point.value for point in path]])
    params, loglik = working.reader_layout.unpack(iterates[-1]), float(attempt.estimate.value)
    cov, se = uncertainty(working.reader_layout, working.units.transform, attempt.maximum)
    return Estimate(status, message, attempt.n_evals, trace, params, loglik, se, cov)


def _completed_at_infinity(working: WorkingLikelihood, found: Estimate) -> Estimate:
    """Finish a fit whose last parameter is running to infinity, by fitting the limit itself."""
    smaller, last = working.functions.limit(found.params)
    limit = estimate(smaller, smaller.starts())
    params = {**limit.params, **last}
    ending = found if limit.status.is_success else limit
    return Estimate(
        status=ending.status,
        message=ending.message,
        n_evals=found.n_evals,
        trace=np.vstack([found.trace, [*working.reader_layout.pack(params), limit.loglik]]),
        params=params,
        loglik=limit.loglik,
        se={**found.se, **limit.se},
        cov=np.pad(limit.cov, (0, len(found.cov) - len(limit.cov)), constant_values=np.nan),
    )
