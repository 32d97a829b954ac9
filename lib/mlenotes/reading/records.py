"""From text to rows of cells, once the separator is known. A quoted cell may span lines."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from mlenotes.reading.cells import MISSING, Quoted, Row, is_number
from mlenotes.reading.files import LINE_END

_LINE = re.compile(rf"([^\r\n]*+)(?:{LINE_END.pattern}|\Z)")
#: What may stand between quotation marks, for each way of writing a mark there. R's write.table
#: leaves other backslashes alone, so the pattern gives one back if the cell would not close.
_INSIDE = {'""': r'(?:[^"]++|"")*+', '\\"': r'(?:[^"]*+(?<=\\)"|[^"]*+"")*[^"]*+'}


class Record(NamedTuple):
    cells: Row
    #: As written, without its last line end.
    source: str
    #: How many lines it takes.
    lines: int = 1
    #: The cells that are not quoted and yet hold a quotation mark.
    strays: Row = ()

    @property
    def unclosed(self) -> bool:
        return bool(self.strays) and any(cell.startswith('"') for cell in self.strays)


def records(text: str, sep: str, most: int | None = None) -> list[Record]:
    """Standard CSV is read as such. A backslash is an escape only if that leaves fewer strays."""
    found = list(islice(_scan(text, sep, '""'), most))
    if '\\"' in text and count_strays(found):
        return min(found, list(islice(_scan(text, sep, '\\"'), most)), key=count_strays)
    return found


def count_strays(found: list[Record]) -> int:
    return sum(len(record.strays) for record in found)


def joins_dittos(record: Record, above: Record, sep: str) -> bool:
    """Whether each line of a record would be a whole row, if its lone marks meant "ditto"."""
    edge = "[^ \t\r\n]" if sep == " " else f"[^{re.escape(sep)}\r\n]"
    text, marks = re.subn(f'(?<!{edge}) *" *(?!{edge})', "ditto", record.source)
    found = records(text, sep) if marks else []
    rows = [row.cells for row in found if any(row.cells)]
    widths = set(map(len, rows))
    if any(row.strays or row.lines > 1 for row in found):
        return False
    if widths != {len(record.cells)}:
        return widths == {len(above.cells)}
    # A true cell may begin and end with a separator. Its lines then lack the numbers of a row.
    values = [
        sum(is_number(cell) or cell.strip() in MISSING - {""} for cell in cells)
        for cells in (record.cells, chain(*rows))
    ]
    padded = any(cell != cell.strip() for cell in record.cells if LINE_END.search(cell))
    return padded or not 0 < values[0] == values[1]


def _scan(text: str, sep: str, mark: str) -> Iterator[Record]:
    if sep == " ":
        bare, gap, padding = r"[^ \t\r\n]++", r"(?![^ \t\r\n])", r"[ \t]*+"
        end = rf"(?:{padding}(?![^\r\n])()|)"
    else:
        bare, gap, padding = rf"[^{re.escape(sep)}\r\n]*+", " *+", " *+"
        end = rf"(?:{re.escape(sep)}|(?![^\r\n])())"
    cell = re.compile(rf'{padding}(?:"({_INSIDE[mark]})"{gap}|({bare})){end}')
    at = 0
    while line := _LINE.match(text, at):
        if '"' in line[1]:
            record = _quoted_record(text, at, cell, mark)
            line = _LINE.match(text, at + len(record.source)) or line
            yield record
        else:
            yield Record(_plain_cells(line[1], sep), line[1])
        if (at := line.end()) == len(text):
            return


def _plain_cells(line: str, sep: str) -> Row:
    if sep != " ":
        return tuple(line.split(sep)) if line else ()
    # split() would also cut at a hard space, which may separate thousands.
    return tuple(line.split() if line.isascii() else re.findall(r"[^ \t]+", line))


def _quoted_record(text: str, start: int, cell: re.Pattern[str], mark: str) -> Record:
    cells: list[str] = []
    strays = []
    for match in cell.finditer(text, start):
        quoted, bare, last = match.groups()
        if quoted is None:
            cells.append(bare)
            if '"' in bare:
                strays.append(bare)
        else:
            value = re.sub(r'\\"|""', '"', quoted) if mark != '""' else quoted.replace(mark, '"')
            cells.append(value if cells else Quoted(value))
        if last is not None:
            break
    source = text[start : match.end()]
    return Record(tuple(cells), source, len(LINE_END.findall(source)) + 1, tuple(strays))
