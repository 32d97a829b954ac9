"""Runs from one start after another, of which those that cannot win are dropped early."""

from collections.abc import Iterable, Sequence

import numpy as np

from mlenotes.aliases import Array
from mlenotes.fitting.likelihood import WorkingLikelihood
from mlenotes.fitting.methods import Optimiser, Settings, stopping_rule
from mlenotes.fitting.spurious import one_observation
from mlenotes.fitting.verdict import BOUNDED, Attempt, judged
from mlenotes.solvers.loop import iterate
from mlenotes.solvers.status import Status
from mlenotes.solvers.stopping import Point

#: A run is hopeless if this many times its last two steps' gain would leave it a margin behind.
PATIENCE = 10
#: A run that has been this close below an earlier one's end for two steps is on its way there.
NEAR = 0.01
#: A run that has gained less than that in so many steps may go on only if it is ahead.
CREEP = 200


class Race:
    """The lead is the highest log-likelihood at which a run has ended with real support."""

    def __init__(self, working: WorkingLikelihood, settings: Settings, margin: float = 3) -> None:
        self.working, self.settings, self.margin = working, settings, margin
        #: The runs that were finished.
        self.attempts: list[Attempt] = []
        self._heights: list[float] = []
        self._lead = -np.inf
        self._has_converged = stopping_rule(working, settings)
        self._unit = one_observation(working.functions.weights)

    def run(self, starts: Iterable[Array], agreement: float = np.inf) -> None:
        """Run from each start, but from no more once ``agreement`` of them have shared the lead."""
        ends = []
        for x in starts:
            optimiser = Optimiser(self.working, self.settings)
            run = iterate(optimiser.points(x), self._is_over, self.settings.max_iter)
            if not self._is_lost(run.path):
                self._record(judged(run, optimiser))
            ends.append(run.path[-1].value)
            if sum(self._is_near(end, self._lead) for end in ends) >= agreement:
                return

    def ranked(self, endings: Sequence[Status]) -> list[Attempt]:
        """The distinct fits that ended in one of these ways, highest first."""
        distinct: list[Attempt] = []
        for each in self.attempts:
            if each.run.status in endings and not any(map(each.is_as_high_as, distinct)):
                distinct.append(each)
        return sorted(distinct, key=lambda each: -each.estimate.value)

    def leaders(self, endings: Sequence[Status]) -> list[Attempt]:
        """The highest fit that is not spurious, and the highest of all."""
        ranked = self.ranked(endings)
        return [each for each in ranked if not each.spurious][:1] + ranked[:1]

    def _record(self, attempt: Attempt) -> None:
        self.attempts.append(attempt)
        if attempt.run.status.is_success or attempt.run.status == Status.MAX_ITER:
            self._heights.append(attempt.estimate.value)
            if not attempt.spurious:
                self._lead = max(self._lead, attempt.estimate.value)

    def _is_over(self, path: Sequence[Point]) -> bool:
        return self._is_lost(path) or self._has_converged(path)

    def _is_lost(self, path: Sequence[Point]) -> bool:
        if len(path) < 4:
            return False
        before, now = path[-3].value, path[-1].value
        if now + PATIENCE * (now - before) < self._lead - self.margin * self._unit:
            return True
        if len(path) > CREEP and self._is_near(path[-CREEP].value, now):
            return any(each.estimate.value > now for each in self.ranked(BOUNDED))
        return any(self._is_near(before, top) and self._is_near(now, top) for top in self._heights)

    def _is_near(self, value: float, top: float) -> bool:
        return -1e-8 < top - value < NEAR * self._unit
