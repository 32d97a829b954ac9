"""The files of the workbook: a notebook for each chapter, and the library's wheel."""

import tempfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from tools.workbook.book import Book
from tools.workbook.notebook import student_notebook

ROOT = Path(__file__).resolve().parents[2]


def workbook_files(book: Book) -> dict[str, bytes]:
    """The contents of each file, by its name."""
    with tempfile.TemporaryDirectory() as folder:
        (built,) = WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"])
        wheel = Path(built).name
        files = {wheel: Path(built).read_bytes()}
    for chapter in book.chapters:
        try:
            files[chapter.file_name] = student_notebook(book, chapter, wheel).encode()
        except ValueError as error:
            raise ValueError(
                f"Cannot make a student's notebook of {chapter.page}: {error}"
            ) from None
    return files
