"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from mlenotes.aliases import Array
from mlenotes.errors import warn
from mlenotes.saving import Saved
from mlenotes.solvers.loop import Run
from mlenotes.solvers.status import Status


def read_only(values: Any) -> Array:
    frozen = np.array(values, dtype=float)
    frozen.flags.writeable = False
    return frozen


@dataclass(frozen=True, eq=False)
class Result(Saved):
    """How an iteration went.

    Attributes
    ----------
    status : Status
        Why it ended.
    message : str
        The same in words, with what to try if it ended badly.
    n_evals : int
        Calls of the function that drives the method: ``f``, ``loglik`` or the map ``step``.
        An accelerator's calls of its objective are extra. Of several starts, only the best counts.
    """

    status: Status
    message: str
    n_evals: int
    _rows: Array = field(repr=False)
    _columns: tuple[str, ...] = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether the status is ``converged`` or ``boundary``."""
        return self.status.is_success

    @property
    def n_iter(self) -> int:
        """The number of updates made."""
        return len(self._rows) - 1

    @property
    def trace(self) -> pd.DataFrame:
        """The iterates, one per row. Row 0 is the start."""
        return pd.DataFrame(self._rows, columns=list(self._columns), copy=True).rename_axis("step")


AnyResult = TypeVar("AnyResult", bound=Result)


def announced(result: AnyResult) -> AnyResult:
    """Warn the caller of a public function, once, unless all went well."""
    if result.status != Status.CONVERGED:
        warn(f"{result.status}: {result.message}")
    return result


@dataclass(frozen=True, eq=False)
class RootResult(Result):
    """A :class:`Result` with ``root``, the last iterate."""

    root: float

    @classmethod
    def of(cls, run: Run, n_evals: int, rows: Array, columns: tuple[str, ...]) -> Self:
        return cls(run.status, run.message, n_evals, rows, columns, float(rows[-1, 0]))


@dataclass(frozen=True, eq=False)
class VectorResult(Result):
    """A :class:`Result` with ``x``, the last iterate, in the shape of ``x0``."""

    x: Any

    def __setstate__(self, state: dict[str, Any]) -> None:
        x = read_only(state["x"]) if np.ndim(state["x"]) else state["x"]
        super().__setstate__(state | {"x": x})

    @classmethod
    def of(cls, run: Run, shape: tuple[int, ...], n_evals: int, value_name: str | None) -> Self:
        columns = [f"x[{','.join(map(str, at))}]" for at in np.ndindex(shape)] if shape else ["x"]
        rows = np.array([point.x for point in run.path])
        x = read_only(rows[-1].reshape(shape)) if shape else float(rows[-1, 0])
        if value_name:
            rows = np.column_stack([rows, [point.value for point in run.path]])
            columns.append(value_name)
        return cls(run.status, run.message, n_evals, rows, tuple(columns), x)
