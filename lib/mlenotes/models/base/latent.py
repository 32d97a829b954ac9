"""The base class of models with missing data: the E-step and the M-step."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mlenotes import compatibility
from mlenotes.aliases import Array, Params
from mlenotes.errors import InputError, listing
from mlenotes.fitting.likelihood import WarmUp
from mlenotes.fitting.warm_ups import accelerated_em
from mlenotes.inputs.frames import PANDAS
from mlenotes.inputs.labels import pair_up
from mlenotes.models.base.model import Model
from mlenotes.models.base.pickling import is_ours
from mlenotes.models.base.prediction import with_gaps


class LatentModel(Model):
    """A :class:`Model` with missing data, which EM can fit."""

    #: The entries of ``_e_step`` that are sums, and have no row for each observation.
    _totals: tuple[str, ...] = ()

    def e_step(self, params: Params) -> dict[str, Array]:
        """What Q needs of the missing data: their conditional expectations, by name.

        An array over the observations lines up with the data as they were given. It has NaN in
        a row that was left out, as one of weight zero is.
        """
        expected = self._apply(self._e_step, params)
        return self._by_row(expected, with_gaps)

    def m_step(self, given: Params) -> dict[str, Any]:
        """The parameters that maximise Q.

        ``given`` is either what :meth:`e_step` returned, or the params at which to take it.
        """
        if not isinstance(given, Mapping) or set(given) & set(self.layout.slices):
            return dict(self._apply(self._em_step, given))
        with np.errstate(all="ignore"):
            # Any E-step shows what the names and shapes must be.
            working = self.working_likelihood
            wanted = self.e_step(working.reader_params(working.starts()[0]))
            if set(given) != set(wanted):
                keys = f"{listing(self.layout.slices)}, or {listing(wanted)} from e_step"
                raise InputError(f"m_step takes a dict with {keys}, not with {list(given)}.")
            expected = {name: np.asarray(given[name], dtype=float) for name in wanted}
            for name, value in expected.items():
                if value.shape != np.shape(wanted[name]):
                    shapes = f"{np.shape(wanted[name])}, not {value.shape}"
                    raise InputError(f"'{name}' must have shape {shapes}.")
            self._compare_row_labels(given)
            return dict(self._m_step(**self._by_row(expected, lambda values, kept: values[kept])))

    @abstractmethod
    def _e_step(self, *args: Any, **params: Any) -> Params:
        """The expectations, under names that differ from the parameters'."""

    @abstractmethod
    def _m_step(self, *args: Any, **expected: Any) -> Params: ...

    def _q_score(self, *args: Any, **params: Any) -> Array:
        """The gradient of Q at the parameters. The first argument is what ``_e_step`` gave."""
        raise self._lacks("_q_score")

    def _as_params(self, values: Sequence[Any]) -> Params:
        """The model's parameters, from what the formulas' M-step returns."""
        return dict(zip(self.layout.slices, values, strict=True))

    def _em_step(self, *args: Any, **params: Any) -> Params:
        # A reader's subclass may have changed either step, which the tuned one would not know.
        if hasattr(self._tuned, "em_step") and is_ours(type(self)):
            return self._as_params(self._tuned.em_step(**self._formula_params(params)))
        return self._m_step(**self._e_step(**params))

    def _em_maps(self) -> Mapping[str, Callable[..., Params]]:
        return {"em": self._em_step}

    def _warm_up(self) -> WarmUp | None:
        return accelerated_em

    def _q_score_given(self, params: Params) -> Callable[..., Array]:
        return partial(self._q_score, self._e_step(**params))

    def _response_table(self) -> Any:
        """The constructor's first argument, which knows the rows that were left out of it."""
        try:
            return next(iter(self._arguments().values()))
        except InputError:
            return compatibility.first_table(self)

    def _compare_row_labels(self, expected: Params) -> None:
        y = self._response_table()
        if getattr(y, "indexed", False) and y.kept is None:
            for name, values in expected.items():
                if isinstance(values, PANDAS) and name not in self._totals:
                    pair_up((y.argument, name), y.rows, values.index)

    def _by_row(
        self, expected: Params, change: Callable[[Array, Array], Array]
    ) -> dict[str, Array]:
        """If any rows of the response were left out, apply ``change`` to each array over rows."""
        kept = getattr(self._response_table(), "kept", None)
        return {
            name: values if kept is None or name in self._totals else change(values, kept)
            for name, values in expected.items()
        }
