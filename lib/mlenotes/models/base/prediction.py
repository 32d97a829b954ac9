"""What a model says about rows: the fitted ones, or new ones."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from mlenotes.aliases import Array, Data, Params
from mlenotes.errors import InputError
from mlenotes.inputs import Table
from mlenotes.inputs.formula import Formula
from mlenotes.inputs.new_rows import new_tables


class Predictions:
    """A model may supply either of two methods. Each takes the params, then Tables by name."""

    _arguments: Callable[[], dict[str, Any]]
    #: Of the covariates.
    _mean_response: Any = None
    #: Of the response and any covariates.
    _class_probabilities: Any = None
    #: Set by ``from_formula``.
    _coding: Formula | None = None

    def has_covariates(self) -> bool:
        return len(self._data_tables()) > 1

    def predict_mean(self, params: Params, new: Data, apart: Mapping[str, Data]) -> Array:
        if self._mean_response is None or not self.has_covariates():
            raise InputError(f"predict is for regressions, and not for {self!r}.")
        _, *covariates = self._data_tables().items()
        return self._for_rows(partial(self._mean_response, params), dict(covariates), new, apart)

    def predict_classes(self, params: Params, new: Data, apart: Mapping[str, Data]) -> Array:
        if self._class_probabilities is None:
            raise InputError(f"predict_proba is for mixtures, and not for {self!r}.")
        formula = partial(self._class_probabilities, params)
        return self._for_rows(formula, self._data_tables(), new, apart)

    def _data_tables(self) -> dict[str, Table]:
        return {name: each for name, each in self._arguments().items() if isinstance(each, Table)}

    def _for_rows(
        self,
        formula: Callable[..., Array],
        tables: dict[str, Table],
        new: Data,
        apart: Mapping[str, Data],
    ) -> Array:
        if new is not None or apart:
            tables = new_tables(tables, self._coding, new, apart)
        complete = ~np.any([np.isnan(each.values).any(axis=1) for each in tables.values()], axis=0)
        if not complete.any():
            raise InputError("Every new row has a missing value, so there is nothing to predict.")
        tables = {name: each.only(complete) for name, each in tables.items()}
        with np.errstate(all="ignore"):
            return with_gaps(formula(**tables), next(iter(tables.values())).kept)


def with_gaps(values: Array, kept: Any) -> Array:
    """An array over the rows that were kept, with NaN in the others."""
    every_row = np.full((len(kept), *values.shape[1:]), np.nan)
    every_row[kept] = values
    return every_row
