"""What the reader of each format gives: sheets of blocks, which take no room until laid out."""

import datetime
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mlenotes.errors import InputError
from mlenotes.reading.cells import Stored, visible


class Block(NamedTuple):
    """Cells that all hold ``text``, counted from 0. With no text, cells that are merged."""

    top: int
    left: int
    text: str | None
    height: int = 1
    width: int = 1


class Sheet(NamedTuple):
    name: str
    visible: bool
    blocks: Callable[[], Iterator[Block]]


class Uncalculated(InputError):
    """A formula has no saved result."""


def uncalculated(cell: str) -> Uncalculated:
    return Uncalculated(
        f"Cell {cell} has a formula that was never calculated. Open the workbook in a spreadsheet "
        "program, recalculate it and save it."
    )


def locked() -> InputError:
    return InputError("The workbook has a password. Save it with none.")


def address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else visible(str(value)).strip()
