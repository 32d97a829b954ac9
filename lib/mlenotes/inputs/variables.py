"""The columns that a formula may name, in the few types that formulaic reads as people mean."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError, listing
from mlenotes.inputs.frames import as_frame

NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


def named_frame(argument: str, data: Data) -> pd.DataFrame:
    frame = as_frame(argument, data)
    if len(frame) == 0:
        raise InputError(f"{argument} is empty.")
    if len(frame.columns) and all(isinstance(name, int) for name in frame.columns):
        raise InputError(f"For a formula, {argument} must be a data frame with named columns.")
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"{argument} has more than one column named '{twice[0]}'.")
    return frame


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
    if kind == "boolean" and not column.hasnans:
        return column.astype(bool)
    numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    # So that a level is named 2, and not 2.0.
    return column.astype("int64") if is_factor and (numbers % 1 == 0).all() else numbers


def refuse_new_levels(new: pd.DataFrame, old: pd.DataFrame, formula: str) -> None:
    """A level that was never fitted has no coefficient, and must not pass for the baseline."""
    for name in old.columns:
        if old[name].dtype.kind != "O" and not is_inside_c(name, formula):
            continue
        levels = sorted(old[name].unique(), key=str)
        if len(unseen := new[name][~new[name].astype(object).isin(levels)]):
            known = listing(levels) if len(levels) <= 10 else f"{len(levels)} others"
            raise InputError(
                f"Column '{name}' of new has {unseen.tolist()[0]!r} in row {unseen.index[0]}, a "
                f"level that the fit never saw. It has only {known}."
            )
