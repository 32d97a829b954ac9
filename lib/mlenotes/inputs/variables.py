"""The columns that a formula may name, in the few types that formulaic reads as people mean."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError
from mlenotes.inputs import table
from mlenotes.inputs.frames import as_frame, column_names, is_named

NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


def named_frame(argument: str, data: Data) -> pd.DataFrame:
    frame = as_frame(argument, data)
    if len(frame) == 0:
        raise InputError(f"{argument} is empty.")
    if len(frame.columns) and not is_named(frame):
        raise InputError(f"For a formula, {argument} must be a data frame with named columns.")
    return frame.set_axis(list(column_names(argument, frame)), axis=1)


def is_inside_c(name: str, formula: str) -> bool:
    """Whether the formula makes a factor of this column, as in C(name)."""
    return re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", formula) is not None


def tidied(frame: pd.DataFrame, formula: str) -> pd.DataFrame:
    """A copy with no unused category. Its numbers are floats, whose powers cannot wrap around."""
    plain = frame.reset_index(drop=True)
    columns = {name: _tidied(plain[name], is_inside_c(name, formula)) for name in plain.columns}
    return pd.DataFrame(columns, index=plain.index, copy=True).set_axis(frame.index)


def _tidied(column: "pd.Series[Any]", is_factor: bool) -> "pd.Series[Any]":
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if column.dtype.kind in "mMc":
        return column
    kind = pd.api.types.infer_dtype(column)
    if kind not in NUMBERS:
        return column.astype(object).where(column.notna(), np.nan)
    if kind == "boolean":
        return column.astype("boolean" if column.hasnans else "bool")
    numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    # So that a level is named 2, and not 2.0.
    return column.astype("int64") if is_factor and (numbers % 1 == 0).all() else numbers


def like(new: pd.DataFrame, old: pd.DataFrame, formula: str) -> pd.DataFrame:
    """New rows in the types of the fitted ones."""
    new = new.copy()
    for name in old.columns:
        if old[name].dtype.kind in "Ob" or is_inside_c(name, formula):
            _refuse_new_levels(name, new[name], sorted(old[name].drop_duplicates(), key=str))
            new[name] = new[name].astype(object).astype(old[name].dtype)
        elif old[name].dtype.kind == "f" and len(new):
            new[name] = table("new", new[[name]]).column
    return new


def _refuse_new_levels(name: str, column: "pd.Series[Any]", levels: list[Any]) -> None:
    """A level that was never fitted has no coefficient, and must not pass for the baseline."""
    known = set(levels)
    for row, value in column.items():
        if value not in known:
            seen = ", ".join(map(repr, levels[:10])) + ", ..." * (len(levels) > 10)
            raise InputError(
                f"Column '{name}' of new has {value!r} in row {row}, a level that the fit never "
                f"saw. Its levels are {seen}."
            )
