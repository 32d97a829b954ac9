"""The one public function, and the checks on its arguments."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from mlenotes.errors import InputError, require_choice, require_whole, warn
from mlenotes.reading.bounds import Bounds
from mlenotes.reading.cells import MISSING
from mlenotes.reading.delimited import SEPARATORS, split_text
from mlenotes.reading.files import decode, load
from mlenotes.reading.frame import assemble, gather, row_counters
from mlenotes.reading.workbooks import is_workbook, split_workbook


def read_table(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    blank: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    text: str | int | Iterable[str | int] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    r"""Read a table from a CSV, TSV, whitespace-separated, .xlsx, .xls or .ods file.

    Most files need only the path. Where a file could be read in two ways, an
    :class:`InputError` names the argument that settles it. A :class:`FitWarning` tells of what
    was read but may mislead, such as a column ``rownames`` that numbers the rows.

    Parameters
    ----------
    path
        The file, of up to 200 MB. Its contents decide how it is read, not its extension.
    sep
        What separates values: ``","``, ``";"``, ``"\t"``, ``"|"``, or ``" "`` for any white space.
    decimal
        The decimal mark, ``"."`` or ``","``. The other one may then separate thousands.
    header
        Whether the table begins with a row of names. Without one, columns are numbered from 0.
    skip
        How many lines, or rows of a sheet, to pass over first.
    blank
        Whether an empty row within the table is ``"missing"`` values, or spacing to ``"skip"``.
    missing
        Further ways in which the file writes a missing value, such as ``["?", -999]``.
    text
        Columns to keep as text.
    encoding
        The code page of a file that is neither Unicode nor Western European.
    sheet
        The name of a workbook's sheet, if several hold data.

    Returns
    -------
    pandas.DataFrame
        Missing values are NaN. Row names with no heading, unless they only count the rows, are
        the index. A merged cell gives its value to each row and column that it covers, unless it
        is alone in its row, as the heading of a section is.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file, not a {type(path).__name__}.")
    for name, value, choices in [
        ("sep", sep, SEPARATORS),
        ("decimal", decimal, (".", ",")),
        ("blank", blank, ("missing", "skip")),
    ]:
        if value is not None:
            require_choice(name, value, choices)
    # pandas' header=0 means that there is a header, so it must not pass for False.
    if header is not None and not isinstance(header, bool):
        raise InputError(f"header must be True or False, not {header!r}. To move it, pass skip=.")
    require_whole("skip", skip, 0)
    try:
        content = load(Path(path).expanduser())
        if is_workbook(content):
            grid = split_workbook(content, sheet, skip)
        elif sheet is not None:
            raise InputError("This is not a workbook, so it has no sheets. Leave out sheet=.")
        else:
            grid = split_text(decode(content, encoding), sep, decimal, skip)
        bounds = Bounds(grid, MISSING | {str(code).strip() for code in _listed(missing)})
        table = assemble(gather(bounds, header, blank), decimal, _listed(text), grid.sep)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from error.__cause__
    for doubt in [*grid.doubts, *row_counters(table)]:
        warn(f"{os.fspath(path)}: {doubt}")
    return table


def _listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
