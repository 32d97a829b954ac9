"""Any table or column that the reader may have, as pandas, with its names, gaps and types."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError, warn

PANDAS = pd.DataFrame | pd.Series


def as_pandas(data: Data) -> Data:
    """A frame or a series of polars, or of a library like it, in pandas. All else is left alone."""
    if isinstance(data, np.ndarray | Number | list | tuple | Mapping | PANDAS):
        return data
    # Seldom needed, and slow to import.
    import narwhals

    foreign = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(foreign, narwhals.LazyFrame):
        raise InputError("A lazy frame has no values yet. Call its collect() first.")
    if isinstance(foreign, narwhals.Series):
        return _series(foreign)
    if isinstance(foreign, narwhals.DataFrame):
        return pd.DataFrame({each.name: _series(each) for each in foreign.iter_columns()})
    return data


def _series(column: Any) -> "pd.Series[Any]":
    # Through NumPy, since to_pandas would need pyarrow.
    kind = type(column.dtype).__name__
    values = np.array(column.to_list(), dtype=float) if kind.endswith("128") else column.to_numpy()
    if kind in ("Categorical", "Enum"):
        values = pd.Categorical(values, column.dtype.categories if kind == "Enum" else None)
    return pd.Series(values if values.ndim == 1 else list(values), name=column.name or None)


def has_row_labels(data: Data) -> bool:
    columns = data.values() if isinstance(data, Mapping) else [data]
    return any(isinstance(each, PANDAS) for each in columns)


def is_named(frame: pd.DataFrame) -> bool:
    return not all(isinstance(name, int) for name in frame.columns)


def column_names(argument: str, frame: pd.DataFrame) -> tuple[str, ...]:
    names = tuple(str(name) for name in frame.columns)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{argument} has more than one column named '{twice}'.")
    return names


def as_frame(argument: str, data: Data) -> pd.DataFrame:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, pd.Categorical | pd.CategoricalIndex):
        return pd.DataFrame({0: data})
    if isinstance(data, Mapping):
        return _from_columns(argument, data)
    rows = data if isinstance(data, list | tuple) else ()
    kinds = set(map(type, rows))
    if kinds == {pd.Series} and not all(row.index.equals(rows[0].index) for row in rows):
        warn(f"The rows of {argument} are Series whose labels differ, but are read by position.")
    has_masks = any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)
    try:
        array = np.ma.stack(data) if has_masks else np.asanyarray(data)
    except ValueError:
        raise InputError(f"The rows of {argument} have unequal lengths.") from None
    if array.ndim not in (1, 2):
        found = f"shape {array.shape}" if array.ndim else f"the {type(data).__name__} {data!r:.40}"
        raise InputError(f"{argument} must be a column or a table of numbers, not {found}.")
    if array.dtype.names:
        return _from_columns(argument, {name: array[name] for name in array.dtype.names})
    frame = pd.DataFrame(np.asarray(array), copy=False)
    if np.ma.is_masked(array):
        return frame.mask(np.ma.getmaskarray(array).reshape(frame.shape))
    return frame


def _from_columns(argument: str, data: Mapping[Any, Data]) -> pd.DataFrame:
    """pandas lines up Series by their labels, and all other columns by position."""
    columns = {name: _unlabelled(column) for name, column in data.items()}
    try:
        frame = pd.DataFrame(columns)
    except ValueError:
        raise InputError(f"The entries of {argument} must be equally long columns.") from None
    unlabelled = [each for each in columns.values() if not isinstance(each, pd.Series)]
    if was_realigned(columns, frame) and any(map(np.ndim, unlabelled)):
        warn_of_realignment(argument, "its other columns")
    return frame


def was_realigned(data: Mapping[Any, Data], frame: pd.DataFrame) -> bool:
    labelled = [each for each in data.values() if isinstance(each, pd.Series)]
    return not all(each.index.equals(frame.index) for each in labelled)


def warn_of_realignment(argument: str, others: str) -> None:
    warn(
        f"The Series in {argument} have different row labels. They were lined up by label, but "
        f"paired with {others} by position, so rows may be mixed up. Use one DataFrame."
    )


def stacked(data: Data) -> Data:
    """A list of labelled rows as a frame, in which they are lined up by label."""
    is_list = isinstance(data, list | tuple) and len(data) > 0
    is_labelled = is_list and all(isinstance(row, pd.Series | Mapping) for row in data)
    return pd.DataFrame([dict(row) for row in data]) if is_labelled else as_pandas(data)


def _unlabelled(column: Data) -> Data:
    """A column that came with no row labels must not gain any."""
    converted = as_pandas(column)
    return column if converted is column else converted.array
