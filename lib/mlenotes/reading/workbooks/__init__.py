"""From an .xlsx, .xls or .ods workbook to rows of cells."""

from mlenotes.reading.workbooks.book import is_workbook, split_workbook

__all__ = ["is_workbook", "split_workbook"]
