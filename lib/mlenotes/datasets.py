"""The book's data sets, with their sources."""

import textwrap
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from mlenotes.errors import require_choice

_PACKAGE = Path(__file__).parent
# A wheel carries the data inside the package; a checkout keeps them at its root.
_FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads((_FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def names() -> list[str]:
    """The names that :func:`load` and :func:`describe` accept."""
    return sorted(_catalogue())


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a data set. Missing values are NaN."""
    require_choice("data set", name, names())
    return pd.read_csv(_FOLDER / f"{name}.csv")


def describe(name: str) -> str:
    """What a data set is, what its columns hold, its source and its licence, as Markdown text."""
    require_choice("data set", name, names())
    entry = _catalogue()[name]
    columns = "\n".join(f"- `{column}`: {meaning}" for column, meaning in entry["columns"].items())
    source = (
        f"Source: {entry['origin']}. Taken from: {entry['route']}. Licence: {entry['licence']}."
    )
    return "\n\n".join([textwrap.fill(entry["about"], 88), columns, textwrap.fill(source, 88)])
