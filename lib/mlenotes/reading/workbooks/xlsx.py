"""Excel's .xlsx, through openpyxl."""

import re
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from mlenotes.reading.files import MAX_CELLS, refuse_size
from mlenotes.reading.workbooks.sheets import Block, Sheet, as_text, uncalculated

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def sheets(content: bytes) -> list[Sheet]:
    # Unless it is read-only, openpyxl makes an object for every cell of a merged range.
    reader = ExcelReader(BytesIO(content), read_only=True, data_only=True)
    reader.read()
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    settings = reader.archive.read(reader.parser.workbook_part_name)
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None

    def blocks(sheet: Any) -> Iterator[Block]:
        yield from _values(sheet)
        xml = reader.archive.read(parts[sheet.title])
        if re.search(rb"[<:](f[\s/>]|mergeCell)", xml):
            yield from _merges(xml, stale)

    return [
        Sheet(sheet.title, sheet.sheet_state == "visible", partial(blocks, sheet))
        for sheet in reader.wb.worksheets
    ]


def _values(sheet: Any) -> Iterator[Block]:
    # Some programs declare too small a range, which would cut the table short.
    sheet.reset_dimensions()
    cells = 0
    for i, row in enumerate(sheet.iter_rows(values_only=True)):
        cells += max(len(row), 1)
        if cells > MAX_CELLS:
            raise refuse_size("The sheet spans too many cells")
        yield from (Block(i, j, as_text(value)) for j, value in enumerate(row) if value is not None)


def _merges(xml: bytes, stale: bool) -> Iterator[Block]:
    """Read-only openpyxl shows neither merged cells nor a lost result, so the XML is read again."""
    results: dict[str, str] = {}
    for _, element in iterparse(BytesIO(xml)):
        if element.tag == f"{_MAIN}mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            yield Block(top - 1, left - 1, None, bottom - top + 1, right - left + 1)
        elif element.tag == f"{_MAIN}row":
            for cell in element.iterfind(f"*[{_MAIN}f]"):
                result = cell.findtext(f"{_MAIN}v") or ""
                if not result and cell.get("t") not in ("str", "inlineStr"):
                    raise uncalculated(cell.get("r", "?"))
                if len(results) < 2:
                    results.setdefault(result, cell.get("r", "?"))
            element.clear()
    # XlsxWriter saves 0 as the result of every formula, and asks for a recalculation.
    if stale and list(results) == ["0"]:
        raise uncalculated(results["0"])
