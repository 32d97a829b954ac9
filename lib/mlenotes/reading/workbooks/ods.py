"""LibreOffice's .ods. Libraries for it expand repeated cells before their number can be checked."""

import datetime
import re
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

import pandas as pd

from mlenotes.errors import InputError
from mlenotes.reading.files import MAX_BYTES, refuse_size
from mlenotes.reading.workbooks.sheets import (
    Block,
    Sheet,
    address,
    as_text,
    locked,
    uncalculated,
)

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ["office", "style", "table", "text"]
)
_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:\d+")
_MAX_ROWS = 2**20

#: A block, and how many rows and columns each of its cells is merged over. No text is no result.
_Cells = tuple[Block, int, int]


def sheets(archive: ZipFile) -> list[Sheet]:
    found, hidden, top, spaces = [], set(), 0, 0
    cells: list[_Cells] = []
    for _, element in iterparse(_content(archive)):
        if element.tag == f"{_TEXT}s":
            if (spaces := spaces + _count(element, f"{_TEXT}c")) > MAX_BYTES // 10:
                raise refuse_size("The workbook has too long a run of spaces")
        elif element.tag == f"{_STYLE}style":
            if element.find(f"*[@{_TABLE}display='false']") is not None:
                hidden.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            height = _count(element, f"{_TABLE}number-rows-repeated")
            cells.extend(_row(element, top, height))
            top += height
            element.clear()
        elif element.tag == f"{_TABLE}table":
            shown = element.get(f"{_TABLE}style-name") not in hidden
            found.append(
                Sheet(element.get(f"{_TABLE}name", ""), shown, partial(_blocks, cells, top))
            )
            cells, top = [], 0
        elif element.tag == f"{_OFFICE}spreadsheet":
            return found
    raise ValueError("it holds no sheets")


def _content(archive: ZipFile) -> BytesIO:
    manifest = "META-INF/manifest.xml"
    if manifest in archive.namelist() and b"encryption-data" in archive.read(manifest):
        raise locked()
    xml = archive.read("content.xml")
    # No spreadsheet program declares entities, and they can expand far past the size limit.
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise ValueError("it declares XML entities")
    return BytesIO(xml)


def _blocks(cells: list[_Cells], length: int) -> Iterator[Block]:
    for block, down, across in cells:
        if block.text is None:
            raise uncalculated(address(block.top, block.left))
        yield block
        if block.top + block.height > _MAX_ROWS:
            raise InputError(f"The sheet is longer than the limit of {_MAX_ROWS:,} rows.")
        if down * across > 1:
            for top in range(block.top, block.top + block.height, down):
                for left in range(block.left, block.left + block.width, across):
                    yield Block(top, left, None, min(down, length - top), across)


def _row(row: Element, top: int, height: int) -> Iterator[_Cells]:
    left = 0
    for cell in row:
        width = _count(cell, f"{_TABLE}number-columns-repeated")
        if (text := _value(cell)) != "":
            # pandas may write a span of 0, or one that runs past the last row.
            down = max(int(cell.get(f"{_TABLE}number-rows-spanned", 1)), 1)
            across = max(int(cell.get(f"{_TABLE}number-columns-spanned", 1)), 1)
            yield Block(top, left, text, height, width), down, across
        left += width


def _count(element: Element, name: str) -> int:
    if (count := int(element.get(name, 1))) < 1:
        raise ValueError(f"it repeats something {count} times")
    return count


def _value(cell: Element) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_prose, paragraphs))
    if f"{_TABLE}formula" in cell.attrib:
        if not paragraphs and not any(name.endswith("value") for name in cell.attrib):
            return None
        # The value saved with an error may be 0.
        if _ERROR.fullmatch(shown):
            return shown
    if kind in ("float", "percentage", "currency"):
        number = cell.attrib[f"{_OFFICE}value"]
        return as_text(int(number) if number.lstrip("-").isdecimal() else float(number))
    saved = cell.get(f"{_OFFICE}{kind}-value")
    if saved and kind == "boolean":
        return as_text(saved.lower() in ("true", "1"))
    if saved and kind == "date":
        return as_text(datetime.datetime.fromisoformat(saved))
    if saved and kind == "time":
        span = pd.Timedelta(saved).to_pytimedelta()
        return as_text(span if span.days else (datetime.datetime.min + span).time())
    return as_text(saved or shown)


def _prose(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * _count(element, f"{_TEXT}c")
    marks = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n", f"{_OFFICE}annotation": ""}
    if element.tag in marks:
        return marks[element.tag]
    return (element.text or "") + "".join(_prose(child) + (child.tail or "") for child in element)
