"""Write the workbook to a folder, leaving alone any file that the reader has changed."""

import argparse
from pathlib import Path

from tools.workbook.book import Book
from tools.workbook.files import ROOT, workbook_files
from tools.workbook.folder import update

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
folder = parser.parse_args().folder

for name in update(folder, workbook_files(Book(ROOT))):
    print(f"Kept your {name}. For the book's newer version, rename yours and run this again.")
print(f"The workbook is in {folder.resolve()}")
