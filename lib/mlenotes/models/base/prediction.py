"""What a model says about rows: the fitted ones, or new ones."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mlenotes.aliases import Array, Data, Params
from mlenotes.errors import InputError
from mlenotes.inputs import Table
from mlenotes.inputs.formula import Formula
from mlenotes.inputs.new_rows import new_tables


class Predictions:
    """A model supplies either of two formulas, which take its data as Tables and by name."""

    _arguments: Callable[[], dict[str, Any]]
    #: Set by ``from_formula``.
    _coding: Formula | None = None

    def _mean_response(self, params: Params, *args: Any, **covariates: Any) -> Array:
        raise self._cannot("mean that depends on covariates", "predict", "regressions")

    def _class_probabilities(self, params: Params, *args: Any, **data: Any) -> Array:
        raise self._cannot("classes", "predict_proba", "mixtures")

    def predict_mean(self, params: Params, new: Data, apart: Mapping[str, Data]) -> Array:
        return self._for_rows("_mean_response", params, list(self._data_tables())[1:], new, apart)

    def predict_classes(self, params: Params, new: Data, apart: Mapping[str, Data]) -> Array:
        return self._for_rows("_class_probabilities", params, list(self._data_tables()), new, apart)

    def has_covariates(self) -> bool:
        return len(self._data_tables()) > 1

    def _data_tables(self) -> dict[str, Table]:
        return {name: each for name, each in self._arguments().items() if isinstance(each, Table)}

    def _for_rows(
        self, method: str, params: Params, names: list[str], new: Data, apart: Mapping[str, Data]
    ) -> Array:
        formula, tables = getattr(self, method), {name: self._data_tables()[name] for name in names}
        # A model that cannot do this at all says so before any fault in the new rows.
        if not tables or getattr(type(self), method) is getattr(Predictions, method):
            getattr(Predictions, method)(self, params)
        if new is not None or apart:
            tables = new_tables(tables, self._coding, new, apart)
        complete = ~np.any([np.isnan(each.values).any(axis=1) for each in tables.values()], axis=0)
        if not complete.any():
            raise InputError("Every new row has a missing value, so there is nothing to predict.")
        tables = {name: each.only(complete) for name, each in tables.items()}
        with np.errstate(all="ignore"):
            return with_gaps(formula(params, **tables), tables[names[0]].kept)

    def _cannot(self, what: str, method: str, models: str) -> InputError:
        return InputError(f"This {type(self).__name__} has no {what}. {method} is for {models}.")


def with_gaps(values: Array, kept: Any) -> Array:
    """An array over the rows that were kept, with NaN in the others."""
    every_row = np.full((len(kept), *values.shape[1:]), np.nan)
    every_row[kept] = values
    return every_row
