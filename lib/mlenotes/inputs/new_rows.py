"""The rows of a prediction, read so that their columns are those that were fitted."""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from mlenotes.aliases import Data
from mlenotes.errors import InputError, listing
from mlenotes.inputs import Table, table, weighted
from mlenotes.inputs.formula import Formula
from mlenotes.inputs.frames import as_frame, has_row_labels, stacked


def new_tables(
    fitted: Mapping[str, Table], formula: Formula | None, new: Data, apart: Mapping[str, Data]
) -> dict[str, Table]:
    """A table like each of ``fitted``: from ``apart`` if it is there, or else from ``new``."""
    if unknown := [name for name in apart if name not in fitted]:
        raise InputError(f"This prediction uses {listing(fitted)}, and no {listing(unknown)}.")
    names = [formula.frame.columns] if formula else [each.names for each in fitted.values()]
    new, given = _as_rows(new, set().union(*names)), dict(apart)
    wanted = [name for name in fitted if name not in given]
    if new is None and set(apart) == {"offset"}:
        given |= {name: fitted[name] for name in wanted}
    elif formula and new is not None:
        coded = formula.code_new_rows(new, wanted)
        given |= {
            name: each if has_row_labels(new) else each.values for name, each in coded.items()
        }
    elif new is not None:
        # An offset is never looked up by name, since np.log(exposure) keeps the name exposure.
        shared = [name for name in wanted if name != "offset"]
        if len(shared) == 1:
            given[shared[0]] = new
        elif _are_names(as_frame("new", new).columns):
            given |= {
                name: as_frame("new", new) for name in shared if _are_names(fitted[name].names)
            }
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


def _as_rows(new: Data, names: set[str]) -> Data:
    """A dict of single values is one row, and so is a Series labelled with any of ``names``."""
    if isinstance(new, pd.Series):
        is_one_row = not names.isdisjoint(each for each in new.index if isinstance(each, str))
    else:
        is_one_row = isinstance(new, Mapping) and all(np.ndim(each) == 0 for each in new.values())
    return stacked([new] if is_one_row else new)


def _like(old: Table, data: Data) -> Table:
    """By name if both have names, and otherwise by position."""
    if isinstance(data, Table):
        return data
    data, argument = stacked(data), old.argument
    frame = as_frame(argument, data).rename(columns=str)
    is_vector = not isinstance(data, Mapping) and np.ndim(data) == 1
    # A vector is one row of a wider table, unless it bears the name of a column.
    if is_vector and len(old.names) > 1 and getattr(data, "name", None) not in old.names:
        frame = frame.T.reset_index(drop=True).rename(columns=str)
    is_the_column = argument == "offset" or (is_vector and len(old.names) == 1)
    both_named = _are_names(old.names) and _are_names(frame.columns)
    if (both_named and not is_the_column) or set(frame.columns) == set(old.names):
        if missing := [name for name in old.names if name not in frame]:
            raise InputError(f"The new rows have no column {listing(missing, 'or')} of {argument}.")
        frame = frame[list(old.names)]
    if frame.shape[1] != len(old.names):
        raise InputError(
            f"{argument} was fitted with {len(old.names)} columns, but the new rows have "
            f"{frame.shape[1]}."
        )
    return table(argument, frame, missing_ok=True).labelled(has_row_labels(data))


def _are_names(labels: Iterable[object]) -> bool:
    """Even numbers are, as from get_dummies, unless they only count the columns."""
    return any(str(label) != str(j) for j, label in enumerate(labels))
