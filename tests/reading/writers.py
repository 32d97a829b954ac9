"""The same sheets in each format. A merge is (top, left, height, width), counted from 0."""

import datetime
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt

SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ["office", "style", "table", "text"]
)


def begins(value, mark):
    return isinstance(value, str) and value.startswith(mark)


def xlsx(path, sheets, merges):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
        for row in rows:
            sheet.append(row)
        # merge_cells would clear the cells that it covers, and make an object of each.
        for i, j, height, width in merges:
            span = openpyxl.worksheet.cell_range.CellRange(
                None, j + 1, i + 1, j + width, i + height
            )
            sheet.merged_cells.add(span)
    book.save(path)


def xls(path, sheets, merges):
    shapes = {
        datetime.datetime: "yyyy-mm-dd hh:mm",
        datetime.date: "yyyy-mm-dd",
        datetime.time: "hh:mm",
    }
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "Hidden")
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value == "#DIV/0!":
                    sheet.row(i).set_cell_error(j, value)
                elif begins(value, "="):
                    sheet.write(i, j, xlwt.Formula(value[1:]))
                elif value is not None:
                    sheet.write(i, j, value, xlwt.easyxf(num_format_str=shapes.get(type(value))))
        sheet.merged_ranges.extend((i, i + h - 1, j, j + w - 1) for i, j, h, w in merges)
    book.save(path)


def ods(path, sheets, merges):
    spans = {
        (i, j): f'table:number-rows-spanned="{height}" table:number-columns-spanned="{width}"'
        for i, j, height, width in merges
    }
    tables = {
        name: "".join(
            ods_row("".join(ods_cell(value, spans.get((i, j), "")) for j, value in enumerate(row)))
            for i, row in enumerate(rows)
        )
        for name, rows in sheets.items()
    }
    ods_archive(path, tables)


def ods_cell(value, more=""):
    text = "" if value is None else f"<text:p>{escape(str(value))}</text:p>"
    if begins(value, "="):
        kind, text = f'table:formula="of:{value}"', ""
    elif value == "#DIV/0!":
        kind = 'table:formula="of:=1/0" office:value-type="float" office:value="0"'
    elif isinstance(value, bool):
        kind = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, int | float):
        kind, text = f'office:value-type="float" office:value="{value}"', "<text:p>9</text:p>"
    elif isinstance(value, datetime.date):
        kind = f'office:value-type="date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, datetime.time):
        kind = f'office:value-type="time" office:time-value="{value:PT%HH%MM%SS}"'
    else:
        kind = 'office:value-type="string"' if text else ""
    return f"<table:table-cell {kind} {more}>{text}</table:table-cell>"


def ods_row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods_archive(path, tables, prologue=""):
    body = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">{rows}</table:table>'
        for name, rows in tables.items()
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"{prologue}<office:document-content {SPACES}><office:automatic-styles>"
            '<style:style style:name="Hidden"><style:table-properties table:display="false"/>'
            "</style:style></office:automatic-styles><office:body><office:spreadsheet>"
            f"{body}</office:spreadsheet></office:body></office:document-content>",
        )
    return path
