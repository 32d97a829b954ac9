"""A model's log-likelihood and its derivatives, added up over the rows from a file of formulas."""

from collections.abc import Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Array, Params
from mlenotes.errors import InputError
from mlenotes.fitting.blocks import LONG_TABLE, blocks
from mlenotes.fitting.layout import Layout
from mlenotes.inputs.size import require_room_for_matrix


class FormulaSums:
    """A model either points ``_formulas`` at its file, or overrides ``_loglik`` and the rest."""

    layout: Layout
    weights: Array
    _formulas: ModuleType | None = None
    #: Called with the data and weights, it gives an object with quicker versions of some of them.
    _tuned_formulas: Any = None

    @property
    def _formula_data(self) -> tuple[Array, ...]:
        """The arrays that the formulas take before the weights. The response comes first."""
        return ()

    def _formula_params(self, params: Params) -> Params:
        """What the formulas take after the weights, if that is not just the model's parameters."""
        return params

    def _restricted(self, derivative: Array) -> Array:
        """From a score or a Hessian in the formulas' parameters to one in the model's."""
        return derivative

    def _is_large(self) -> bool:
        return len(self.weights) > LONG_TABLE

    @cached_property
    def _tuned(self) -> Any:
        is_tuned = self._tuned_formulas and self._is_large()
        return self._tuned_formulas(*self._formula_data, self.weights) if is_tuned else None

    def _loglik(self, *args: Any, **params: Any) -> float:
        return float(self._formula_total("loglik", self._formula_data, args, params))

    def _score(self, *args: Any, **params: Any) -> Array:
        return self._formula_total("score", self._formula_data, args, params)

    def _hessian(self, *args: Any, **params: Any) -> Array:
        return self._formula_total("hessian", self._formula_data, args, params)

    def _expected_information(self, *args: Any, **params: Any) -> Array:
        return self._formula_total("expected_information", self._formula_data[1:], args, params)

    def _missing_information(self, *args: Any, **params: Any) -> Array:
        return self._formula_total("missing_information", self._formula_data, args, params)

    def _score_is_from_formulas(self) -> bool:
        owner = next(cls for cls in type(self).__mro__ if "_score" in vars(cls))
        return owner is FormulaSums and bool(self._formula_data)

    def _formula_row_scores(self, params: Params) -> Array:
        """The file's own score, of each distinct row by itself. It needs no further formula."""
        data, point, one = self._formula_data, self._formula_params(params), np.ones(1)
        rows = pd.DataFrame(np.column_stack(data))
        kinds = rows.groupby(list(rows), dropna=False, sort=False).ngroup().to_numpy()
        score = self._formulas.score  # type: ignore[union-attr]
        distinct = [
            self._restricted(score(*(each[i : i + 1] for each in data), one, **point))
            for i in np.unique(kinds, return_index=True)[1]
        ]
        return np.asarray(np.array(distinct)[kinds])

    def _formula_total(
        self, name: str, data: Sequence[Array], args: Sequence[Any], params: Params
    ) -> Array:
        """A formula that is a sum over the rows, at parameters given in order or by name."""
        if not hasattr(self._formulas, name):
            raise self._lacks(f"_{name}")
        if name not in ("loglik", "score"):
            require_room_for_matrix(len(self.layout.names))
        given = dict(zip(self.layout.slices, args, strict=False), **params)
        params = self._formula_params({each: given[each] for each in self.layout.slices})
        if hasattr(self._tuned, name):
            total = getattr(self._tuned, name)(**params)
        else:
            total = self._in_blocks(name, data, params)
        return total if name == "loglik" else self._restricted(total)

    def _in_blocks(self, name: str, data: Sequence[Array], params: Params) -> Any:
        # The last total is kept, as a fit asks again about where it started and where it ended.
        key = [np.asarray(value).tobytes() for value in params.values()]
        last = self._last_totals.get(name)
        if last is None or last[0] != key:
            formula, d = getattr(self._formulas, name), len(self.layout.names)
            # Each block makes a d by d matrix, so shorter ones would save no memory.
            rows = blocks(*data, self.weights, width=d, at_least=d) if data else [(self.weights,)]
            last = self._last_totals[name] = key, sum(formula(*block, **params) for block in rows)
        return np.copy(last[1])

    @cached_property
    def _last_totals(self) -> dict[str, Any]:
        return {}

    def _lacks(self, method: str) -> InputError:
        return InputError(f"{type(self).__name__} cannot do this until it defines {method}().")
