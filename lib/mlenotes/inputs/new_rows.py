"""The rows of a prediction, read so that their columns are those that were fitted."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError, listing
from mlenotes.inputs import Table, table, weighted
from mlenotes.inputs.formula import Formula
from mlenotes.inputs.frames import as_frame, as_pandas, has_row_labels


def new_tables(
    fitted: Mapping[str, Table], formula: Formula | None, new: Data, apart: Mapping[str, Data]
) -> dict[str, Table]:
    """A table like each of ``fitted``: from ``apart`` if it is there, or else from ``new``."""
    if unknown := [name for name in apart if name not in fitted]:
        raise InputError(f"This prediction uses {listing(fitted)}, and no {listing(unknown)}.")
    new, given = _as_rows(new), dict(apart)
    wanted = [name for name in fitted if name not in given]
    if formula and new is not None:
        coded = formula.code_new_rows(new, wanted)
        given |= {
            name: each if has_row_labels(new) else each.values for name, each in coded.items()
        }
    elif new is not None:
        # An offset is never looked up by name, since np.log(exposure) keeps the name exposure.
        shared = [name for name in wanted if name != "offset"]
        if len(shared) == 1:
            given[shared[0]] = new
        elif _has_names(as_frame("new", new)):
            given |= {name: as_frame("new", new) for name in shared if fitted[name].named}
    if missing := [name for name in fitted if name not in given]:
        raise InputError(
            f"The new rows need their own {' and '.join(missing)}. Give {missing[-1]}= as well."
        )
    # One number, such as offset=0, holds for every row.
    single = [name for name, data in given.items() if isinstance(data, Real)]
    read = {name: _like(fitted[name], given[name]) for name in fitted if name not in single}
    n = max((len(each.rows) for each in read.values()), default=1)
    read |= {name: _like(fitted[name], np.full(n, given[name])) for name in single}
    weighted(None, *read.values())
    return read


def _as_rows(new: Data) -> Data:
    """A dict of single values is one row."""
    is_one_row = isinstance(new, Mapping) and all(np.ndim(each) == 0 for each in new.values())
    return {name: [value] for name, value in new.items()} if is_one_row else as_pandas(new)


def _has_names(frame: pd.DataFrame) -> bool:
    return not all(isinstance(name, int) for name in frame.columns)


def _like(old: Table, data: Data) -> Table:
    """By name if both have names, and otherwise by position."""
    data, argument = as_pandas(data), old.argument
    frame = as_frame(argument, data)
    is_vector = not isinstance(data, Mapping) and np.ndim(data) == 1
    if is_vector and len(old.names) > 1:
        frame = frame.T.reset_index(drop=True)
    is_the_column = is_vector and len(old.names) == 1
    if old.named and _has_names(frame) and not is_the_column and argument != "offset":
        frame = frame.rename(columns=str)
        if missing := [name for name in old.names if name not in frame]:
            raise InputError(f"The new rows have no column {listing(missing, 'or')} of {argument}.")
        frame = frame[list(old.names)]
    if frame.shape[1] != len(old.names):
        raise InputError(
            f"{argument} was fitted with {len(old.names)} columns, but the new rows have "
            f"{frame.shape[1]}."
        )
    return table(argument, frame, missing_ok=True).labelled(has_row_labels(data))
