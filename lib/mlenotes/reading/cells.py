"""Cells as they were written, and which of them are numbers."""

import re
from dataclasses import dataclass, field

Row = tuple[str, ...]

MISSING = frozenset(
    ["", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null"]
)
#: How many rows are looked at to learn a file's layout. All of them are then held to it.
SAMPLE = 500

HARD_SPACES = "\u00a0\u2007\u2009\u202f"
#: Marks that can only separate thousands.
GROUPING = f" {HARD_SPACES}'’"
MINUSES = "\u2212\u2013"


def _number(point: str, group: str) -> str:
    whole = rf"[0-9]++|[1-9][0-9]{{0,2}}(?:[{group}{GROUPING}][0-9]{{3}})++"
    digits = rf"(?:{whole})(?:[{point}][0-9]*+)?|[{point}][0-9]++"
    return rf"[-+{MINUSES}]?(?:(?:{digits})(?:[eE][-+{MINUSES}]?[0-9]++)?|[Ii]nf(?:inity)?)"


#: The pattern of a number, for each decimal mark.
NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_EITHER = re.compile("|".join(NUMBER.values()))
# A label such as #3, a column named # and Excel's errors (#DIV/0!) are not comments.
_COMMENT = re.compile(r"\s*#(?![0-9]+([,;|\s]|$)|[,;|]|N/A|[A-Z/0]+[!?])")


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is in no doubt."""


class Quoted(str):
    """A row's first cell, written in quotation marks, so that a # in it may be its own."""


class Covered(str):
    """A cell merged into one on its left. It is empty, so that a wide title is still one cell."""

    text: str

    def __new__(cls, text: str) -> "Covered":
        cell = super().__new__(cls)
        cell.text = text
        return cell


@dataclass(frozen=True)
class Grid:
    """Every row of a file, blank ones too, with the numbers that an editor shows beside them."""

    rows: list[Row]
    lines: list[int]
    #: The separator: " " for any white space, and None in a workbook.
    sep: str | None
    #: What the reader is to be warned of, if the table can be read.
    doubts: list[str] = field(default_factory=list)

    def place(self, i: int) -> str:
        return f"{'line' if self.sep else 'sheet row'} {self.lines[i]}"


def shown(cell: str) -> str:
    return cell.text if isinstance(cell, Covered) else cell


def is_number(cell: str) -> bool:
    return _EITHER.fullmatch(cell.strip()) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def visible(text: str) -> str:
    """Drop characters of no width, and make a hard space plain unless it is inside a number."""
    if text.isascii():
        return text
    text = re.sub("[\ufeff\u200b\u200e\u200f\u2060]", "", text)
    return re.sub(f"[{HARD_SPACES}](?:(?![0-9])|(?<![0-9].))", " ", text)
