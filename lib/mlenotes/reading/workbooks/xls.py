"""Excel's old .xls, through xlrd."""

from collections.abc import Iterator
from functools import partial
from io import StringIO
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from mlenotes.reading.workbooks.sheets import Block, Sheet, address, as_text, locked, uncalculated

#: The record of who saved the file, as xlwt writes it.
_XLWT = b"\x5c\x00\x70\x00None "


class _Chain(dict[int, int]):
    """Gives each link once. xlrd would follow a damaged, circular chain until memory ran out."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def sheets(content: bytes) -> list[Sheet]:
    container = xlrd.compdoc.CompDoc(content, logfile=StringIO())
    container.SSAT = _Chain(enumerate(container.SSAT))
    # An .xlsx with a password is kept in the same kind of container.
    if any(entry.name == "EncryptedPackage" for entry in container.dirlist):
        raise locked()
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream:
        raise ValueError("it holds no sheets")
    try:
        book = xlrd.open_workbook(
            file_contents=stream,
            logfile=StringIO(),
            formatting_info=True,  # Merged cells count as formatting.
            on_demand=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise locked() from None
        raise
    # The public way to learn whether a sheet is hidden would load all of it.
    hidden = book._sheet_visibility  # noqa: SLF001
    return [
        Sheet(name, not hidden[k], partial(_blocks, book, k, _XLWT in stream[:200]))
        for k, name in enumerate(book.sheet_names())
    ]


def _blocks(book: Any, k: int, by_xlwt: bool) -> Iterator[Block]:
    sheet = book.sheet_by_index(k)
    book.unload_sheet(k)
    for i in range(sheet.nrows):
        for j, kind in enumerate(sheet.row_types(i)):
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                # xlwt saves "" as the result of every formula.
                if by_xlwt and sheet.cell_value(i, j) == "":
                    raise uncalculated(address(i, j))
                yield Block(i, j, as_text(_value(book, sheet.cell(i, j))))
    for top, bottom, left, right in sheet.merged_cells:
        yield Block(top, left, None, bottom - top, right - left)


def _value(book: Any, cell: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    shape = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
    try:
        return from_excel(cell.value, epoch, timedelta=is_timedelta_format(shape))
    except (OverflowError, ValueError):
        return "#VALUE!"
