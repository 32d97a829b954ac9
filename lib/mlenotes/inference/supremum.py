"""The highest that a likelihood gets, even where no estimate attains it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from mlenotes.aliases import Array, Params
from mlenotes.fitting.estimate import estimate, estimate_from
from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.models.result import Fit
from mlenotes.solvers.status import Halt, Status

#: With these endings the likelihood is bounded nearby, but the run may have stopped anywhere.
UNFINISHED = (Status.NOT_IDENTIFIED, Status.EMPTY_COMPONENT)
#: In standard errors. From this near, Newton's method has about 0.0001 left to gain.
LEVEL = 0.01


@np.errstate(all="ignore")
def at_supremum(fit: Fit, others: Iterable[Fit] = ()) -> Fit | None:
    """A fit that found a maximum. If it did not, the highest that its likelihood is seen to reach.

    That is sought from where the fit stopped, from where ``others`` of the same model did, and at
    the model's limits. None means that the likelihood is unbounded, or that the iteration failed.
    """
    if fit.status not in UNFINISHED:
        return _finished(fit)
    model, working = fit.model, fit.model.working_likelihood
    limits = (
        Fit.of(model, estimate_from(working, model.free_vector(start)))
        for start in model.starts_at_infinity()
    )
    best = None
    for each in filter(None, map(_finished, chain([fit], others, limits))):
        best = each if best is None or each.loglik > best.loglik + 1e-7 else best
    return best


def _finished(fit: Fit) -> Fit | None:
    if fit.converged:
        return fit
    if fit.status not in UNFINISHED:
        return None
    working = fit.model.working_likelihood
    if _is_level(working, _working_vector(fit)):
        return fit
    further = Fit.of(fit.model, estimate(_without_early_stops(working), [_working_vector(fit)]))
    is_level = further.status in UNFINISHED and _is_level(working, _working_vector(further))
    return further if further.converged or is_level else None


def _working_vector(fit: Fit) -> Array:
    layout, units = fit.model.layout, fit.model.working_likelihood.units
    return np.asarray(units.from_reader(layout.short_of_infinity(layout.pack(fit.params))))


def _is_level(working: WorkingLikelihood, x: Array) -> bool:
    try:
        return working.quadratic(x).distance < LEVEL
    except Halt:
        return False


def _without_early_stops(working: WorkingLikelihood) -> WorkingLikelihood:
    """For Newton's method alone, which unlike EM can carry on beside an empty component."""

    def fault(params: Params) -> Halt | None:
        halt = working.functions.fault(params)
        return None if halt and halt.status in UNFINISHED else halt

    return working.with_functions(replace(working.functions, fault=fault, warm_up=None))
