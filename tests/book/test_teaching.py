"""A chapter states its algorithm, prints its code, and has the reader write some."""

import ast
import re

import matplotlib.pyplot as plt
import pytest

from tests.book.notebooks import (
    CHAPTERS,
    ROOT,
    code_cells,
    each,
    markdown,
    output_text,
    prose,
    read,
    tagged,
)
from tools.formulas import printed_by_chapter
from tools.library_source import LIBRARY, definitions, printed_in

#: These teach a tool or a diagnosis, and no algorithm.
WITHOUT_AN_ALGORITHM = {"likelihood", "matrix-differentials", "failures", "slips", "derive"}
OUT_OF_SIGHT = {"hide-input", "hide-cell", "remove-input", "remove-cell"}


def is_in_view(cell):
    return not OUT_OF_SIGHT & set(cell.metadata.get("tags", []))


def test_every_function_of_the_formulas_is_printed_in_a_chapter():
    functions = {
        f"{path.stem}.{node.name}"
        for path in (LIBRARY / "formulas").glob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef)
    }
    assert len(functions) > 100
    assert functions - set().union(*printed_by_chapter().values()) == set()


@each(CHAPTERS)
def test_printed_source_exists_and_fits_the_column(path):
    for module, name in printed_in(markdown(read(path))):
        assert max(map(len, definitions(module)[name].splitlines())) <= 88, (module, name)


@each([path for path in CHAPTERS if path.stem not in WITHOUT_AN_ALGORITHM])
def test_an_algorithm_has_its_box_and_a_loop_in_view_that_matches_the_library(path):
    notebook = read(path)
    assert "{prf:algorithm}" in markdown(notebook)
    loops, cells = tagged(notebook, "algorithm"), code_cells(notebook)
    assert loops
    for loop in loops:
        assert is_in_view(loop)
        assert any(isinstance(n, ast.For | ast.While) for n in ast.walk(ast.parse(loop.source)))
    # Each loop is compared with the library before the next one begins.
    starts = [cells.index(loop) for loop in loops]
    for start, end in zip(starts, [*starts[1:], len(cells)], strict=True):
        shown = "\n".join(output_text(cell) for cell in cells[start:end])
        assert re.search(r"^✓ the same \d+ .* as the library's", shown, re.MULTILINE)


@each(CHAPTERS)
def test_each_starter_fails_its_check_as_given_and_passes_with_the_answer(path, capsys):
    notebook = read(path)
    parts = [tagged(notebook, tag) for tag in ("starter", "check", "answer")]
    assert parts[0]
    for starter, check, answer in zip(*parts, strict=True):
        assert is_in_view(starter) and is_in_view(answer)
        # An exercise needs the chapter's imports, and nothing else of it.
        names = {}
        with plt.rc_context():
            for cell in (code_cells(notebook)[0], starter, check):
                exec(cell.source, names)
            assert capsys.readouterr().out.splitlines()[-1].startswith("✗ Not solved yet")
            for cell in (answer, check):
                exec(cell.source, names)
            assert capsys.readouterr().out.splitlines()[-1].startswith("✓ Your code passes")


@each(CHAPTERS)
def test_a_cell_that_is_left_off_the_page_shows_nothing(path):
    assert [cell.source for cell in tagged(read(path), "remove-cell") if cell.outputs] == []


@pytest.mark.parametrize(
    "path", [*CHAPTERS, *sorted((ROOT / "book").rglob("*.md"))], ids=lambda path: path.stem
)
def test_no_chapter_number_is_typed(path):
    if path.suffix == ".md":
        text = path.read_text(encoding="utf-8")
    else:
        text = "\n".join(cell.source + "\n" + prose(cell) for cell in read(path).cells)
    assert re.findall(r"(?:Chapters?|Exercises?|Algorithm|Figure)\s+\d+", text) == []
