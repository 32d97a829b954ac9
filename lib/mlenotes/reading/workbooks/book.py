"""Opening a workbook of any format, and choosing its sheet."""

import warnings
from collections.abc import Callable
from io import BytesIO
from zipfile import ZipFile

from mlenotes.errors import InputError, listing, require_choice
from mlenotes.reading.cells import Grid, is_number
from mlenotes.reading.files import MAX_BYTES, refuse_size
from mlenotes.reading.workbooks.layout import lay_out
from mlenotes.reading.workbooks.sheets import Sheet, Uncalculated

#: A real workbook unpacks to about ten times its size.
MAX_RATIO = 100

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def split_workbook(content: bytes, sheet: str | None, skip: int) -> Grid:
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _open(content)
            sheet = _only_sheet(sheets) if sheet is None else sheet
            named = {each.name: each for each in sheets}
            require_choice("sheet", sheet, named)
            return lay_out(named[sheet].blocks(), skip)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in zip, XML or a reader.
        cause = f"{type(error).__name__}: {error}"[:100]
        raise InputError(
            f"This is a damaged workbook, or a file of another kind ({cause}). Save the table as "
            ".xlsx or CSV."
        ) from error


def _open(content: bytes) -> list[Sheet]:
    # openpyxl and xlrd are slow to import.
    if content.startswith(_XLS):
        from mlenotes.reading.workbooks import xls

        return xls.sheets(content)
    from mlenotes.reading.workbooks import ods, xlsx

    with ZipFile(BytesIO(content)) as archive:
        _require_modest(archive, len(content))
        is_ods = {"content.xml", "encrypted-package"} & set(archive.namelist())
        return ods.sheets(archive) if is_ods else xlsx.sheets(content)


def _require_modest(archive: ZipFile, packed: int) -> None:
    # zipfile never unpacks more than the size that a part declares.
    size = sum(part.file_size for part in archive.infolist())
    if size > MAX_BYTES:
        raise refuse_size(f"The workbook unpacks to {size / 1e6:,.0f} MB")
    if size > max(MAX_RATIO * packed, 10**7):
        raise InputError(
            f"The workbook unpacks to {size // packed} times its size, and the limit is "
            f"{MAX_RATIO} times. Save the table as CSV."
        )


def _only_sheet(sheets: list[Sheet]) -> str:
    """The one sheet that could hold the data: a sheet with no number is only notes."""
    shown = [sheet for sheet in sheets if sheet.visible]
    filled = [sheet.name for sheet in shown if _holds(sheet, is_number)]
    filled = filled or [sheet.name for sheet in shown if _holds(sheet, bool)]
    if len(filled) > 1:
        raise InputError(
            f"The workbook has the sheets {listing(filled)}. Choose one, as in sheet={filled[0]!r}."
        )
    return filled[0] if filled else sheets[0].name


def _holds(sheet: Sheet, wanted: Callable[[str], bool]) -> bool:
    try:
        return any(block.text and wanted(block.text) for block in sheet.blocks())
    except Uncalculated:
        return True
