"""First steps for the default method, which are sure-footed where Newton's method is not."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.solvers.acceleration import anderson_steps
from mlenotes.solvers.ascent import backtrack
from mlenotes.solvers.loop import CallCounter
from mlenotes.solvers.safeguards.optimality import approximate
from mlenotes.solvers.status import Halt
from mlenotes.solvers.stopping import Point

#: EM hands over to Newton's method once a step would gain less than this, or after so many steps.
HANDOVER_GAIN = 1e-7
HANDOVER_STEPS = 100


def accelerated_em(working: WorkingLikelihood, point: Point, calls: CallCounter) -> Iterator[Point]:
    """Anderson's method, on the last of the EM maps."""
    *_, name = working.functions.em_maps
    steps = anderson_steps(calls.counting(working.em_map(name)), working.loglik, point.x)
    # Where a Hessian costs as much as many steps, EM goes on until one will be enough.
    enough, last_gain = HANDOVER_GAIN / (1000 if len(point.x) > 500 else 1), 0.0
    for new in islice(steps, 1, HANDOVER_STEPS):
        gain = new.value - point.value
        if gain > 0:
            point = new
            yield point
        # Near the end each gain is a steady share of the last, which foretells the next.
        if gain < enough or (gain < 1000 * enough and gain**2 < enough * last_gain):
            return
        last_gain = gain


def scoring_step(working: WorkingLikelihood, point: Point, calls: CallCounter) -> Iterator[Point]:
    """One step of Fisher scoring that respects the edges, if there is one to take."""
    with suppress(Halt):
        score, information = working.score(point.x), working.expected_information(point.x)
        quadratic = approximate(point.x, score, -information, working.edges, working.size(point.x))
        loglik = calls.counting(working.loglik)
        yield backtrack(loglik, working.score, point, score, quadratic.newton.step)
