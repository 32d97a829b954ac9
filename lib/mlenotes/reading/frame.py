"""From the rows of a table to a DataFrame with named columns."""

from collections import Counter
from functools import partial
from itertools import pairwise, takewhile
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from mlenotes.errors import InputError, listing
from mlenotes.reading.bounds import Bounds
from mlenotes.reading.cells import Grid, Row, is_number, shown
from mlenotes.reading.columns import Column, usual_mark
from mlenotes.reading.header import find_header

#: What R, its packages and pandas call a column of row names.
_ROW_NAMES = ("rownames", "rowname", "row.names", "row_names", "...1", "Unnamed: 0")


def gather(bounds: Bounds, header: bool | None, blank: str | None) -> list[Column]:
    """The table's columns. One of row names comes first, and is named ""."""
    grid = bounds.grid
    names, above = (None, 0) if header is False else find_header(bounds, header)
    if names and grid.sep is None:
        above += len(list(takewhile(partial(_echoes, bounds, names), bounds.filled[above:])))
    body = bounds.body(above)
    cells = _transpose(grid, body, bounds.width)
    # The rows of the table begin under its header, with any that are empty.
    start = bounds.filled[above - 1] + 1 if above else body[0]
    if grid.sep is None:
        names, cells = _spread_merged(grid, start - 1, body, names, cells)
    columns = _named(names, cells, grid.place(body[0]))
    if empty := _empty_rows(bounds, start, body, [column for _, column in columns], blank):
        known = {i: k for k, i in enumerate(body)}
        body = sorted(body + empty)
        columns = [
            (name, [column[known[i]] if i in known else "" for i in body])
            for name, column in columns
        ]

    def place(k: int) -> str:
        return grid.place(body[k])

    return [Column(name, column, bounds.missing, place) for name, column in columns]


def _transpose(grid: Grid, body: list[int], width: int) -> list[list[str]]:
    rows = [grid.rows[i] for i in body]
    for i, row in zip(body, rows, strict=True):
        if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
            raise InputError(
                f"There are {len(row)} values in {grid.place(i)}, {row[:8]}, but {width} in the "
                "other rows. Write NA for a missing value, quote one that holds the separator, "
                "and begin a note with #; or pass sep= or skip= if the layout was misread."
            )
    # A workbook's cells are stripped already, and stripping again would lose their type.
    columns = (map(itemgetter(j), rows) for j in range(width))
    return [list(map(str.strip, column) if grid.sep else column) for column in columns]


def _echoes(bounds: Bounds, names: Row, i: int) -> bool:
    """Whether a row holds only names that are merged down into it."""
    row = bounds.cells(i)
    return "" in row and all(cell in ("", name) for cell, name in zip(row, names, strict=True))


def _spread_merged(
    grid: Grid, header: int, body: list[int], names: Row | None, cells: list[list[str]]
) -> tuple[Row | None, list[list[str]]]:
    """Fill in cells merged across, except in a column that only makes its neighbour wider."""
    # A merged cell that is alone in its row heads a section, and is no value of each variable.
    alone = {i for i in body if sum(map(bool, grid.rows[i])) == 1}
    used = [j for j, column in enumerate(cells) if any(column) or names and names[j]]
    for j in used:
        cells[j] = [c if i in alone else shown(c) for i, c in zip(body, cells[j], strict=True)]
    if sections := [
        i for i in alone if any(shown(grid.rows[i][j]) != grid.rows[i][j] for j in used)
    ]:
        first = min(sections)
        more = f" (one of {len(sections)} such rows)" if len(sections) > 1 else ""
        grid.doubts.append(
            f"{''.join(grid.rows[first])[:60]!r} is merged across {grid.place(first)}{more}, and "
            "is read as a row with a value in one column only. If it heads a section, delete the "
            "row and give the sections a column of their own."
        )
    # Headings merged across tell apart names that recur under them: "Before n" and "After n".
    headed = header > 0 and any(shown(cell) != cell for cell in grid.rows[header - 1])
    # Under such headings pandas leaves a row for the name of its index, which is not data.
    if names and headed and any(grid.rows[header + 1][1:]):
        counts = Counter(filter(None, names))
        names = tuple(
            f"{shown(heading)} {name}".strip() if counts[name] > 1 else name
            for heading, name in zip(grid.rows[header - 1], names, strict=True)
        )
    return names, cells


def _named(
    names: Row | None, cells: list[list[str]], place: str
) -> list[tuple[str | int, list[str]]]:
    if names is None:
        return list(enumerate(filter(any, cells)))
    while len(cells) > len(names) and not any(cells[-1]):
        cells = cells[:-1]
    # R leaves its row names out of the header, and never leaves a cell empty.
    if len(names) == len(cells) - 1 and _are_row_names(cells[0], unique=True) and all(cells[-1]):
        names = ("", *names)
    if len(names) < len(cells) or any(names[len(cells) :]):
        raise InputError(
            f"The header has {len(names)} names, {names[:8]}, but there are {len(cells)} values "
            f"in {place}. Name every column; or pass skip= if that is a title."
        )
    pairs = [pair for pair in zip(names, cells, strict=False) if pair[0] or any(pair[1])]
    labelled = len(pairs) > 1 and _are_row_names(pairs[0][1], unique=False)
    columns: list[tuple[str | int, list[str]]] = [
        (str(name) or ("" if j == 0 and labelled else f"Unnamed: {j}"), column)
        for j, (name, column) in enumerate(pairs)
    ]
    if twice := [name for name, n in Counter(name for name, _ in columns).items() if n > 1]:
        raise InputError(f"More than one column is named {listing(twice)}. Rename them.")
    return columns


def _are_row_names(cells: list[str], *, unique: bool) -> bool:
    if not all(cells) or (unique and len(set(cells)) < len(cells)):
        return False
    # A column of fractions is data that has lost its name.
    return all(map(str.isdigit, cells)) or not all(map(is_number, cells))


def _empty_rows(
    bounds: Bounds, start: int, body: list[int], columns: list[list[str]], blank: str | None
) -> list[int]:
    """The empty rows within the table that stand for missing values, and are not just spacing."""
    if body[-1] - start < len(body) and blank is None or blank == "skip":
        return []
    rows = bounds.grid.rows
    empty = sorted(set(range(start, body[-1])) - set(body) - bounds.comments)

    def written(i: int) -> bool:
        return len(rows[i]) >= max(bounds.width, 2) and not "".join(rows[i]).strip()

    # Spreadsheets leave rows of separators under a table, so these count only if those within do.
    below = list(takewhile(written, range(body[-1] + 1, len(rows))))
    if blank == "missing":
        return empty + below
    if len(columns) > 1 or not empty:
        # A file that writes missing values as empty cells writes a missing row as separators.
        within = list(filter(written, empty))
        return within + below if within and any("" in column for column in columns) else []
    if len(body) > 2 and all(b - a > 1 for a, b in pairwise(body)):
        return []
    raise InputError(
        f"There is one column, so the blank {bounds.grid.place(empty[0])} could be a missing "
        "value. Pass blank='missing' if it is, or blank='skip' if it is only spacing."
    )


def assemble(
    columns: list[Column], decimal: str | None, text: list[str | int], sep: str | None
) -> pd.DataFrame:
    labels = columns[0] if columns[0].name == "" else None
    columns = columns[1:] if labels else columns
    names = [column.name for column in columns]
    if unknown := [name for name in text if name not in names]:
        raise InputError(f"text= names {listing(unknown)}, but the columns are {listing(names)}.")
    usual = usual_mark([column for column in columns if column.name not in text], sep)
    frame = pd.DataFrame(
        {
            column.name: column.text() if column.name in text else column.read(decimal, usual)
            for column in columns
        }
    )
    _refuse_total(labels or columns[0], frame)
    return frame.set_axis(_index(labels.cells)) if labels else frame


def _index(cells: list[str]) -> "pd.Index[Any]":
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return pd.Index(list(map(str, cells)))
    numbers = np.fromiter(map(int, cells), np.int64)
    # R counts from 1 and pandas from 0. Neither count says anything about the rows.
    counting = numbers[0] < 2 and (np.diff(numbers) == 1).all()
    return pd.RangeIndex(len(cells)) if counting else pd.Index(numbers)


def row_counters(frame: pd.DataFrame) -> list[str]:
    """A warning for each column of row numbers. It has a name, so a program may ask for it."""
    return [
        f"Column {name!r} numbers the rows, and is not a variable. Leave it out of a model, as "
        f"with .drop(columns={name!r}). To keep it as labels, pass text=[{name!r}]."
        for name, column in frame.select_dtypes("integer").items()
        if (name in _ROW_NAMES and column.is_unique)
        or (name == "index" and column.tolist() == list(range(len(column))))
    ]


def _refuse_total(first: Column, frame: pd.DataFrame) -> None:
    """A row of totals would pass for one more observation."""
    label = first.cells[-1]
    if len(frame) > 2 and label.lower().rstrip("s:") in ("total", "grand total", "sum"):
        values = frame.select_dtypes("number")
        if np.isclose(values.iloc[:-1].sum(), values.iloc[-1], rtol=1e-3, atol=0).any():
            raise InputError(
                f"The last row, {label!r} in {first.place(len(frame) - 1)}, adds up the others. "
                "Delete it, or begin it with #."
            )
