"""Each chapter, as a student gets it."""

import re
import subprocess
import sys

import nbformat
import pytest

from tests.book.notebooks import CHAPTERS, ROOT, code_cells, each, markdown, read, tagged
from tools.workbook.book import Book
from tools.workbook.files import workbook_files

MYST = r"\{[\w:]+\}`|^[> ]*(?:`{3,}|:{3,})\{|^[> ]*:[\w-]+:|^\([\w-]+\)=|\$\$ *\([\w-]+\)$"


@pytest.fixture(scope="module")
def files():
    return workbook_files(Book(ROOT))


@pytest.fixture
def student(files, path):
    (content,) = [files[name] for name in files if name[3:] == path.name]
    return nbformat.reads(content.decode(), as_version=4)


@each(CHAPTERS)
def test_no_myst_and_no_label_is_left(path, student):
    nbformat.validate(student)
    source, text = markdown(read(path)), markdown(student)
    assert re.findall(MYST, source, re.MULTILINE)
    assert re.findall(MYST, text, re.MULTILINE) == []
    labels = re.findall(r"\{(?:ref|numref|prf:ref|eq)\}`(?:[^`]*<)?(\w+-[\w-]+)>?`", source)
    assert [label for label in labels if re.search(rf"\b{label}\b", text)] == []


@each(CHAPTERS)
def test_the_exercises_are_there_and_their_solutions_are_not(path, student):
    chapter, code = read(path), "\n".join(cell.source for cell in code_cells(student))
    boxes = re.findall(r"^> \*\*Exercise \d", markdown(student), re.MULTILINE)
    assert len(boxes) == markdown(chapter).count("{exercise}")
    for tag in ["algorithm", "starter", "check"]:
        assert all(cell.source in code for cell in tagged(chapter, tag)), tag
    assert not any(cell.source in code for cell in tagged(chapter, "answer"))
    solutions = re.findall(r"\{solution-start\}(.*?)\{solution-end\}", markdown(chapter), re.S)
    phrases = re.findall(r"(?:[a-z]+ ){9}", "\n".join(solutions))
    outside = re.sub(r"\{solution-start\}.*?\{solution-end\}", "", markdown(chapter), flags=re.S)
    assert phrases and [p for p in phrases if p in markdown(student) and p not in outside] == []


@each(CHAPTERS)
def test_the_checks_are_folded_and_a_folded_cell_says_what_it_is_for(path, student):
    folded = [cell for cell in student.cells if "jupyter" in cell.metadata]
    assert all(cell in folded for cell in tagged(student, "check"))
    assert not any(cell in folded for cell in tagged(student, "starter"))
    assert all(re.match("# (Run|Draw|Routine) ", cell.source) for cell in folded)


def test_no_cell_needs_one_that_was_left_out(files, tmp_path):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    undefined_names = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821"]
    subprocess.run([*undefined_names, tmp_path], check=True)


def test_an_unchanged_book_gives_the_same_files(files):
    assert workbook_files(Book(ROOT)) == files
