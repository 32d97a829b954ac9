"""What must be said of a maximum, beyond its status."""

from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.fitting.spurious import one_observation
from mlenotes.fitting.verdict import Attempt, best_of
from mlenotes.inputs.size import LARGEST_HESSIAN


def caution(working: WorkingLikelihood, attempt: Attempt) -> str:
    """A reason to distrust it, which calls for a warning."""
    if not attempt.run.status.is_success:
        return ""
    if not working.has_hessian:
        return (
            f"With {len(working.layout.names):,} parameters, more than {LARGEST_HESSIAN:,}, the "
            "Hessian is left out. So there are no standard errors, and no check that the estimate "
            "is a maximum."
        )
    if not attempt.spurious:
        return ""
    advice = "Try a simpler model. If you gave a start, try giving none."
    if one_observation(working.functions.weights) < 1:
        advice += " The weights were taken to average one observation: give counts if you can."
    return f"This maximum looks spurious: {attempt.spurious}, which chance could explain. {advice}"


def set_aside(attempt: Attempt, rivals: list[Attempt]) -> str:
    """A remark on any spurious rival that was higher."""
    higher = [each for each in rivals if each.spurious and each.beats(attempt)]
    if not (higher and attempt.run.status.is_success):
        return ""
    highest = best_of(higher)
    return (
        f"A fit with a higher log-likelihood, {highest.estimate.value:.2f}, was set aside as "
        f"spurious: {highest.spurious}, which chance could explain."
    )
