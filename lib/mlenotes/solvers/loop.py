"""The one loop. An algorithm is a generator of points; this runs it and says why it ended."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from mlenotes.aliases import Array
from mlenotes.errors import require_whole
from mlenotes.solvers.status import Halt, Status
from mlenotes.solvers.stopping import Point

MAX_ITER = 10_000
Returned = TypeVar("Returned")


class Run(NamedTuple):
    """The iterates, from the start on, and the reason that there are no more."""

    path: list[Point]
    status: Status
    message: str

    def ending(self, halt: Halt | None) -> "Run":
        """The same iterates under a later verdict, if there is one."""
        return self if halt is None else Run(self.path, halt.status, halt.message)


class CallCounter:
    """Counts the calls of the functions that it has wrapped."""

    def __init__(self) -> None:
        self.total = 0

    def counting(self, function: Callable[[Array], Returned]) -> Callable[[Array], Returned]:
        def counted(x: Array) -> Returned:
            self.total += 1
            return function(x)

        return counted


def iterate(points: Iterator[Point], stop: Callable[[Sequence[Point]], bool], max_iter: int) -> Run:
    """Take the start and then up to ``max_iter`` steps from ``points``."""
    require_whole("max_iter", max_iter, 0)
    # Overflow and NaN are looked for and reported as a status, so NumPy need not warn of them.
    with np.errstate(all="ignore"):
        path = [next(points)]
        seen = {path[0].x.tobytes(): 0}
        try:
            for step in range(1, max_iter + 1):
                path.append(next(points))
                if not np.all(abs(path[-1].x) < 1e150):
                    raise Halt(Status.DIVERGED, "The iterates ran off. Try another start.")
                if stop(path):
                    raise Halt(Status.CONVERGED, "The stopping rule was met.")
                first_seen = seen.setdefault(path[-1].x.tobytes(), step)
                if first_seen < step:
                    raise _repetition(path, step - first_seen)
        except Halt as halt:
            return Run(path, halt.status, halt.message)
    advice = "Raise max_iter, or try another start or method."
    return Run(path, Status.MAX_ITER, f"Still moving at max_iter={max_iter}. {advice}")


def _repetition(path: Sequence[Point], period: int) -> Halt:
    cycle = np.array([point.x for point in path[-period:]])
    size = np.maximum(abs(cycle[0]), 1e-2 * abs(path[0].x))
    if np.all(np.ptp(cycle, axis=0) <= 1e-13 * size):
        return Halt(Status.CONVERGED, "The iterates have settled to within rounding error.")
    advice = "Try a line search or another start."
    return Halt(Status.CYCLE, f"The iterates repeat every {period} steps. {advice}")
